#include "binding/parts.h"

namespace keytier::binding {

void ExportOpenSslCipher(Napi::Object /*exports*/) {}

}  // namespace keytier::binding
