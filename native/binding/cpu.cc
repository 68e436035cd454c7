#include "binding/parts.h"

namespace keytier::binding {

void ExportCpu(Napi::Object /*exports*/) {}

}  // namespace keytier::binding
