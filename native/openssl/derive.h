// The derivations that repeat an HMAC under one key. The callers have checked every size.
#pragma once

#include "openssl/digest.h"

namespace keytier::openssl {

// RFC 5869, section 2.3. The output is at most 255 digests long.
void HkdfExpand(const Digest& digest, const HmacKey& prk, Bytes info, MutableBytes output);

// RFC 8018, section 5.2. `count` is at least 1, and the output is under 2^32 digests long.
void Pbkdf2(const Digest& digest, const HmacKey& password, Bytes salt, size_t count,
            MutableBytes output);

}  // namespace keytier::openssl
