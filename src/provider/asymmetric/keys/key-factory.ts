import type { KeyKind } from "../../../algorithms/asymmetric/key-types.js";
import { KeyFactorySpi } from "../../../engines/keys/key-factory.js";
import { IOException, InvalidKeyException, InvalidKeySpecException } from "../../../errors.js";
import {
  ClearPublicKey,
  wipingAfter,
  type AsymmetricKey,
  type ClearPrivateKey,
} from "../../../keys/clear-key.js";
import {
  asPrivateKey,
  asPublicKey,
  decodePrivateKey,
  decodePublicKey,
} from "../../../keys/encoding/decode.js";
import type { Key } from "../../../keys/key.js";
import type { Class } from "../../../spec/algorithm-parameter-spec.js";
import {
  PKCS8EncodedKeySpec,
  X509EncodedKeySpec,
  type KeySpec,
} from "../../../spec/encoded-key-spec.js";
import { typeName } from "../../../util/arguments.js";

/** How one algorithm's keys convert to and from their numbers. */
export interface KeyConverter {
  readonly kinds: readonly KeyKind[];
  /** Gives `undefined` for a class of specification that the algorithm does not have. */
  fromSpec(spec: KeySpec): AsymmetricKey | undefined;
  /** Gives every specification that can hold this key, with the most complete one first. */
  toSpecs(key: AsymmetricKey): KeySpec[];
}

/** The `KeyFactorySpi` of any algorithm. */
export class ConvertingKeyFactory extends KeyFactorySpi {
  readonly #converter: KeyConverter;

  constructor(converter: KeyConverter) {
    super();
    this.#converter = converter;
  }

  engineGeneratePublic(spec: KeySpec): ClearPublicKey {
    return this.#generate(spec, "public") as ClearPublicKey;
  }

  engineGeneratePrivate(spec: KeySpec): ClearPrivateKey {
    return this.#generate(spec, "private") as ClearPrivateKey;
  }

  engineGetKeySpec<T extends KeySpec>(given: Key, type: Class<T>): T {
    const key = withSpecErrors(() => this.engineTranslateKey(given));
    const Encoded = key instanceof ClearPublicKey ? X509EncodedKeySpec : PKCS8EncodedKeySpec;
    // A program may hold a proxy of the class, so the prototypes are compared.
    if (type.prototype === Encoded.prototype || Encoded.prototype instanceof type) {
      return wipingAfter(key.getEncoded(), (encoded) => new Encoded(encoded) as KeySpec as T);
    }
    const specs = this.#converter.toSpecs(key);
    const spec = specs.find((candidate) => candidate instanceof type);
    if (spec) return spec as T;
    const names = [Encoded.name, ...specs.map(typeName)].join(" or ");
    throw new InvalidKeySpecException(`This key can be given as ${names}, not as ${type.name}`);
  }

  engineTranslateKey(key: Key): AsymmetricKey {
    return this.#ofThisKind(key?.type === "public" ? asPublicKey(key) : asPrivateKey(key));
  }

  #generate(spec: KeySpec, type: Key["type"]): AsymmetricKey {
    const key = withSpecErrors(() => this.#fromSpec(spec));
    if (key?.type === type) return key;
    const algorithm = this.#converter.kinds.join(" or ");
    throw new InvalidKeySpecException(
      `No ${algorithm} ${type} key can be made from ${typeName(spec)}`,
    );
  }

  #fromSpec(spec: KeySpec): AsymmetricKey | undefined {
    if (spec instanceof X509EncodedKeySpec)
      return this.#ofThisKind(decodePublicKey(spec.getEncoded()));
    if (spec instanceof PKCS8EncodedKeySpec)
      return this.#ofThisKind(wipingAfter(spec.getEncoded(), decodePrivateKey));
    return this.#converter.fromSpec(spec);
  }

  #ofThisKind(key: AsymmetricKey): AsymmetricKey {
    const { kinds } = this.#converter;
    if (kinds.includes(key.kind)) return key;
    throw new InvalidKeyException(
      `This factory is for ${kinds.join(" and ")}, and the key is ${key.kind}`,
    );
  }
}

function withSpecErrors<T>(convert: () => T): T {
  try {
    return convert();
  } catch (cause) {
    if (!(cause instanceof InvalidKeyException || cause instanceof IOException)) throw cause;
    throw new InvalidKeySpecException(cause.message, { cause });
  }
}
