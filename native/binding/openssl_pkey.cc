#include "binding/parts.h"

namespace keytier::binding {

void ExportOpenSslPkey(Napi::Object /*exports*/) {}

}  // namespace keytier::binding
