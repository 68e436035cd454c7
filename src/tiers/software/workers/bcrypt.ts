/** bcrypt: Provos and Mazières, "A Future-Adaptable Password Scheme", 1999. */
import { lazy } from "../../../util/lazy.js";
import { initialBlowfishState } from "../legacy/blowfish.js";

const MAGIC_TEXT = "OrpheanBeholderScryDoubt";
const CHECKSUM_BYTES = 23;
const STATE_WORDS = 18 + 4 * 256;

/** The checksum for a password of up to 72 bytes and a salt of 16, after 2^cost rounds. */
export function bcrypt(password: Uint8Array, salt: Uint8Array, cost: number): Uint8Array {
  return eksBlowfish()(password, salt, cost);
}

/**
 * Each thread has one state, held in constants of one closure. V8 then compiles the addresses of
 * the S-boxes and their lengths into the code, which brings it near the speed of C.
 */
const eksBlowfish = lazy((): typeof bcrypt => {
  // The state is the 18 subkeys and the four S-boxes. The checksum is worked out behind them.
  const state = new Int32Array(STATE_WORDS + 2 * 64);
  const P = state.subarray(0, 18);
  const [S0, S1, S2, S3] = [0, 1, 2, 3].map((i) => state.subarray(18 + 256 * i, 274 + 256 * i));

  /**
   * Fills a range of the state with a chain of blocks, each the encryption of the one before it.
   * The rounds are written out, because a loop or a function is slower. So is writing to any other
   * array, which takes a register that the S-boxes need.
   */
  // prettier-ignore
  function encryptChain(from: number, to: number, l: number, r: number): void {
    for (let i = from; i < to; i += 2) {
      l ^= P[0];
      r = r ^ P[1] ^ (((S0[l >>> 24] + S1[(l << 8) >>> 24]) ^ S2[(l & 65535) >>> 8]) + S3[l & 255]);
      l = l ^ P[2] ^ (((S0[r >>> 24] + S1[(r << 8) >>> 24]) ^ S2[(r & 65535) >>> 8]) + S3[r & 255]);
      r = r ^ P[3] ^ (((S0[l >>> 24] + S1[(l << 8) >>> 24]) ^ S2[(l & 65535) >>> 8]) + S3[l & 255]);
      l = l ^ P[4] ^ (((S0[r >>> 24] + S1[(r << 8) >>> 24]) ^ S2[(r & 65535) >>> 8]) + S3[r & 255]);
      r = r ^ P[5] ^ (((S0[l >>> 24] + S1[(l << 8) >>> 24]) ^ S2[(l & 65535) >>> 8]) + S3[l & 255]);
      l = l ^ P[6] ^ (((S0[r >>> 24] + S1[(r << 8) >>> 24]) ^ S2[(r & 65535) >>> 8]) + S3[r & 255]);
      r = r ^ P[7] ^ (((S0[l >>> 24] + S1[(l << 8) >>> 24]) ^ S2[(l & 65535) >>> 8]) + S3[l & 255]);
      l = l ^ P[8] ^ (((S0[r >>> 24] + S1[(r << 8) >>> 24]) ^ S2[(r & 65535) >>> 8]) + S3[r & 255]);
      r = r ^ P[9] ^ (((S0[l >>> 24] + S1[(l << 8) >>> 24]) ^ S2[(l & 65535) >>> 8]) + S3[l & 255]);
      l = l ^ P[10] ^ (((S0[r >>> 24] + S1[(r << 8) >>> 24]) ^ S2[(r & 65535) >>> 8]) + S3[r & 255]);
      r = r ^ P[11] ^ (((S0[l >>> 24] + S1[(l << 8) >>> 24]) ^ S2[(l & 65535) >>> 8]) + S3[l & 255]);
      l = l ^ P[12] ^ (((S0[r >>> 24] + S1[(r << 8) >>> 24]) ^ S2[(r & 65535) >>> 8]) + S3[r & 255]);
      r = r ^ P[13] ^ (((S0[l >>> 24] + S1[(l << 8) >>> 24]) ^ S2[(l & 65535) >>> 8]) + S3[l & 255]);
      l = l ^ P[14] ^ (((S0[r >>> 24] + S1[(r << 8) >>> 24]) ^ S2[(r & 65535) >>> 8]) + S3[r & 255]);
      r = r ^ P[15] ^ (((S0[l >>> 24] + S1[(l << 8) >>> 24]) ^ S2[(l & 65535) >>> 8]) + S3[l & 255]);
      l = l ^ P[16] ^ (((S0[r >>> 24] + S1[(r << 8) >>> 24]) ^ S2[(r & 65535) >>> 8]) + S3[r & 255]);
      const swapped = r ^ P[17];
      state[i + 1] = r = l;
      state[i] = l = swapped;
    }
  }

  function expandKey(key: Int32Array): void {
    for (let i = 0; i < 18; i++) P[i] ^= key[i];
    encryptChain(0, STATE_WORDS, 0, 0);
  }

  /** The first expansion also XORs each block with half of the salt, before it is encrypted. */
  function expandKeyWithSalt(key: Int32Array, salt: Int32Array): void {
    for (let i = 0; i < 18; i++) P[i] ^= key[i];
    for (let i = 0, l = 0, r = 0; i < STATE_WORDS; i += 2) {
      encryptChain(i, i + 2, l ^ salt[i & 2], r ^ salt[(i & 2) + 1]);
      [l, r] = [state[i], state[i + 1]];
    }
  }

  return (password, saltBytes, cost) => {
    // The key is the password as a C string, with its final zero.
    const key = repeatAsWords(password, password.length + 1);
    const salt = repeatAsWords(saltBytes, saltBytes.length);
    state.set(initialBlowfishState());
    expandKeyWithSalt(key, salt);
    for (let round = 2 ** cost; round > 0; round--) {
      expandKey(key);
      expandKey(salt);
    }

    const text = Buffer.alloc(MAGIC_TEXT.length, MAGIC_TEXT);
    const end = state.length;
    for (let at = 0; at < text.length; at += 8) {
      encryptChain(STATE_WORDS, end, text.readInt32BE(at), text.readInt32BE(at + 4));
      text.writeInt32BE(state[end - 2], at);
      text.writeInt32BE(state[end - 1], at + 4);
    }
    for (const secret of [key, state]) secret.fill(0);
    return new Uint8Array(text.subarray(0, CHECKSUM_BYTES));
  };
});

/** The bytes, padded with zeros to `period`, and repeated to fill 18 big-endian words. */
function repeatAsWords(bytes: Uint8Array, period: number): Int32Array {
  const words = new Int32Array(18);
  for (let i = 0; i < 72; i++) words[i >> 2] = (words[i >> 2] << 8) | (bytes[i % period] ?? 0);
  return words;
}
