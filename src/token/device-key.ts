import type { Task } from "../util/task.js";

/** A digest by its Java name, such as `SHA-256`, `SHA-512/256` or `SHA3-256`. */
export type DigestName = string;

export interface GcmMechanism {
  readonly name: "GCM";
  readonly iv: Uint8Array;
  readonly aad: Uint8Array;
  /** In bytes. */
  readonly tagLength: number;
}

/** A raw operation of a token. For the block modes, the key decides the cipher. */
export type Mechanism =
  | { readonly name: "ECB" }
  // CTR counts through the whole block; the provider never lets one call wrap its low 32 bits.
  | { readonly name: "CBC" | "CBC-PKCS5" | "CTR"; readonly iv: Uint8Array }
  | GcmMechanism
  // RFC 3394 and RFC 5649, with their default IVs; for wrapping and unwrapping keys only.
  | { readonly name: "KW" | "KWP" }
  | { readonly name: "HMAC"; readonly digest: DigestName }
  | { readonly name: "RSA-RAW" | "RSA-PKCS1" }
  | {
      readonly name: "RSA-OAEP";
      readonly digest: DigestName;
      readonly mgfDigest: DigestName;
      readonly label: Uint8Array;
    }
  // Signs a digest that is already made.
  | {
      readonly name: "RSA-PSS";
      readonly digest: DigestName;
      readonly mgfDigest: DigestName;
      readonly saltLength: number;
    }
  // ECDSA signs a digest and gives r‖s. EdDSA is the pure form, over the whole message.
  | { readonly name: "ECDSA" | "EdDSA" }
  // The peer's raw public value: an uncompressed point, or the bytes of an X25519 or X448 key.
  | { readonly name: "ECDH"; readonly peer: Uint8Array };

/** The operations of `DeviceKey`, as `supports` and `wrap` name them. */
export type Operation = "encrypt" | "decrypt" | "sign" | "derive" | "wrap" | "unwrap";

/**
 * A key inside a PKCS#11 token, and the raw things that the token can do with it.
 *
 * Every operation is whole in one call. No session is held between calls, so an abandoned
 * `Cipher` holds nothing in the token, and an operation can be repeated after an outage. An
 * operation has read its arguments by the time that it first yields. Results are in memory of
 * their own, outside any pool, except GCM ciphertext and ECDSA and EdDSA signatures.
 *
 * A missing mechanism is a `MechanismException`, and any other failure a `TokenException`.
 */
export interface DeviceKey {
  /** Whether the token does this, with these very parameters, correctly. It calls no token. */
  supports(operation: Operation, mechanism: Mechanism): boolean;
  encrypt(mechanism: Mechanism, data: Uint8Array): Task<Buffer>;
  /** Some tokens pick the IV themselves, so this returns the one that was used. */
  sealGcm(mechanism: GcmMechanism, data: Uint8Array): Task<{ iv: Uint8Array; sealed: Buffer }>;
  /** `null` when the token rejects the data: a bad tag or bad padding. */
  decrypt(mechanism: Mechanism, data: Uint8Array): Task<Buffer | null>;
  sign(mechanism: Mechanism, data: Uint8Array): Task<Buffer>;
  /** The shared secret of a key agreement. */
  derive(mechanism: Mechanism): Task<Buffer>;
  /** Wraps an extractable key of the same token. */
  wrap(mechanism: Mechanism, key: DeviceKey): Task<Buffer>;
}
