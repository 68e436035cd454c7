/** Java's block modes: how each chains from one call to the next, for every cipher and tier. */
import { IllegalBlockSizeException, NoSuchAlgorithmException } from "../../../errors.js";
import type { BlockCipher, RawMode } from "../../../tiers/primitives.js";
import { concat, copyRange, xor } from "../../../util/bytes.js";
import type { Task } from "../../../util/task.js";
import { cfb, feedBack, runMode, shifted } from "./composed.js";
import { advanced } from "./counter.js";

/** One call's worth of a message. */
export interface Stretch {
  readonly cipher: BlockCipher;
  readonly encrypt: boolean;
  /** The IV, or what the last call returned. It is not changed, so a failed call can be repeated. */
  readonly chain: Uint8Array;
  /** How many bytes of the message came before. */
  readonly position: number;
  readonly input: Uint8Array;
  readonly output: Uint8Array;
}

export interface Mode {
  readonly name: string;
  /** `update` passes on whole multiples of this many bytes. */
  readonly unit: number;
  /** How many bytes `update` holds back at least. */
  readonly held?: number;
  readonly usesIv: boolean;
  readonly takesPadding: boolean;
  /** Whether a message without padding must be whole blocks. */
  readonly wholeBlocks: boolean;
  /** The mechanism that a token must have for `offload`. */
  readonly raw?: RawMode;
  /** Transforms a stretch, on the terms of `BlockCipher.run`, and returns the next chain. */
  transform(stretch: Stretch): Task<Uint8Array>;
  /** Transforms the last stretch, where that differs or can skip working out the next chain. */
  finish?(stretch: Stretch): Task<unknown>;
}

export const MODE_NAMES = ["ECB", "CBC", "PCBC", "CTR", "CTS", "CFB", "CFB8", "OFB", "OFB32"];

const modes = new Map<string, Mode>();

/** Throws `NoSuchAlgorithmException`. */
export function modeNamed(name: string, blockSize: number): Mode {
  const key = `${name.toUpperCase()}/${blockSize}`;
  let mode = modes.get(key);
  if (mode === undefined) modes.set(key, (mode = makeMode(name.toUpperCase(), blockSize)));
  return mode;
}

function makeMode(name: string, blockSize: number): Mode {
  const blocks = { name, unit: blockSize, usesIv: true, takesPadding: true, wholeBlocks: true };
  const unpadded = { ...blocks, takesPadding: false, wholeBlocks: false };
  switch (name) {
    case "ECB":
      return { ...blocks, usesIv: false, raw: "ECB", transform: ecb, finish: ending("ECB") };
    case "CBC":
      return { ...blocks, raw: "CBC", transform: cbc, finish: ending("CBC") };
    case "PCBC":
      return { ...blocks, transform: pcbc };
    case "CTR":
      return { ...unpadded, unit: 1, raw: "CTR", transform: ctr, finish: endCtr };
    case "CTS":
      return { ...unpadded, held: blockSize + 1, transform: cbc, finish: stealCiphertext };
  }
  const [, kind, bits] = /^(CFB|OFB)([1-9]\d{0,2})?$/.exec(name) ?? [];
  if (kind === undefined) throw new NoSuchAlgorithmException(`There is no mode ${name}`);
  const unit = bits === undefined ? blockSize : Number(bits) / 8;
  if (!Number.isInteger(unit) || unit > blockSize) {
    throw new NoSuchAlgorithmException(
      `The segment of ${kind} must be whole bytes, up to ${blockSize * 8} bits`,
    );
  }
  const transform = kind === "CFB" ? cipherFeedback : outputFeedback;
  const raw = unit === blockSize ? (kind as RawMode) : name === "CFB8" ? name : undefined;
  return {
    ...blocks,
    unit,
    wholeBlocks: false,
    transform: (stretch) => transform(unit, stretch),
    finish: raw && ending(raw),
  };
}

function ending(mode: RawMode): (stretch: Stretch) => Task<void> {
  return ({ cipher, encrypt, chain, input, output }) =>
    runMode(cipher, mode, encrypt, chain, input, output);
}

function endCtr(stretch: Stretch): Task<unknown> {
  const { cipher, encrypt, chain, position, input, output } = stretch;
  return position === 0 ? runMode(cipher, "CTR", encrypt, chain, input, output) : ctr(stretch);
}

function* ecb({ cipher, encrypt, chain, input, output }: Stretch): Task<Uint8Array> {
  yield* runMode(cipher, "ECB", encrypt, chain, input, output);
  return chain;
}

/** The modes that chain on the ciphertext. Decryption may overwrite it, so it is read first. */
function* chainOnCiphertext(stretch: Stretch, run: () => Task<void>): Task<Uint8Array> {
  const { encrypt, chain, input, output } = stretch;
  const beforehand = encrypt ? undefined : shifted(chain, input);
  yield* run();
  return beforehand ?? shifted(chain, output);
}

function cbc(stretch: Stretch): Task<Uint8Array> {
  const { cipher, encrypt, chain, input, output } = stretch;
  return chainOnCiphertext(stretch, () => runMode(cipher, "CBC", encrypt, chain, input, output));
}

function cipherFeedback(segment: number, stretch: Stretch): Task<Uint8Array> {
  const { cipher, encrypt, chain, input, output } = stretch;
  const raw = segment === cipher.blockSize ? "CFB" : segment === 1 ? "CFB8" : undefined;
  return chainOnCiphertext(stretch, () =>
    raw
      ? runMode(cipher, raw, encrypt, chain, input, output)
      : cfb(cipher, segment, encrypt, chain, input, output),
  );
}

/** The register is the last of the keystream, which is the input XOR the output. */
function* outputFeedback(segment: number, stretch: Stretch): Task<Uint8Array> {
  const { cipher, encrypt, chain, input, output } = stretch;
  const { length } = input;
  const start = Math.max(0, length - cipher.blockSize);
  const keystream = copyRange(input, start, length);
  yield* segment === cipher.blockSize
    ? runMode(cipher, "OFB", encrypt, chain, input, output)
    : feedBack(cipher, segment, "OFB", chain, input, output);
  xor(keystream, copyRange(output, start, length), keystream);
  return shifted(chain, keystream);
}

/** The chain stays the first counter, as the position says the rest. */
function* ctr({ cipher, encrypt, chain, position, input, output }: Stretch): Task<Uint8Array> {
  const { blockSize } = cipher;
  const used = position % blockSize;
  let counter = position === 0 ? chain : advanced(chain, Math.floor(position / blockSize));
  if (used > 0) {
    // The last call ended inside a block: use up the rest of that block's keystream.
    output.set(input);
    const block = Buffer.alloc(blockSize);
    yield* runMode(cipher, "CTR", encrypt, counter, block, block);
    const head = output.subarray(0, blockSize - used);
    xor(head, block.subarray(used), head);
    block.fill(0);
    input = output = output.subarray(head.length);
    counter = advanced(counter, 1);
  }
  if (input.length > 0) yield* runMode(cipher, "CTR", encrypt, counter, input, output);
  return chain;
}

/** PCBC is CBC over each plaintext block XOR the one before it. */
function* pcbc({ cipher, encrypt, chain, input, output }: Stretch): Task<Uint8Array> {
  const { blockSize } = cipher;
  const { length } = input;
  const next = copyRange(input, length - blockSize, length);
  output.set(input);
  if (encrypt) for (let i = length - 1; i >= blockSize; i--) output[i] ^= output[i - blockSize];
  yield* runMode(cipher, "CBC", encrypt, chain, output, output);
  if (!encrypt) for (let i = blockSize; i < length; i++) output[i] ^= output[i - blockSize];
  xor(next, copyRange(output, length - blockSize, length), next);
  return next;
}

/** CBC-CS3 (RFC 3962): the last two blocks are swapped, and the last is cut to the text's length. */
function* stealCiphertext(stretch: Stretch): Task<unknown> {
  const { cipher, encrypt, input, output } = stretch;
  const { blockSize } = cipher;
  const { length } = input;
  if (length < blockSize) {
    throw new IllegalBlockSizeException(`CTS needs ${blockSize} bytes at least, not ${length}`);
  }
  if (length === blockSize) return yield* cbc(stretch);
  const rest = length % blockSize || blockSize;
  const last = length - rest;
  const beforeLast = last - blockSize;
  const blocks = concat(input, new Uint8Array(blockSize - rest));
  const swapLastBlocks = (): void => {
    const moved = copyRange(blocks, beforeLast, last);
    blocks.copyWithin(beforeLast, last).set(moved, last);
  };
  if (!encrypt) {
    // The stolen bytes are where the plaintext had zeros, so decrypting the full block shows them.
    const stolen = Buffer.alloc(blockSize);
    yield* runMode(cipher, "ECB", false, stretch.chain, blocks.subarray(beforeLast, last), stolen);
    blocks.set(stolen.subarray(rest), length);
    stolen.fill(0);
    swapLastBlocks();
  }
  yield* cbc({ ...stretch, input: blocks, output: blocks });
  if (encrypt) swapLastBlocks();
  output.set(blocks.subarray(0, length));
  return blocks.fill(0);
}
