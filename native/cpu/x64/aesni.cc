// AES-NI and PCLMULQDQ in their SSE encodings, which run from Westmere on.
#include "cpu/generic/make_kernel.h"
#include "cpu/x64/xmm.h"

namespace keytier::cpu {

constinit const Kernel kAesNi = MakeKernel<Xmm>();

}  // namespace keytier::cpu
