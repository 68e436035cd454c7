// dist/core.cjs starts with this object, and exports it. scripts/split.js explains the scheme.
export const linker = {
  /** For each part, a function that requires its file. The build fills this in. */
  files: {},
  /** What has been loaded, as `parts[part][source file]()[exported name]`. */
  parts: {},
  /** The `LazyClass` of each public class that is in a part, by that part. */
  classes: {},

  /** Gives what a source file exports, and loads its part if need be. */
  exportsOf(part, file) {
    return (linker.parts[part] ?? linker.load(part))[file]();
  },

  load(part) {
    if (!linker.parts.core) throw new Error(`The part ${part} was needed during the import`);
    try {
      linker.files[part]()(linker);
    } catch (cause) {
      const { ProviderException } = linker.exportsOf("core", "errors.ts");
      // This part needs another part or a dependency, and the error already names that one.
      if (cause instanceof ProviderException) throw cause;
      const message = `keytier could not load part-${part}.cjs. Install keytier again`;
      throw new ProviderException(message, { cause });
    }
    for (const lazyClass of linker.classes[part] ?? []) lazyClass.bind();
    return linker.parts[part];
  },

  /** Stands for a source file of another part, and loads that part when a name is first read. */
  standIn: (part, file) => new FileStandIn(part, file),

  /** Makes the function that the package exports for one in a part. */
  exportFunction(part, file, name, length) {
    const exports = linker.standIn(part, file);
    const { [name]: exported } = {
      [name]: (...args) => Reflect.apply(exports[name], undefined, args),
    };
    return Object.defineProperty(exported, "length", { value: length });
  },

  /** Makes the class that the package exports for one in a part. */
  exportClass(part, file, name) {
    const lazyClass = new LazyClass(part, file, name);
    (linker.classes[part] ??= []).push(lazyClass);
    return lazyClass.proxy;
  },
};

/** A name that it lacks reaches the proxy behind it. That copies the value here, for next time. */
class FileStandIn {
  #part;
  #file;

  constructor(part, file) {
    this.#part = part;
    this.#file = file;
  }

  static {
    function get(_target, name, standIn) {
      const value = linker.exportsOf(standIn.#part, standIn.#file)[name];
      Object.defineProperty(standIn, name, { value });
      return value;
    }
    Object.setPrototypeOf(this.prototype, new Proxy({}, { get }));
  }
}

/**
 * The handler of a proxy that passes everything on to a class in a part, and loads that part first.
 * Instances and prototypes are the class's own, so a call of a method never comes through here.
 */
class LazyClass {
  #part;
  #file;
  #name;
  #class;

  constructor(part, file, name) {
    this.#part = part;
    this.#file = file;
    this.#name = name;
    // `inspect` shows a proxy's target, so this has the name.
    const { [name]: target } = { __proto__: null, [name]: function () {} };
    this.proxy = new Proxy(target, this);
  }

  /** Takes the class from its part, which has just loaded. */
  bind() {
    this.#class = linker.exportsOf(this.#part, this.#file)[this.#name];
    this.#class.prototype.constructor = this.proxy;
  }

  get #real() {
    if (this.#class === undefined) linker.load(this.#part);
    return this.#class;
  }

  /** A proxy may call a property fixed only if its target has the same. */
  #mirror(target, key) {
    const property = Reflect.getOwnPropertyDescriptor(this.#real, key);
    if (property === undefined) Reflect.deleteProperty(target, key);
    else Reflect.defineProperty(target, key, property);
    return property;
  }

  construct(_target, args, newTarget) {
    return Reflect.construct(this.#real, args, newTarget === this.proxy ? this.#real : newTarget);
  }

  apply(_target, receiver, args) {
    return Reflect.apply(this.#real, receiver, args);
  }

  get(_target, key, receiver) {
    const value = Reflect.get(this.#real, key, receiver);
    // A program may tell a class from a function by its text, and a proxy has none of its own.
    const wantsText = value === Function.prototype.toString && receiver === this.proxy;
    return wantsText ? value.bind(this.#real) : value;
  }

  set(_target, key, value, receiver) {
    return Reflect.set(this.#real, key, value, receiver);
  }

  has(_target, key) {
    return key in this.#real;
  }

  ownKeys() {
    return Reflect.ownKeys(this.#real);
  }

  getOwnPropertyDescriptor(target, key) {
    return this.#mirror(target, key);
  }

  defineProperty(target, key, property) {
    const isDefined = Reflect.defineProperty(this.#real, key, property);
    this.#mirror(target, key);
    return isDefined;
  }

  deleteProperty(target, key) {
    return Reflect.deleteProperty(this.#real, key) && Reflect.deleteProperty(target, key);
  }

  getPrototypeOf() {
    const parent = Reflect.getPrototypeOf(this.#real);
    // This is the parent's proxy, if it has one.
    return parent?.prototype?.constructor ?? parent;
  }

  setPrototypeOf(_target, parent) {
    return Reflect.setPrototypeOf(this.#real, parent);
  }

  preventExtensions(target) {
    for (const key of this.ownKeys()) this.#mirror(target, key);
    Reflect.setPrototypeOf(target, this.getPrototypeOf());
    return Reflect.preventExtensions(this.#real) && Reflect.preventExtensions(target);
  }
}
