import { createCipheriv, createDecipheriv, createHmac } from "node:crypto";

/** RFC 5649, with its default initial value. */
const KWP = "id-aes256-wrap-pad";
const KWP_IV = Uint8Array.of(0xa6, 0x59, 0x59, 0xa6);

/** A master of the embedded token: 32 bytes that wrap keys, then 32 that authenticate blobs. */
export class MasterSecret {
  static readonly BYTES = 64;
  readonly generation: number;
  readonly #bytes: Buffer;

  /** Takes `bytes` over. */
  constructor(generation: number, bytes: Buffer) {
    this.generation = generation;
    this.#bytes = bytes;
  }

  // A key wrap is whole in its one `update`, which throws if the check fails.
  wrap(material: Uint8Array): Buffer {
    return createCipheriv(KWP, this.#bytes.subarray(0, 32), KWP_IV).update(material);
  }

  unwrap(wrapped: Uint8Array): Buffer {
    return createDecipheriv(KWP, this.#bytes.subarray(0, 32), KWP_IV).update(wrapped);
  }

  authenticate(data: Uint8Array): Buffer {
    return createHmac("sha256", this.#bytes.subarray(32)).update(data).digest();
  }

  wipe(): void {
    this.#bytes.fill(0);
  }
}
