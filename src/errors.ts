/** Java's exceptions, with their names and hierarchy. docs/errors.md gives the usual causes. */

/** A stable name for a kind of failure. Messages may change between releases; codes don't. */
export type ErrorCode = `ERR_${string}`;

/** The root of everything that keytier throws. */
export class Exception extends Error {
  readonly code: ErrorCode = "ERR_KEYTIER";

  constructor(message?: string, options?: ErrorOptions) {
    super(message, options);
    Object.defineProperty(this, "name", {
      value: new.target.name,
      writable: true,
      configurable: true,
    });
  }
}

/** A fault of the calling program, or of the machine under it. */
export class RuntimeException extends Exception {
  override readonly code: ErrorCode = "ERR_RUNTIME";
}

/** An argument has the wrong type or is out of range. */
export class IllegalArgumentException extends RuntimeException {
  override readonly code: ErrorCode = "ERR_ILLEGAL_ARGUMENT";
}

/** A plain parameter, such as an operation mode or a key size, is not valid. */
export class InvalidParameterException extends IllegalArgumentException {
  override readonly code: ErrorCode = "ERR_INVALID_PARAMETER";
}

/** The object needs `init`, is busy with an async call, or its key was destroyed. */
export class IllegalStateException extends RuntimeException {
  override readonly code: ErrorCode = "ERR_ILLEGAL_STATE";
}

/** A required argument is `null` or `undefined`, where Java throws this. */
export class NullPointerException extends RuntimeException {
  override readonly code: ErrorCode = "ERR_NULL_POINTER";
}

/** The algorithm has no such operation. */
export class UnsupportedOperationException extends RuntimeException {
  override readonly code: ErrorCode = "ERR_UNSUPPORTED_OPERATION";
}

/** The provider, or the tier or token under it, failed. */
export class ProviderException extends RuntimeException {
  override readonly code: ErrorCode = "ERR_PROVIDER";
}

/** Encoded bytes are malformed, or can't be read or written. */
export class IOException extends Exception {
  override readonly code: ErrorCode = "ERR_IO";
}

/** The provider's implementation can't be copied. */
export class CloneNotSupportedException extends Exception {
  override readonly code: ErrorCode = "ERR_CLONE_NOT_SUPPORTED";
}

/** The root of the failures that come from algorithms, keys and data. */
export class GeneralSecurityException extends Exception {
  override readonly code: ErrorCode = "ERR_GENERAL_SECURITY";
}

/** No provider has the algorithm or mode, or the policy refuses it. */
export class NoSuchAlgorithmException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_NO_SUCH_ALGORITHM";
}

/** No provider has the padding for this algorithm and mode. */
export class NoSuchPaddingException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_NO_SUCH_PADDING";
}

/** No provider of that name is installed. */
export class NoSuchProviderException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_NO_SUCH_PROVIDER";
}

/** The root of the failures that concern a key. */
export class KeyException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_KEY";
}

/** The key has the wrong algorithm, size, encoding or uses. */
export class InvalidKeyException extends KeyException {
  override readonly code: ErrorCode = "ERR_INVALID_KEY";
}

/** A key specification is malformed, or does not fit the key factory. */
export class InvalidKeySpecException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_INVALID_KEY_SPEC";
}

/** The parameters are missing, or wrong for the algorithm. */
export class InvalidAlgorithmParameterException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_INVALID_ALGORITHM_PARAMETER";
}

/** A parameter specification does not fit an `AlgorithmParameters`. */
export class InvalidParameterSpecException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_INVALID_PARAMETER_SPEC";
}

/** The input's length is one that the cipher can't take. */
export class IllegalBlockSizeException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_ILLEGAL_BLOCK_SIZE";
}

/** The decrypted data is not padded properly: often a wrong key, IV or mode. */
export class BadPaddingException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_BAD_PADDING";
}

/** The tag does not match: the key, IV, AAD or ciphertext differs from the sender's. */
export class AEADBadTagException extends BadPaddingException {
  override readonly code: ErrorCode = "ERR_AEAD_BAD_TAG";
}

/** The output is too small. Nothing was consumed, so repeat the call with a larger one. */
export class ShortBufferException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_SHORT_BUFFER";
}

/** A digest can't be written where it was asked for. */
export class DigestException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_DIGEST";
}

/** A signature is malformed, or the `Signature` is not ready for the call. */
export class SignatureException extends GeneralSecurityException {
  override readonly code: ErrorCode = "ERR_SIGNATURE";
}
