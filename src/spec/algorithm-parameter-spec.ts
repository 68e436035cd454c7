/** The parameters of an algorithm, as a plain value. Like Java's, it is only a marker. */
export type AlgorithmParameterSpec = object;

/** Stands for Java's `Foo.class`: the class itself. */
export type Class<T> = abstract new (...args: never[]) => T;
