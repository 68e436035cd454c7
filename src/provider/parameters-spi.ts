import {
  AlgorithmParameters,
  AlgorithmParametersSpi,
} from "../engines/parameters/algorithm-parameters.js";
import {
  IOException,
  InvalidAlgorithmParameterException,
  InvalidParameterSpecException,
} from "../errors.js";
import type { AlgorithmParameterSpec, Class } from "../spec/algorithm-parameter-spec.js";
import { isBytes, typeName } from "../util/arguments.js";

/** Converts one kind of parameters between specs and bytes. `Value` is the codec's own form. */
export interface ParametersCodec<Value> {
  /** Throws `InvalidParameterSpecException` for a wrong class or wrong values. */
  fromSpec(spec: AlgorithmParameterSpec): Value;
  /** Returns every spec that can express the value, with the usual one first. */
  toSpecs(value: Value): AlgorithmParameterSpec[];
  /** Throws `IOException` for a bad encoding. An undefined `format` means DER. */
  decode(encoded: Uint8Array, format: string | undefined): Value;
  encode(value: Value, format: string | undefined): Uint8Array;
  describe(value: Value): string;
}

/** Implements `AlgorithmParameters` for any codec. */
export class CodecParametersSpi<Value> extends AlgorithmParametersSpi {
  readonly #codec: ParametersCodec<Value>;
  #held: { value: Value } | undefined;

  constructor(codec: ParametersCodec<Value>) {
    super();
    this.#codec = codec;
  }

  engineInit(parameters: AlgorithmParameterSpec | Uint8Array, format?: string): void {
    const value = isBytes(parameters)
      ? this.#codec.decode(parameters, format)
      : this.#codec.fromSpec(parameters);
    this.#held = { value };
  }

  engineGetParameterSpec<T extends AlgorithmParameterSpec>(type: Class<T>): T {
    const specs = this.#codec.toSpecs(this.#value());
    const spec = specs.find((candidate) => candidate instanceof type);
    if (spec) return spec as T;
    throw new InvalidParameterSpecException(
      `These parameters can be given as ${specs.map(typeName).join(" or ")}, not as ${type.name}`,
    );
  }

  engineGetEncoded(format?: string): Uint8Array {
    return this.#codec.encode(this.#value(), format);
  }

  engineToString(): string {
    return this.#codec.describe(this.#value());
  }

  #value(): Value {
    if (!this.#held) throw new IOException("These parameters are not initialized");
    return this.#held.value;
  }
}

/** Returns `spec` if it is of the class that a codec takes, and throws otherwise. */
export function expectSpec<T>(spec: unknown, type: Class<T>): T {
  if (spec instanceof type) return spec;
  throw new InvalidParameterSpecException(`${type.name} is needed, not ${typeName(spec)}`);
}

/** Wraps a spec in `AlgorithmParameters`, for `engineGetParameters`. */
export function parametersOf(algorithm: string, spec: AlgorithmParameterSpec): AlgorithmParameters {
  const parameters = AlgorithmParameters.getInstance(algorithm);
  parameters.init(spec);
  return parameters;
}

/** Converts the parameters of an `init`, a spec or `AlgorithmParameters`, to a spec of `type`. */
export function specFrom<T extends AlgorithmParameterSpec>(given: object, type: Class<T>): T {
  if (given instanceof type) return given;
  const refusal = `Wrong parameter type: ${type.name} is needed, not`;
  if (!(given instanceof AlgorithmParameters)) {
    const name = typeName(given);
    const isForeign = name === type.name || name === AlgorithmParameters.name;
    const actual = isForeign ? `${name} of another copy of keytier` : name;
    throw new InvalidAlgorithmParameterException(`${refusal} ${actual}`);
  }
  try {
    // Another provider must get the class as the package exports it, which may be a proxy.
    return given.getParameterSpec((type.prototype as T).constructor as Class<T>);
  } catch (cause) {
    if (!(cause instanceof InvalidParameterSpecException)) throw cause;
    const actual = `${given.getAlgorithm()} parameters`;
    throw new InvalidAlgorithmParameterException(`${refusal} ${actual}`, { cause });
  }
}
