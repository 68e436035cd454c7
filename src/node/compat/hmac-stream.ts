/** Node's `Hmac`, over a `Message`. stand-in.ts explains the errors. */
import type { Hmac as NodeHmac } from "node:crypto";
import type { TransformCallback, TransformOptions } from "node:stream";
import type { Message } from "../../provider/digest/message.js";
import { allocateOutput, asBuffer, EMPTY, wipe } from "../../util/bytes.js";
import { plainNodeCrypto } from "../../util/node-crypto.js";
import { runSync } from "../../util/task.js";
import { LONGEST_PART, readData } from "./arguments.js";
import type { KeyLease } from "./clear-keys.js";
import { makeLazyTransform, OPTIONS } from "./lazy-transform.js";
import { refuse } from "./stand-in.js";

export class Hmac {
  declare readonly [OPTIONS]: TransformOptions | undefined;
  readonly #name: string;
  readonly #message: Message;
  readonly #key: KeyLease;
  // A message ends with `digest`, with the end of the stream, or with both.
  #digested = false;
  #flushed = false;

  constructor(
    name: string,
    message: Message,
    key: KeyLease,
    options: TransformOptions | undefined,
  ) {
    this[OPTIONS] = options;
    this.#name = name;
    this.#message = message;
    this.#key = key;
  }

  update(data: unknown, encoding?: unknown): this {
    const input = readData(data, encoding);
    if (input === undefined || input.length > LONGEST_PART || this.#hasEnded()) {
      refuse(() => this.#standIn().update(data as string, encoding as BufferEncoding));
    }
    this.#key.assertUsable();
    runSync(this.#message.update(input));
    if (typeof data === "string") wipe(input);
    return this;
  }

  digest(encoding?: BufferEncoding): Buffer | string {
    if (this.#hasEnded()) {
      // A second digest is empty. A first one after the stream's end is garbage in Node 24.
      this.#digested = true;
      return this.#standIn().digest(encoding as "hex");
    }
    const mac = this.#finish();
    this.#digested = true;
    return encoding && Buffer.isEncoding(encoding) ? mac.toString(encoding) : mac;
  }

  _transform(chunk: unknown, encoding: string, callback: TransformCallback): void {
    if (this.#hasEnded()) return this.#standIn()._transform(EMPTY, "utf8", callback);
    try {
      this.update(chunk, encoding);
    } catch (error) {
      return callback(error as Error);
    }
    callback();
  }

  _flush(callback: TransformCallback): void {
    let mac: Buffer;
    try {
      mac = this.#hasEnded() ? allocateOutput(0) : this.#finish();
    } catch (error) {
      return callback(error as Error);
    }
    this.#flushed = true;
    callback(null, mac);
  }

  #hasEnded(): boolean {
    return this.#digested || this.#flushed;
  }

  /** A failure does not end the message, because a second `digest` would return an empty MAC. */
  #finish(): Buffer {
    this.#key.assertUsable();
    const mac = asBuffer(this.#message.finishNow(EMPTY));
    this.#key.release();
    return mac;
  }

  #standIn(): NodeHmac {
    const standIn = plainNodeCrypto().createHmac(this.#name, Buffer.alloc(32));
    if (this.#flushed) standIn._flush(() => undefined);
    if (this.#digested) standIn.digest();
    return standIn;
  }
}

makeLazyTransform(Hmac, plainNodeCrypto().Hmac);
