import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.util.Arrays;
import java.util.HexFormat;
import javax.crypto.Cipher;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/** The JDK's AES-GCM as a remote peer, into a buffer. See remote.js. */
public class JdkGcm {
  private static final HexFormat HEX = HexFormat.of();
  /** The JDK reaches its AES instructions only from code that has run often enough to be compiled. */
  private static final int WARM_UP_MESSAGES = 100_000;
  /** It encrypts a long message much faster in parts than whole. */
  private static final int PART_BYTES = 16 * 1024;

  private final Cipher cipher = Cipher.getInstance("AES/GCM/NoPadding");
  private final ByteBuffer nextIv = ByteBuffer.allocate(12);
  private final SecretKeySpec key;
  private final byte[] iv;
  private final byte[] text;
  private final byte[] sealed;
  private final byte[] output;

  private JdkGcm(byte[] key, byte[] iv, byte[] text) throws GeneralSecurityException {
    this.key = new SecretKeySpec(key, "AES");
    this.iv = iv;
    this.text = text;
    output = new byte[text.length + 16];
    encrypt(iv);
    sealed = output.clone();
    decrypt();
    if (!Arrays.equals(output, 0, text.length, text, 0, text.length)) throw new AssertionError();
  }

  private void encrypt(byte[] iv) throws GeneralSecurityException {
    cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, iv));
    int at = 0;
    for (; text.length - at > PART_BYTES; at += PART_BYTES) {
      cipher.update(text, at, PART_BYTES, output, at);
    }
    cipher.doFinal(text, at, text.length - at, output, at);
  }

  private void decrypt() throws GeneralSecurityException {
    cipher.init(Cipher.DECRYPT_MODE, key, new GCMParameterSpec(128, iv));
    cipher.doFinal(sealed, 0, sealed.length, output, 0);
  }

  private long time(boolean encrypt, int count) throws GeneralSecurityException {
    long start = System.nanoTime();
    for (int i = 0; i < count; i++) {
      if (encrypt) encrypt(nextIv.putLong(0, nextIv.getLong(0) + 1).array());
      else decrypt();
    }
    return System.nanoTime() - start;
  }

  public static void main(String[] args) throws Exception {
    JdkGcm peer = new JdkGcm(new byte[32], new byte[12], new byte[1024]);
    peer.time(true, WARM_UP_MESSAGES);
    peer.time(false, WARM_UP_MESSAGES);
    BufferedReader commands = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = commands.readLine()) != null; ) {
      String[] words = line.split(" ");
      if (words[0].equals("load")) {
        peer = new JdkGcm(HEX.parseHex(words[1]), HEX.parseHex(words[2]), HEX.parseHex(words[3]));
        System.out.println(HEX.formatHex(peer.sealed));
      } else {
        System.out.println(peer.time(words[0].equals("encrypt"), Integer.parseInt(words[1])));
      }
    }
  }
}
