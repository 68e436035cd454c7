/**
 * Node's `Cipheriv` and `Decipheriv`. Each needs a prototype chain of its own, so they have no base
 * class in common. They share methods instead, and leave the work to a `CipherMessage`.
 */
import type { Transform, TransformOptions } from "node:stream";
import { plainNodeCrypto } from "../../util/node-crypto.js";
import { CipherMessage, type AadOptions } from "./cipher-message.js";
import type { KeyLease } from "./clear-keys.js";
import type { CipherContext } from "./context.js";
import { makeLazyTransform, OPTIONS } from "./lazy-transform.js";

const MESSAGE = Symbol("message");

class Cipheriv {
  declare readonly [MESSAGE]: CipherMessage;
  declare readonly [OPTIONS]: TransformOptions | undefined;

  constructor(message: CipherMessage, options: TransformOptions | undefined) {
    this[MESSAGE] = message;
    this[OPTIONS] = options;
  }

  getAuthTag(): Buffer {
    return this[MESSAGE].getAuthTag();
  }
}

class Decipheriv {
  declare readonly [MESSAGE]: CipherMessage;
  declare readonly [OPTIONS]: TransformOptions | undefined;

  constructor(message: CipherMessage, options: TransformOptions | undefined) {
    this[MESSAGE] = message;
    this[OPTIONS] = options;
  }

  setAuthTag(buffer: unknown, encoding?: unknown): this {
    this[MESSAGE].setAuthTag(buffer, encoding);
    return this;
  }
}

type Either = Cipheriv | Decipheriv;

const SHARED_METHODS = {
  update(this: Either, data: unknown, from?: unknown, to?: unknown): Buffer | string {
    return this[MESSAGE].update(data, from, to);
  },
  final(this: Either, outputEncoding?: unknown): Buffer | string {
    return this[MESSAGE].final(outputEncoding);
  },
  setAutoPadding(this: Either, autoPadding?: unknown): Either {
    this[MESSAGE].setAutoPadding(autoPadding);
    return this;
  },
  setAAD(this: Either, buffer: unknown, options?: AadOptions): Either {
    this[MESSAGE].setAAD(buffer, options);
    return this;
  },
  _transform(this: Either, ...args: Parameters<CipherMessage["transform"]>): void {
    this[MESSAGE].transform(...args);
  },
  _flush(this: Either, ...args: Parameters<CipherMessage["flush"]>): void {
    this[MESSAGE].flush(...args);
  },
};

const nodeClasses = plainNodeCrypto() as unknown as Record<string, unknown>;
for (const [name, streamClass] of Object.entries({ Cipheriv, Decipheriv })) {
  Object.assign(streamClass.prototype, SHARED_METHODS);
  makeLazyTransform(streamClass, nodeClasses[name]);
}

export function cipherStream(
  context: CipherContext,
  key: KeyLease,
  options: TransformOptions | undefined,
): Transform {
  const message = new CipherMessage(context, key);
  const stream = context.state.encrypt
    ? new Cipheriv(message, options)
    : new Decipheriv(message, options);
  return stream as unknown as Transform;
}
