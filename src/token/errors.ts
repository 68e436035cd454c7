import { ProviderException, type ErrorCode } from "../errors.js";

/** The PKCS#11 call behind a failure, where there is one. */
export interface TokenErrorOptions extends ErrorOptions {
  readonly call?: string;
  readonly returnValue?: string;
}

/** A token failed, or refused what was asked. */
export class TokenException extends ProviderException {
  override readonly code: ErrorCode = "ERR_TOKEN";
  /** The function that failed, such as `C_Login`. */
  declare readonly call?: string;
  /** What it returned, such as `CKR_PIN_INCORRECT`. */
  declare readonly returnValue?: string;

  constructor(message: string, options: TokenErrorOptions = {}) {
    const { call, returnValue } = options;
    super(call === undefined ? message : `${message} (${call}: ${returnValue})`, options);
    if (call !== undefined) Object.assign(this, { call, returnValue });
  }
}

/** A `TokenException` that has one of several codes. */
class CodedTokenException<Code extends ErrorCode> extends TokenException {
  override readonly code: Code;

  constructor(code: Code, message: string, options?: TokenErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** The token can't be opened: its URI, its module, or its store is at fault. */
export class TokenOpenException extends CodedTokenException<
  | "ERR_TOKEN_URI"
  | "ERR_TOKEN_MODULE"
  | "ERR_TOKEN_NOT_FOUND"
  | "ERR_TOKEN_AMBIGUOUS"
  | "ERR_TOKEN_DAMAGED"
  | "ERR_TOKEN_VERSION"
> {}

/** The PIN is missing, wrong or locked, or a login was held back to keep it from locking. */
export class PinException extends CodedTokenException<
  "ERR_PIN_REQUIRED" | "ERR_PIN_INCORRECT" | "ERR_PIN_LOCKED" | "ERR_PIN_FINAL_TRY"
> {}

/** A label names no key, is taken, or names several. */
export class LabelException extends CodedTokenException<
  "ERR_LABEL_NOT_FOUND" | "ERR_LABEL_TAKEN" | "ERR_LABEL_AMBIGUOUS"
> {}

/** A key blob is malformed, was changed, or is of a newer format. */
export class KeyBlobException extends CodedTokenException<
  "ERR_BLOB_MALFORMED" | "ERR_BLOB_ALTERED" | "ERR_BLOB_VERSION"
> {}

/** A master key is not in this token, or is the current one and can't be retired. */
export class MasterKeyException extends CodedTokenException<
  "ERR_MASTER_NOT_FOUND" | "ERR_MASTER_CURRENT"
> {}

/** The token is away, slow or overloaded. The same call may work later. */
export class TokenUnavailableException extends CodedTokenException<
  "ERR_TOKEN_UNAVAILABLE" | "ERR_TOKEN_TIMEOUT" | "ERR_TOKEN_QUEUE_FULL"
> {}

/** The token lacks a mechanism, and it can't be built from those that the token has. */
export class MechanismException extends TokenException {
  override readonly code: ErrorCode = "ERR_TOKEN_MECHANISM";
}

/** The token has been closed. */
export class TokenClosedException extends TokenException {
  override readonly code: ErrorCode = "ERR_TOKEN_CLOSED";
}
