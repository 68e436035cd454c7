/** HMAC (RFC 2104) with a key of any form. */
import { IllegalArgumentException } from "../../errors.js";
import type { Key } from "../../keys/key.js";
import { secretOf } from "../../keys/secret-key-spec.js";
import type { Hasher, HashStream } from "../../tiers/hashes.js";
import { placeOf } from "../../token/custody.js";
import type { DeviceKey } from "../../token/device-key.js";
import { EMPTY, copyOf } from "../../util/bytes.js";
import { runNow, type Task } from "../../util/task.js";
import type { DigestAlgorithm } from "../digest/algorithms.js";
import { hmacFor } from "../digest/hashers.js";
import { Message } from "../digest/message.js";
import type { MacAlgorithm } from "./mac-spi.js";

/** A token gets its message in one call, so the parts wait in memory until then. */
export const MAX_TOKEN_MESSAGE_BYTES = 64 * 1024 * 1024;

export function hmac(digest: DigestAlgorithm): MacAlgorithm {
  return {
    name: digest.hmacName,
    length: digest.length,
    withKey(key: Key): Message {
      const { clear, device } = placeOf(key, "sign");
      if (device) return new Message(new TokenHmac(digest, device), digest.length);
      const secret = secretOf(clear);
      return new Message(hmacFor(digest, secret), digest.length, secret);
    },
  };
}

class TokenHmac implements Hasher {
  readonly tier = "token";
  readonly #digest: DigestAlgorithm;
  readonly #key: DeviceKey;

  constructor(digest: DigestAlgorithm, key: DeviceKey) {
    this.#digest = digest;
    this.#key = key;
  }

  compute(input: Uint8Array, output: Uint8Array): void {
    runNow(this.sign(input, output));
  }

  start(): HashStream {
    return new CollectedMessage(this);
  }

  *sign(message: Uint8Array, output: Uint8Array): Task<void> {
    checkLength(message.length);
    const mac = yield* this.#key.sign({ name: "HMAC", digest: this.#digest.name }, message);
    output.set(mac);
    mac.fill(0);
  }
}

class CollectedMessage implements HashStream {
  readonly #hmac: TokenHmac;
  #bytes: Uint8Array;
  #length: number;

  constructor(hmac: TokenHmac, bytes = EMPTY) {
    this.#hmac = hmac;
    this.#bytes = bytes;
    this.#length = bytes.length;
  }

  *update(input: Uint8Array): Task<void> {
    const length = this.#length + input.length;
    checkLength(length);
    if (length > this.#bytes.length) {
      const grown = Buffer.alloc(Math.min(2 * length, MAX_TOKEN_MESSAGE_BYTES));
      grown.set(this.#collected());
      this.discard();
      this.#bytes = grown;
    }
    this.#bytes.set(input, this.#length);
    this.#length = length;
  }

  *finish(input: Uint8Array, output: Uint8Array): Task<void> {
    if (this.#length === 0) return yield* this.#hmac.sign(input, output);
    yield* this.update(input);
    yield* this.#hmac.sign(this.#collected(), output);
    this.discard();
  }

  copy(): HashStream {
    return new CollectedMessage(this.#hmac, copyOf(this.#collected()));
  }

  discard(): void {
    this.#collected().fill(0);
  }

  #collected(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }
}

function checkLength(length: number): void {
  if (length > MAX_TOKEN_MESSAGE_BYTES) {
    throw new IllegalArgumentException(
      `HMAC inside a token takes up to ${MAX_TOKEN_MESSAGE_BYTES} bytes, not ${length}: ` +
        "authenticate the message's digest, or use AESCMAC",
    );
  }
}
