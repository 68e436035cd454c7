#include "binding/parts.h"

namespace keytier::binding {

void ExportPkcs11(Napi::Object /*exports*/) {}

}  // namespace keytier::binding
