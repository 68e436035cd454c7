// Alice, Bob and Paul exchange messages that only the recipient can read, and that say who wrote
// them. Each message is signed, and then sealed with HPKE: node examples/messenger.js
import {
  AEADBadTagException,
  Cipher,
  HPKEParameterSpec,
  KeyPairGenerator,
  Signature,
  SignatureException,
} from "keytier";

const PROTOCOL = "keytier messenger example, version 1";
const SIGNATURE_BYTES = 64;
const SUITE = HPKEParameterSpec.of(
  HPKEParameterSpec.KEM_DHKEM_X25519_HKDF_SHA256,
  HPKEParameterSpec.KDF_HKDF_SHA256,
  HPKEParameterSpec.AEAD_AES_256_GCM,
).withInfo(Buffer.from(PROTOCOL));

/**
 * What a signature covers. It has the recipient's key, or Bob could seal Alice's signed words for
 * Paul, who would take them to be meant for him.
 */
function signedBytes(recipientKey, letter) {
  return Buffer.concat([Buffer.from(PROTOCOL), recipientKey.getEncoded(), letter]);
}

class Person {
  // One pair for each job: a key should serve one algorithm.
  #signing = KeyPairGenerator.getInstance("Ed25519").generateKeyPair();
  #receiving = KeyPairGenerator.getInstance("X25519").generateKeyPair();
  #trusted = new Map();

  constructor(name) {
    /** All that others need to know. */
    this.card = {
      name,
      verifyingKey: this.#signing.getPublic(),
      sealingKey: this.#receiving.getPublic(),
    };
  }

  trust(card) {
    this.#trusted.set(card.name, card.verifyingKey);
  }

  write(recipient, text) {
    const letter = Buffer.from(JSON.stringify({ from: this.card.name, text }));
    const signer = Signature.getInstance("Ed25519");
    signer.initSign(this.#signing.getPrivate());
    signer.update(signedBytes(recipient.sealingKey, letter));

    const cipher = Cipher.getInstance("HPKE");
    cipher.init(Cipher.ENCRYPT_MODE, recipient.sealingKey, SUITE);
    return {
      encapsulation: cipher.getIV(),
      sealed: cipher.doFinal(Buffer.concat([signer.sign(), letter])),
    };
  }

  /** `from` is `null` for a stranger, whose name is only a claim. */
  read({ encapsulation, sealed }) {
    const cipher = Cipher.getInstance("HPKE");
    cipher.init(
      Cipher.DECRYPT_MODE,
      this.#receiving.getPrivate(),
      SUITE.withEncapsulation(encapsulation),
    );
    const opened = cipher.doFinal(sealed);
    const letter = opened.subarray(SIGNATURE_BYTES);
    const { from, text } = JSON.parse(letter.toString());
    if (!this.#trusted.has(from)) return { from: null, text };

    const verifier = Signature.getInstance("Ed25519");
    verifier.initVerify(this.#trusted.get(from));
    verifier.update(signedBytes(this.card.sealingKey, letter));
    if (verifier.verify(opened, 0, SIGNATURE_BYTES)) return { from, text };
    throw new SignatureException(`It is not signed by ${from}`);
  }
}

function show(scene, reader, message) {
  try {
    const { from, text } = reader.read(message);
    console.log(`${scene}: "${text}", from ${from ?? "a stranger"}`);
  } catch (error) {
    if (!(error instanceof AEADBadTagException || error instanceof SignatureException)) throw error;
    console.log(`${scene}: refused (${error.name})`);
  }
}

const [alice, bob, paul] = ["Alice", "Bob", "Paul"].map((name) => new Person(name));
bob.trust(alice.card);

const message = alice.write(bob.card, "Meet me at noon");
show("Bob reads Alice's message", bob, message);
show("Paul tries to read it", paul, message);
show("Bob reads Paul's message", bob, paul.write(bob.card, "Hello, Bob"));

message.sealed[80] ^= 1;
show("Bob reads Alice's message, changed on the way", bob, message);
show("Bob reads a message in Alice's name", bob, new Person("Alice").write(bob.card, "Send money"));
