import type { Link } from "./link.js";
import type { Profile } from "./mechanisms.js";
import type { ObjectCache } from "./object-cache.js";

/** What the parts of one open token share. */
export interface Context extends Profile {
  readonly link: Link;
  readonly cache: ObjectCache;
  /** Set once the token has refused our GCM IV, and filled a blank one with its own. */
  picksGcmIv: boolean;
}
