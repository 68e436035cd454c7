/** Clear RSA and RSASSA-PSS keys. `KeyFactory`, `KeyPairGenerator` and `parseKey` make them. */
import { KEY_TYPES, MAX_RSA_BITS, MIN_RSA_BITS } from "../algorithms/asymmetric/key-types.js";
import { InvalidKeyException } from "../errors.js";
import * as der from "../asn1/der.js";
import { RSAOtherPrimeInfo } from "../spec/rsa/rsa-crt-key-specs.js";
import { encodePSSParameters, readPSSParameters } from "./encoding/rsa-padding-der.js";
import { PSSParameterSpec } from "../spec/rsa/rsa-padding-specs.js";
import { typeName } from "../util/arguments.js";
import { bitLength } from "../util/bigint.js";
import { ClearPrivateKey, ClearPublicKey, type KeyDomain } from "./clear-key.js";
import { decodePkcs1, encodePkcs1 } from "./encoding/pkcs1.js";
import { checkPrivateNumbers, completeNumbers, type RSANumbers } from "./encoding/rsa-numbers.js";

/** What an RSA key is for. Only an RSASSA-PSS key can have parameters, which restrict its use. */
export interface RSAUse {
  readonly kind: "RSA" | "RSASSA-PSS";
  readonly params: PSSParameterSpec | null;
}

export const PLAIN_RSA: RSAUse = { kind: "RSA", params: null };

/** Checks the parameters that a key specification holds, and pairs them with the key's kind. */
export function rsaUse(kind: RSAUse["kind"], params: object | null | undefined): RSAUse {
  if (params == null) return { kind, params: null };
  if (kind === "RSA" || !(params instanceof PSSParameterSpec)) {
    const takes = kind === "RSA" ? "no parameters" : "a PSSParameterSpec";
    throw new InvalidKeyException(
      `An ${kind} key takes ${takes}, and was given ${typeName(params)}`,
    );
  }
  // Encoding the parameters checks them, and gives them the form that a decoded key's have.
  return { kind, params: readPSSParameters(der.parse(encodePSSParameters(params))) };
}

/** Checks a public exponent against the limits that the JDK and OpenSSL share. */
export function checkPublicExponent(e: bigint, modulusBits: number): void {
  if (e < 3n || e % 2n === 0n) {
    throw new InvalidKeyException("An RSA public exponent must be odd, and 3 or more");
  }
  const limit = modulusBits > 3072 ? 64 : modulusBits;
  if (bitLength(e) > limit) {
    throw new InvalidKeyException(
      `The public exponent of a ${modulusBits}-bit RSA key may have ${limit} bits, not ${bitLength(e)}`,
    );
  }
}

function domainOf({ kind, params }: RSAUse, n: bigint, e: bigint | undefined): KeyDomain {
  const size = bitLength(n);
  // Like the JDK, count a modulus in whole bytes.
  if (size <= MIN_RSA_BITS - 8 || size > MAX_RSA_BITS) {
    throw new InvalidKeyException(
      `An RSA key must have ${MIN_RSA_BITS} to ${MAX_RSA_BITS} bits, not ${size}`,
    );
  }
  if (n < 0n || n % 2n === 0n)
    throw new InvalidKeyException("An RSA modulus must be positive and odd");
  if (e !== undefined) {
    checkPublicExponent(e, size);
    if (e >= n) throw new InvalidKeyException("An RSA public exponent must be below the modulus");
  }
  const parameters = kind === "RSA" ? der.nullValue() : params && encodePSSParameters(params);
  const identifier = der.algorithmIdentifier(KEY_TYPES[kind].oid, parameters ?? undefined);
  return { kind, size, identifier };
}

/**
 * An RSA or RSASSA-PSS public key.
 *
 * @example
 * assert.equal(rsaPair.getPublic().getPublicExponent(), 65537n);
 */
export class RSAPublicKey extends ClearPublicKey {
  readonly #use: RSAUse;
  readonly #n: bigint;
  readonly #e: bigint;

  /** @internal */
  constructor(use: RSAUse, n: bigint, e: bigint) {
    super(domainOf(use, n, e), der.sequence(der.integer(n), der.integer(e)));
    this.#use = use;
    this.#n = n;
    this.#e = e;
  }

  /** The modulus n. */
  getModulus(): bigint {
    return this.#n;
  }

  /** The public exponent e. */
  getPublicExponent(): bigint {
    return this.#e;
  }

  /** The parameters to which an RSASSA-PSS key is restricted, or `null`. */
  getParams(): PSSParameterSpec | null {
    return this.#use.params;
  }
}

/**
 * An RSA or RSASSA-PSS private key. One that knows its primes is an `RSAPrivateCrtKey`.
 *
 * @example
 * assert.equal(rsaPair.getPrivate().getModulus(), rsaPair.getPublic().getModulus());
 */
export class RSAPrivateKey extends ClearPrivateKey {
  readonly #use: RSAUse;
  readonly #n: bigint;

  /** @internal Use `makeRSAPrivateKey`. */
  constructor(use: RSAUse, numbers: RSANumbers) {
    const { n, e, primes } = numbers;
    const domain = domainOf(use, n, e === 0n && primes.length === 0 ? undefined : e);
    checkPrivateNumbers(numbers);
    super(domain, encodePkcs1(numbers));
    this.#use = use;
    this.#n = n;
  }

  /** The modulus n. */
  getModulus(): bigint {
    return this.#n;
  }

  /** The private exponent d. A `bigint` can't be wiped. */
  getPrivateExponent(): bigint {
    return this.numbers().d;
  }

  /** The parameters to which an RSASSA-PSS key is restricted, or `null`. */
  getParams(): PSSParameterSpec | null {
    return this.#use.params;
  }

  /** @internal */
  numbers(): RSANumbers {
    return decodePkcs1(this.content());
  }

  /** @internal This key with its public exponent and primes, which are found if it lacks them. */
  complete(): RSAPrivateCrtKey {
    if (this instanceof RSAPrivateCrtKey) return this;
    return this.prepared(RSAPrivateKey.#completed).key;
  }

  /** @internal */
  derivePublicKey(): RSAPublicKey {
    return new RSAPublicKey(this.#use, this.#n, this.complete().getPublicExponent());
  }

  static #completed(this: void, partial: RSAPrivateKey): { key: RSAPrivateCrtKey; wipe(): void } {
    const key = makeRSAPrivateKey(partial.#use, completeNumbers(partial.numbers()));
    return { key: key as RSAPrivateCrtKey, wipe: () => key.destroy() };
  }
}

/**
 * An RSA private key with its primes, and the numbers that the Chinese remainder theorem needs.
 *
 * @example
 * const crt = rsaPair.getPrivate();
 * assert.equal(crt.getPrimeP() * crt.getPrimeQ(), crt.getModulus());
 */
export class RSAPrivateCrtKey extends RSAPrivateKey {
  /** The public exponent e. */
  getPublicExponent(): bigint {
    return this.numbers().e;
  }

  /** The first prime, p. */
  getPrimeP(): bigint {
    return this.numbers().primes[0].prime;
  }

  /** The second prime, q. */
  getPrimeQ(): bigint {
    return this.numbers().primes[1].prime;
  }

  /** The private exponent modulo p − 1. */
  getPrimeExponentP(): bigint {
    return this.numbers().primes[0].exponent;
  }

  /** The private exponent modulo q − 1. */
  getPrimeExponentQ(): bigint {
    return this.numbers().primes[1].exponent;
  }

  /** The inverse of q modulo p. */
  getCrtCoefficient(): bigint {
    return this.numbers().primes[1].coefficient;
  }
}

/**
 * An RSA private key of three or more primes. Such keys can be read, but are not generated.
 *
 * @example
 * const crt = rsaPair.getPrivate();
 * const others = crt instanceof RSAMultiPrimePrivateCrtKey ? crt.getOtherPrimeInfo() : [];
 */
export class RSAMultiPrimePrivateCrtKey extends RSAPrivateCrtKey {
  /** The primes after p and q, each with its exponent and coefficient. */
  getOtherPrimeInfo(): RSAOtherPrimeInfo[] {
    const others = this.numbers().primes.slice(2);
    return others.map((p) => new RSAOtherPrimeInfo(p.prime, p.exponent, p.coefficient));
  }
}

/** Makes a private key of the class that fits its number of primes. */
export function makeRSAPrivateKey(use: RSAUse, numbers: RSANumbers): RSAPrivateKey {
  const count = numbers.primes.length;
  if (count === 0) return new RSAPrivateKey(use, numbers);
  return new (count === 2 ? RSAPrivateCrtKey : RSAMultiPrimePrivateCrtKey)(use, numbers);
}
