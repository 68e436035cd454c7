import type { Path } from "../../support/paths.js";

/** The tier that runs HMAC on a path. The kernels have none. */
export const hmacTier = (path: Path) => (path.tier === "cpu" ? undefined : path.tier);
