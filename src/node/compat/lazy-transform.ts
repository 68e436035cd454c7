import { Transform, type TransformOptions } from "node:stream";

/** Names the options of a stream that has yet to be set up. */
export const OPTIONS = Symbol("options");

interface LazyTransform {
  readonly [OPTIONS]: TransformOptions | undefined;
}

/**
 * Makes a class's objects `Transform`s, and instances of one of Node's crypto classes. As in those,
 * the stream is set up on first use, because that costs more than a short message does.
 */
export function makeLazyTransform(
  { prototype }: { prototype: LazyTransform },
  nodeClass: unknown,
): void {
  Object.setPrototypeOf(prototype, (nodeClass as typeof Transform).prototype);
  // Every method of a stream reads one of these two, and its constructor assigns both.
  for (const name of ["_readableState", "_writableState"]) {
    Object.defineProperty(prototype, name, {
      get(this: LazyTransform): unknown {
        // Tools that list an object's members also read the accessors of its prototypes.
        if (!Object.hasOwn(this, OPTIONS)) return undefined;
        Reflect.apply(Transform, this, [{ ...this[OPTIONS], decodeStrings: false }]);
        return Reflect.get(this, name);
      },
      set(this: LazyTransform, value: unknown): void {
        const own = { value, enumerable: true, configurable: true, writable: true };
        Object.defineProperty(this, name, own);
      },
      configurable: true,
    });
  }
}
