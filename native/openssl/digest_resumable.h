#pragma once

#include "openssl/digest.h"

namespace keytier::openssl {

extern const Resumable kMd5;
extern const Resumable kSha1;
extern const Resumable kSha224;
extern const Resumable kSha256;
extern const Resumable kSha384;
extern const Resumable kSha512;

}  // namespace keytier::openssl
