#include "binding/parts.h"

namespace keytier::binding {

void ExportOpenSslDigest(Napi::Object /*exports*/) {}

}  // namespace keytier::binding
