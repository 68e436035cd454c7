/** One message of Node's `Cipheriv` or `Decipheriv`. stand-in.ts explains the errors. */
import type { TransformCallback } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { copyOf, EMPTY, wipe } from "../../util/bytes.js";
import { LONGEST_PART, readData, readParameter } from "./arguments.js";
import type { KeyLease } from "./clear-keys.js";
import type { CipherContext } from "./context.js";
import { refuse, standInFor } from "./stand-in.js";

export interface AadOptions {
  readonly encoding?: unknown;
  readonly plaintextLength?: unknown;
}

export class CipherMessage {
  readonly #context: CipherContext;
  readonly #key: KeyLease;
  #decoder: { readonly encoding: BufferEncoding; readonly decoder: StringDecoder } | undefined;

  constructor(context: CipherContext, key: KeyLease) {
    this.#context = context;
    this.#key = key;
  }

  update(data: unknown, inputEncoding?: unknown, outputEncoding?: unknown): Buffer | string {
    const output = this.#update(this.#read(data, inputEncoding), typeof data === "string");
    return isText(outputEncoding) ? this.#decoderFor(outputEncoding).write(output) : output;
  }

  final(outputEncoding?: unknown): Buffer | string {
    const output = this.#final();
    return isText(outputEncoding) ? this.#decoderFor(outputEncoding).end(output) : output;
  }

  setAutoPadding(autoPadding?: unknown): void {
    const { state } = this.#context;
    if (state.finished) refuse(() => standInFor(state).setAutoPadding());
    state.autoPadding = Boolean(autoPadding);
  }

  setAAD(buffer: unknown, options?: AadOptions): void {
    const context = this.#context;
    const { state } = context;
    const aad = readParameter(buffer, options?.encoding);
    const isInOrder = context.addAad !== undefined && !state.finished && !state.hasText;
    if (aad === undefined || aad.length > LONGEST_PART || !isInOrder || !isPlain(options)) {
      const call = (): unknown => standInFor(state).setAAD(buffer as Buffer, options as never);
      if (aad === undefined || (aad.length > 0 && !isInOrder)) refuse(call);
      call();
    }
    if (isInOrder) context.addAad?.(aad);
  }

  getAuthTag(): Buffer {
    const { state } = this.#context;
    if (state.tag !== undefined) return copyOf(state.tag);
    return refuse(() => standInFor({ ...state, finished: false }).getAuthTag());
  }

  setAuthTag(buffer: unknown, encoding?: unknown): void {
    const { state } = this.#context;
    const tag = readParameter(buffer, encoding);
    const isInOrder = state.algorithm.mode === "GCM" && !state.finished && !state.tag;
    if (!isInOrder || tag?.length !== (state.authTagLength ?? 16)) {
      // Whether a short tag is taken, and with what warning, depends on Node's version.
      const call = (): unknown =>
        standInFor(state).setAuthTag(buffer as Buffer, encoding as BufferEncoding);
      if (!isInOrder || tag === undefined) refuse(call);
      call();
    }
    state.tag = copyOf(tag);
  }

  transform(chunk: unknown, encoding: string, callback: TransformCallback): void {
    const input = this.#read(chunk, encoding);
    let output: Buffer;
    try {
      output = this.#update(input, typeof chunk === "string");
    } catch (error) {
      return callback(error as Error);
    }
    callback(null, output);
  }

  flush(callback: TransformCallback): void {
    let output: Buffer;
    try {
      output = this.#final();
    } catch (error) {
      return callback(error as Error);
    }
    callback(null, output);
  }

  #read(data: unknown, encoding: unknown): Uint8Array {
    const { state } = this.#context;
    const input = readData(data, encoding);
    if (input !== undefined && input.length <= LONGEST_PART && !state.finished) return input;
    return refuse(() => standInFor(state).update(data as string, encoding as BufferEncoding));
  }

  #update(input: Uint8Array, isOurCopy: boolean): Buffer {
    this.#key.assertUsable();
    const output = this.#context.update(input);
    if (input.length > 0) this.#context.state.hasText = true;
    if (isOurCopy) wipe(input);
    return output;
  }

  #final(): Buffer {
    const { state } = this.#context;
    if (state.finished) refuse(() => standInFor(state).final());
    try {
      this.#key.assertUsable();
      return this.#context.final() ?? refuse(() => standInFor(state).final());
    } finally {
      state.finished = true;
      this.#key.release();
    }
  }

  #decoderFor(encoding: BufferEncoding): StringDecoder {
    const first = (this.#decoder ??= { encoding, decoder: new StringDecoder(encoding) });
    if (encoding !== first.encoding) {
      // Node refuses a second encoding, unless it is another name for the first.
      const standIn = standInFor({ ...this.#context.state, finished: false, tag: undefined });
      for (const name of [first.encoding, encoding]) standIn.update(EMPTY, undefined, name);
    }
    return first.decoder;
  }
}

function isText(encoding: unknown): encoding is BufferEncoding {
  return Boolean(encoding) && encoding !== "buffer";
}

/** Tells whether every Node takes these options. GCM makes no use of `plaintextLength`. */
function isPlain(options: AadOptions | undefined): boolean {
  if (options == null) return true;
  const { encoding = "", plaintextLength = 0 } = options;
  const isLength = typeof plaintextLength === "number" && plaintextLength >>> 1 < 2 ** 30;
  return typeof encoding === "string" && isLength && plaintextLength >>> 0 === plaintextLength;
}
