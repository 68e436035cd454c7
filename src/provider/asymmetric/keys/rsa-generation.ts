/** Generates RSA and RSASSA-PSS key pairs. */
import { MAX_RSA_BITS, MIN_RSA_BITS } from "../../../algorithms/asymmetric/key-types.js";
import type { SecureRandom } from "../../../engines/secure-random.js";
import { InvalidParameterException, ProviderException } from "../../../errors.js";
import { KeyPair } from "../../../keys/key-pair.js";
import { decodePkcs1 } from "../../../keys/encoding/pkcs1.js";
import {
  checkPublicExponent,
  makeRSAPrivateKey,
  RSAPublicKey,
  rsaUse,
  type RSAUse,
} from "../../../keys/rsa-keys.js";
import { withPrimes, type RSANumbers } from "../../../keys/encoding/rsa-numbers.js";
import { RSAKeyGenParameterSpec } from "../../../spec/rsa/rsa-key-specs.js";
import { bitLength, gcd, modInverse, toBytes } from "../../../util/bigint.js";
import { nodeCrypto } from "../../../util/node-crypto.js";
import { pause } from "../../../util/slices.js";
import type { Task } from "../../../util/task.js";
import {
  drawBits,
  expectParameters,
  generateInOpenSsl,
  inOpenSsl,
  isSystemRandom,
  privateKeyField,
  refuseShortModulus,
  type Generate,
  type GeneratorFactory,
} from "./generation.js";

/** This is the limit of FIPS 186-4. */
const MAX_EXPONENT_BITS = 256;
/** A sound random generator needs under one try for each bit of a prime, on average. */
const TRIES_PER_BIT = 50;

export function rsaGenerators(kind: RSAUse["kind"]): GeneratorFactory<KeyPair> {
  return {
    defaultSize: 2048,
    forSize: (bits) => rsaGenerator(rsaUse(kind, null), bits, RSAKeyGenParameterSpec.F4),
    forSpec(given) {
      const spec = expectParameters(given, RSAKeyGenParameterSpec);
      return rsaGenerator(
        rsaUse(kind, spec.getKeyParams()),
        spec.getKeysize(),
        spec.getPublicExponent(),
      );
    },
  };
}

function rsaGenerator(use: RSAUse, bits: number, e: bigint): Generate<KeyPair> {
  if (!Number.isInteger(bits) || bits < MIN_RSA_BITS || bits > MAX_RSA_BITS) {
    throw new InvalidParameterException(
      `An RSA key must have ${MIN_RSA_BITS} to ${MAX_RSA_BITS} bits, not ${bits}`,
    );
  }
  refuseShortModulus("RSA", bits);
  checkPublicExponent(e, bits);
  if (bitLength(e) > MAX_EXPONENT_BITS) {
    throw new InvalidParameterException(
      `A new key's public exponent may have at most ${MAX_EXPONENT_BITS} bits, not ${bitLength(e)}`,
    );
  }
  // OpenSSL rounds an odd size down, and node:crypto takes no exponent of over 31 bits.
  const suitsOpenSsl = bits % 2 === 0 && bitLength(e) < 32;
  const options = { modulusLength: bits, publicExponent: Number(e) };
  return function* (random) {
    const numbers =
      suitsOpenSsl && isSystemRandom(random)
        ? yield* generateInOpenSsl("rsa", options, (_, pkcs8) =>
            decodePkcs1(privateKeyField(pkcs8)),
          )
        : yield* drawNumbers(random, bits, e);
    yield* pause();
    const privateKey = makeRSAPrivateKey(use, numbers);
    yield* pause();
    return new KeyPair(new RSAPublicKey(use, numbers.n, e), privateKey);
  };
}

/** Draws random probable primes that meet the conditions of FIPS 186-4, B.3.1 and B.3.3. */
function* drawNumbers(random: SecureRandom, bits: number, e: bigint): Task<RSANumbers> {
  const half = bits >> 1;
  const p = yield* drawPrime(random, bits - half, e);
  const q = yield* drawPrime(random, half, e);
  const d = modInverse(e, ((p - 1n) * (q - 1n)) / gcd(p - 1n, q - 1n));
  // With a sound random generator, these checks fail for less than one key in 2^97.
  if (d === undefined || bitLength(d) <= half || bitLength(p - q) <= half - 100) throw notRandom();
  return withPrimes(e, d, [p, q]);
}

function* drawPrime(random: SecureRandom, bits: number, e: bigint): Task<bigint> {
  const { checkPrime, checkPrimeSync } = nodeCrypto();
  for (let tries = 0; tries < TRIES_PER_BIT * bits; tries++) {
    // With their two top bits set, the primes' product has its full length.
    const candidate = drawBits(random, bits) | (3n << BigInt(bits - 2)) | 1n;
    if (gcd(candidate - 1n, e) !== 1n) continue;
    const bytes = toBytes(candidate);
    const isPrime = yield* inOpenSsl(
      () => checkPrimeSync(bytes),
      (done) => checkPrime(bytes, done),
    );
    bytes.fill(0);
    if (isPrime) return candidate;
  }
  throw notRandom();
}

function notRandom(): ProviderException {
  return new ProviderException("No RSA key can be drawn from this SecureRandom: it repeats itself");
}
