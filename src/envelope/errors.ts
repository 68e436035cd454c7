import { GeneralSecurityException } from "../errors.js";

type EnvelopeErrorCode =
  | "ERR_ENVELOPE_MALFORMED"
  | "ERR_ENVELOPE_VERSION"
  | "ERR_ENVELOPE_TRUNCATED"
  | "ERR_ENVELOPE_ALTERED"
  | "ERR_ENVELOPE_KEY";

/** The data is no envelope, is of a newer format, was cut or changed, or is another key's. */
export class EnvelopeException extends GeneralSecurityException {
  override readonly code: EnvelopeErrorCode;

  constructor(code: EnvelopeErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

export function truncated(where: string): EnvelopeException {
  return new EnvelopeException("ERR_ENVELOPE_TRUNCATED", `The envelope is cut short ${where}`);
}
