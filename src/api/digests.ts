export { CloneNotSupportedException } from "../engines/clone.js";
export { Mac } from "../engines/mac.js";
export { MacSpi } from "../engines/mac-spi.js";
export { MessageDigest } from "../engines/message-digest.js";
export { MessageDigestSpi } from "../engines/message-digest-spi.js";
