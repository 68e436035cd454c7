import { join } from "node:path";
import type { Task } from "../../util/task.js";
import { TokenClosedException, TokenUnavailableException } from "../errors.js";
import type { Folder } from "./folder.js";
import { openRecord, sealRecord, type Contents } from "./vault.js";

export const TOKEN_FILE = "token";
export const KEYS = "keys";
export const MASTERS = "masters";

/** The encrypted records of an unlocked embedded token. */
export class Records {
  readonly folder: Folder;
  readonly #tokenFile: Buffer;
  #root: Buffer | undefined;

  constructor(folder: Folder, tokenFile: Buffer, root: Buffer) {
    this.folder = folder;
    this.#tokenFile = tokenFile;
    this.#root = root;
  }

  /** The names in `KEYS` or `MASTERS`, less what editors and file managers leave there. */
  *list(subfolder: string): Task<string[]> {
    const names = yield* this.folder.list(subfolder);
    return names.filter((name) => /^[\da-f]{32,64}$/.test(name));
  }

  *read<About>(name: string): Task<Contents<About> | undefined> {
    const bytes = yield* this.folder.read(name);
    return bytes && openRecord(this.#rootKey(), name, bytes, join(this.folder.path, name));
  }

  /** False if the name is taken. */
  *add(name: string, contents: Contents<object>): Task<boolean> {
    yield* this.checkStillThere();
    return yield* this.folder.add(name, sealRecord(this.#rootKey(), name, contents));
  }

  /** A record that went into a folder which has since been replaced could never be opened. */
  *checkStillThere(): Task<void> {
    if ((yield* this.folder.read(TOKEN_FILE))?.equals(this.#tokenFile)) return;
    throw new TokenUnavailableException(
      "ERR_TOKEN_UNAVAILABLE",
      `The embedded token in ${this.folder.path} was removed or replaced after it was opened`,
    );
  }

  lock(): void {
    this.#root?.fill(0);
    this.#root = undefined;
  }

  #rootKey(): Buffer {
    if (this.#root === undefined) throw new TokenClosedException("The token has been closed");
    return this.#root;
  }
}
