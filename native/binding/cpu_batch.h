// What cpu.cc, cpu_batch.cc and cpu_gcm_async.cc need of each other.
#pragma once

#include "binding/cipher_call.h"
#include "cpu/aes_key.h"

namespace keytier::binding {

// Returns the kernel whose number is argument `index`.
const cpu::Kernel& KernelAt(const Call& call, size_t index);

void ExportCpuBatch(Napi::Object exports, CipherState<cpu::AesKey>* state);

// Replaces the `sealAsync` and `openAsync` of CipherExports.
void ExportAsyncGcm(Napi::Object exports, CipherState<cpu::AesKey>* state);

}  // namespace keytier::binding
