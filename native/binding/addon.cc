#include <napi.h>

#include "binding/parts.h"
#include "openssl/imports.h"

namespace keytier::binding {
namespace {

// Raise this with any change to the exports, so that src/tiers/addon.ts refuses a stale binary.
constexpr int kInterfaceVersion = 8;

void AddPart(Napi::Object exports, const char* name, void (*fill)(Napi::Object)) {
  const Napi::Object part = Napi::Object::New(exports.Env());
  fill(part);
  exports.Set(name, part);
}

Napi::Object Initialize(Napi::Env /*env*/, Napi::Object exports) {
  exports.Set("interfaceVersion", kInterfaceVersion);
  AddPart(exports, "cpu", ExportCpu);
  AddPart(exports, "pkcs11", ExportPkcs11);
  if (const char* missing = openssl::MissingSymbol()) {
    exports.Set("missingOpenSslSymbol", missing);
    return exports;
  }
  AddPart(exports, "cipher", ExportOpenSslCipher);
  AddPart(exports, "digest", ExportOpenSslDigest);
  AddPart(exports, "pkey", ExportOpenSslPkey);
  AddPart(exports, "provider", ExportOpenSslProvider);
  return exports;
}

}  // namespace

NODE_API_MODULE(keytier, Initialize)

}  // namespace keytier::binding
