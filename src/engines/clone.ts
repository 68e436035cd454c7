import { Exception, type ErrorCode } from "../errors.js";

/** The provider's implementation can't be copied. */
export class CloneNotSupportedException extends Exception {
  override readonly code: ErrorCode = "ERR_CLONE_NOT_SUPPORTED";
}
