import type { X509Certificate } from "node:crypto";
import { NullPointerException } from "../../errors.js";
import { isKey, type Key, type SecretKey } from "../../keys/key.js";
import type { AlgorithmParameterSpec } from "../../spec/algorithm-parameter-spec.js";
import { asBytes, checkCount, isBytes, readBytes, type Bytes } from "../../util/arguments.js";
import { copyOf, toResult } from "../../util/bytes.js";
import { refuseSurplus } from "../../util/surplus.js";
import { BusyGuard } from "../busy.js";
import { checkKey } from "../key-argument.js";
import type { AlgorithmParameters } from "../parameters/algorithm-parameters.js";
import { checkedRandom, SecureRandom } from "../secure-random.js";
import type { ProviderChoice } from "../security/lookup.js";
import { maxKeyBits } from "../security/policy.js";
import type { Provider } from "../security/provider.js";
import type { Tier } from "../security/tier.js";
import * as calls from "./cipher-call.js";
import type { OffsetOrOutput } from "./cipher-call.js";
import * as checks from "./cipher-checks.js";
import type { TransformationName } from "./cipher-names.js";
import { CipherSelection } from "./cipher-selection.js";
import * as spi from "./cipher-spi.js";
import type { CipherParameters, CipherSpi } from "./cipher-spi.js";
import type { FastPath } from "./fast-path.js";
import {
  lookUpCipher,
  lookupOf,
  parseTransformation,
  type CipherLookup,
} from "./transformation.js";

const NOT_INITIALIZED = 0;

/**
 * Encrypts, decrypts, wraps and unwraps. The key given to `init` decides where the work runs, and
 * docs/ciphers.md describes the modes.
 *
 * The plain methods work with every key form, and block. Their async twins keep the event loop
 * free. While one runs, every other call on the object throws `IllegalStateException`, so use one
 * object for each call in flight.
 *
 * - After a failed `init` the cipher is not initialized.
 * - After `doFinal`, even one that threw, it is as `init` left it. But after a
 *   `ShortBufferException` nothing was consumed.
 * - GCM, CCM and ChaCha20 encryption need a new `init` for each message, and refuse the same key
 *   and IV twice running. That catches the commonest slip only: keeping IVs unique is up to you.
 * - A call that fails leaves no plaintext or partial result in your output. The bytes that it would
 *   have written are unchanged or zero, so keep a copy of an input that you decrypt in place.
 *
 * @example
 * const cipher = Cipher.getInstance("AES/GCM/NoPadding");
 * cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, randomBytes(12)));
 * const sealed = cipher.doFinal(plaintext); // the ciphertext, then the tag
 *
 * cipher.init(Cipher.DECRYPT_MODE, key, new GCMParameterSpec(128, cipher.getIV()));
 * assert.deepEqual(cipher.doFinal(sealed), plaintext);
 */
export class Cipher {
  static readonly ENCRYPT_MODE = spi.ENCRYPT_MODE;
  static readonly DECRYPT_MODE = spi.DECRYPT_MODE;
  static readonly WRAP_MODE = spi.WRAP_MODE;
  static readonly UNWRAP_MODE = spi.UNWRAP_MODE;
  static readonly PUBLIC_KEY = spi.PUBLIC_KEY;
  static readonly PRIVATE_KEY = spi.PRIVATE_KEY;
  static readonly SECRET_KEY = spi.SECRET_KEY;

  readonly #lookup: CipherLookup;
  /** The fast path of the most preferred provider, until a key chooses another. */
  #preferredPath: FastPath | undefined;
  #selection: CipherSelection | undefined;
  #guard: BusyGuard | undefined;
  #opmode = NOT_INITIALIZED;
  /** This is set only while the cipher is ready for data, so the fast path needs no other check. */
  #fastPath: FastPath | undefined;

  protected constructor(cipherSpi: CipherSpi, provider: Provider, transformation: string);
  /** @internal */
  protected constructor(choice: ProviderChoice | undefined, none: null, transformation: string);
  protected constructor(
    source: CipherSpi | ProviderChoice | undefined,
    provider: Provider | null,
    transformation: string,
  ) {
    this.#lookup =
      provider === null
        ? lookUpCipher(transformation, source as ProviderChoice | undefined)
        : lookupOf(source as CipherSpi, provider, transformation);
    this.#preferredPath = this.#lookup.newFastPath?.();
    // Only making an SPI shows whether it takes the mode and the padding.
    if (this.#preferredPath === undefined) this.#select();
  }

  /** A cipher for `algorithm` or `algorithm/mode/padding`, in any letter case. */
  static getInstance(transformation: TransformationName, provider?: ProviderChoice): Cipher {
    return new Cipher(provider, null, transformation);
  }

  /** The longest key, in bits, that `crypto.policy` allows: 2147483647 for no limit. */
  static getMaxAllowedKeyLength(transformation: string): number {
    if (transformation == null) throw new NullPointerException("A transformation is needed");
    return maxKeyBits(parseTransformation(transformation).algorithm);
  }

  /** Always `null`, because no policy limits an algorithm's parameters. */
  static getMaxAllowedParameterSpec(transformation: string): AlgorithmParameterSpec | null {
    Cipher.getMaxAllowedKeyLength(transformation);
    return null;
  }

  /**
   * Starts afresh with a key. It makes no call to a token. Encryption that needs an IV and is
   * given none draws a random one: read it with `getIV` or `getParameters`. A certificate gives its
   * public key, unless a critical key usage forbids the operation.
   */
  init(opmode: number, key: Key | X509Certificate, random?: SecureRandom): void;
  init(
    opmode: number,
    key: Key | X509Certificate,
    parameters: CipherParameters,
    random?: SecureRandom,
  ): void;
  init(
    opmode: number,
    source: Key | X509Certificate,
    third?: CipherParameters,
    fourth?: SecureRandom,
  ): void {
    this.#guard?.assertIdle();
    this.#opmode = NOT_INITIALIZED;
    this.#fastPath = undefined;
    const path = this.#preferredPath;
    if (fourth === undefined && path?.init(opmode, source, third) === true) this.#fastPath = path;
    else this.#initSpi(opmode, source, third, fourth);
    this.#opmode = opmode;
  }

  /** Adds data that is authenticated and not encrypted. All of it comes before the first `update`. */
  updateAAD(aad: Bytes): void;
  updateAAD(aad: Bytes, offset: number, length: number): void;
  updateAAD(aad: Bytes, offset?: number, length?: number): void {
    const fastPath = this.#fastPath;
    if (fastPath === undefined) this.#readyForData();
    const bytes = readBytes("AAD", aad, offset, length);
    if (bytes.length === 0 || fastPath?.updateAAD(bytes) === true) return;
    this.#select().spi().engineUpdateAAD(bytes, 0, bytes.length);
  }

  /**
   * Continues a message. Returns what is ready, which may be empty; or, given an output (which
   * may overlap the input), the count written. After a `ShortBufferException`, call it again.
   */
  update(input: Bytes): Buffer;
  update(input: Bytes, offset: number, length: number): Buffer;
  update(input: Bytes, output: Bytes): number;
  update(
    input: Bytes,
    offset: number,
    length: number,
    output: Bytes,
    outputOffset?: number,
  ): number;
  update(a: Bytes, b?: OffsetOrOutput, c?: number, d?: Bytes, e?: number): Buffer | number {
    const count = arguments.length;
    const fastPath = this.#fastPath;
    if (fastPath !== undefined && isBytes(a) && (count === 1 || (count === 2 && isBytes(b)))) {
      const result = fastPath.update(a, 0, a.length, b as Uint8Array | undefined, 0);
      if (result !== undefined) return result;
    }
    if (fastPath === undefined) this.#readyForData();
    const call = calls.readUpdate(a, b, c, d, e);
    const { input, offset, length, output, outputOffset } = call;
    return (
      fastPath?.update(input, offset, length, output, outputOffset) ??
      calls.update(this.#select().spi(), call)
    );
  }

  /**
   * Ends a message, on the terms of `update`, and leaves the cipher as `init` did. An encryption
   * that must not repeat its IV needs a new `init`.
   */
  doFinal(): Buffer;
  doFinal(input: Bytes): Buffer;
  doFinal(input: Bytes, offset: number, length: number): Buffer;
  doFinal(output: Bytes, outputOffset: number): number;
  doFinal(input: Bytes, output: Bytes): number;
  doFinal(
    input: Bytes,
    offset: number,
    length: number,
    output: Bytes,
    outputOffset?: number,
  ): number;
  doFinal(a?: Bytes, b?: OffsetOrOutput, c?: number, d?: Bytes, e?: number): Buffer | number {
    const count = arguments.length;
    const fastPath = this.#fastPath;
    if (fastPath !== undefined && isBytes(a) && (count === 1 || (count === 2 && isBytes(b)))) {
      const result = fastPath.doFinal(a, 0, a.length, b as Uint8Array | undefined, 0);
      if (result !== undefined) return result;
    }
    return this.#doFinal(count, a, b, c, d, e);
  }

  /** `update`, off the event loop. The input is read at once, and an output written at the end. */
  updateAsync(input: Bytes): Promise<Buffer>;
  updateAsync(input: Bytes, offset: number, length: number): Promise<Buffer>;
  updateAsync(input: Bytes, output: Bytes): Promise<number>;
  updateAsync(
    input: Bytes,
    offset: number,
    length: number,
    output: Bytes,
    outputOffset?: number,
  ): Promise<number>;
  updateAsync(
    a: Bytes,
    b?: OffsetOrOutput,
    c?: number,
    d?: Bytes,
    e?: number,
  ): Promise<Buffer | number> {
    return this.#during(() =>
      calls.updateAsync(this.#readyForData().spi(), calls.readUpdate(a, b, c, d, e)),
    );
  }

  /** `doFinal`, off the event loop, on the terms of `updateAsync`. */
  doFinalAsync(): Promise<Buffer>;
  doFinalAsync(input: Bytes): Promise<Buffer>;
  doFinalAsync(input: Bytes, offset: number, length: number): Promise<Buffer>;
  doFinalAsync(output: Bytes, outputOffset: number): Promise<number>;
  doFinalAsync(input: Bytes, output: Bytes): Promise<number>;
  doFinalAsync(
    input: Bytes,
    offset: number,
    length: number,
    output: Bytes,
    outputOffset?: number,
  ): Promise<number>;
  doFinalAsync(
    a?: Bytes,
    b?: OffsetOrOutput,
    c?: number,
    d?: Bytes,
    e?: number,
  ): Promise<Buffer | number> {
    const count = arguments.length;
    return this.#during(() =>
      calls.doFinalAsync(this.#readyForData().spi(), calls.readFinal(count, a, b, c, d, e)),
    );
  }

  /** Encrypts a key. A label or blob key is wrapped only inside its token, if it is extractable. */
  wrap(key: Key): Buffer {
    return toResult(this.#readyToWrap(key).engineWrap(key));
  }

  /** `wrap`, with the event loop kept free. */
  wrapAsync(key: Key): Promise<Buffer> {
    return this.#during(async () => toResult(await this.#readyToWrap(key).engineWrapAsync(key)));
  }

  /**
   * Decrypts a key. Under a label or blob key, where the token has the mechanism, the result is a
   * blob key that was never outside the token; `key.form` tells.
   * See docs/ciphers.md#wrapping-keys.
   *
   * @example
   * const cipher = Cipher.getInstance("AESWrap");
   * const transport = await token.getKey("orders");
   * cipher.init(Cipher.WRAP_MODE, transport);
   * const wrapped = cipher.wrap(key);
   * cipher.init(Cipher.UNWRAP_MODE, transport);
   * assert.equal(cipher.unwrap(wrapped, "AES", Cipher.SECRET_KEY).form, "token"); // a blob key
   */
  unwrap(wrapped: Bytes, algorithm: string, type: number): Key {
    const cipher = this.#readyToUnwrap(algorithm, type);
    return cipher.engineUnwrap(asBytes(wrapped, "wrapped key"), algorithm, type);
  }

  /** `unwrap`, with the event loop kept free. */
  unwrapAsync(wrapped: Bytes, algorithm: string, type: number): Promise<Key> {
    return this.#during(() => {
      const cipher = this.#readyToUnwrap(algorithm, type);
      return cipher.engineUnwrapAsync(asBytes(wrapped, "wrapped key"), algorithm, type);
    });
  }

  /** A key that both ends of an HPKE exchange can derive. Other ciphers don't support it. */
  exportKey(algorithm: string, context: Bytes | null, length: number): SecretKey {
    const cipher = this.#readyToExport(length);
    if (algorithm == null) throw new NullPointerException("The key needs an algorithm name");
    return cipher.engineExportKey(algorithm, checks.contextOf(context), length);
  }

  /** Bytes that both ends of an HPKE exchange can derive. Other ciphers don't support it. */
  exportData(context: Bytes | null, length: number): Buffer {
    return toResult(
      this.#readyToExport(length).engineExportData(checks.contextOf(context), length),
    );
  }

  /** The transformation, as it was given to `getInstance`. */
  getAlgorithm(): string {
    return this.#lookup.transformation.text;
  }

  /** The provider whose implementation this object uses. */
  getProvider(): Provider {
    return this.#select().provider();
  }

  /** The block size in bytes, or 0 for a cipher that has no blocks. */
  getBlockSize(): number {
    return this.#select().spi().engineGetBlockSize();
  }

  /** The room that the next `update` or `doFinal` of this many bytes could need. */
  getOutputSize(inputLength: number): number {
    const cipher = this.#ready().spi();
    checkCount(inputLength, "input length");
    return cipher.engineGetOutputSize(inputLength);
  }

  /** A copy of the IV in use, or `null` if there is none. */
  getIV(): Buffer | null {
    this.#guard?.assertIdle();
    const iv = this.#select().spi().engineGetIV();
    return iv ? copyOf(iv) : null;
  }

  /** The parameters in use, which decryption will need, or `null` if there are none. */
  getParameters(): AlgorithmParameters | null {
    this.#guard?.assertIdle();
    return this.#select().spi().engineGetParameters();
  }

  /** Always `null`, as in a JDK that has no exemption mechanism installed. */
  getExemptionMechanism(): null {
    return null;
  }

  /** Where the last operation ran, or where the first will; `null` before `init`. */
  getTier(): Tier | null {
    if (this.#opmode === NOT_INITIALIZED) return null;
    return this.#select().spi().engineGetTier();
  }

  /** A description for people to read, in Java's format. */
  toString(): string {
    const mode = ["not initialized", "encryption", "decryption", "key wrapping", "key unwrapping"];
    // Asking for the provider before `init` would fix the choice of one.
    const from = this.#opmode === NOT_INITIALIZED ? "(no provider)" : this.getProvider().getName();
    return `Cipher.${this.getAlgorithm()}, mode: ${mode[this.#opmode]}, algorithm from: ${from}`;
  }

  #initSpi(opmode: number, source: unknown, third: CipherParameters, fourth: unknown): void {
    checks.checkOpmode(opmode);
    const key = isKey(source) ? source : checks.keyOfCertificate(source, opmode);
    const selection = this.#select();
    if (third instanceof SecureRandom) {
      const usage = "init(opmode, key, parameters, random)";
      if (fourth != null) refuseSurplus([opmode, source, third, fourth], 3, usage);
      selection.init(opmode, key, undefined, third);
    } else {
      selection.init(opmode, key, third, checkedRandom(fourth));
    }
    if (!selection.isPreferred()) this.#preferredPath = undefined;
    if (opmode <= spi.DECRYPT_MODE) this.#fastPath = this.#preferredPath;
  }

  #doFinal(
    count: number,
    a: unknown,
    b?: OffsetOrOutput,
    c?: number,
    d?: Bytes,
    e?: number,
  ): Buffer | number {
    const fastPath = this.#fastPath;
    if (fastPath === undefined) this.#readyForData();
    const call = calls.readFinal(count, a, b, c, d, e);
    const { input, offset, length, output, outputOffset } = call;
    return (
      fastPath?.doFinal(input, offset, length, output, outputOffset) ??
      calls.doFinal(this.#select().spi(), call)
    );
  }

  /** The fast path is left out from here to the next `init`, because it knows nothing of the guard. */
  #during<T>(work: () => Promise<T>): Promise<T> {
    this.#fastPath = undefined;
    return (this.#guard ??= new BusyGuard()).during(work);
  }

  /** A cipher that never leaves the fast path has no use for a selection, or an SPI. */
  #select(): CipherSelection {
    return (this.#selection ??= new CipherSelection(this.#lookup, this.#preferredPath));
  }

  #ready(): CipherSelection {
    this.#guard?.assertIdle();
    if (this.#opmode === NOT_INITIALIZED) throw checks.notInitialized();
    return this.#select();
  }

  #readyForData(): CipherSelection {
    this.#guard?.assertIdle();
    const opmode = this.#opmode;
    if (opmode === spi.ENCRYPT_MODE || opmode === spi.DECRYPT_MODE) return this.#select();
    throw opmode === NOT_INITIALIZED
      ? checks.notInitialized()
      : checks.wrongMode("ENCRYPT_MODE or DECRYPT_MODE");
  }

  #readyToWrap(key: unknown): CipherSpi {
    const cipher = this.#ready().spi();
    if (this.#opmode !== spi.WRAP_MODE) throw checks.wrongMode("WRAP_MODE");
    checkKey(key);
    return cipher;
  }

  #readyToUnwrap(algorithm: unknown, type: unknown): CipherSpi {
    const cipher = this.#ready().spi();
    if (this.#opmode !== spi.UNWRAP_MODE) throw checks.wrongMode("UNWRAP_MODE");
    checks.checkUnwrapping(algorithm, type);
    return cipher;
  }

  #readyToExport(length: unknown): CipherSpi {
    const cipher = this.#ready().spi();
    checks.checkExport(length);
    return cipher;
  }
}
