// The cpu tier. src/tiers/cpu/aes.ts declares these calls.
#include "binding/cipher_exports.h"
#include "binding/cpu_batch.h"
#include "binding/cpu_gcm.h"
#include "binding/parts.h"
#include "cpu/aes_key.h"
#include "cpu/detect.h"
#include "cpu/self_test.h"
#include "system/system.h"

namespace keytier::binding {
namespace {

using cpu::AesKey;
using cpu::Sealing;
using AesCall = CipherCall<AesKey>;

const std::vector<cpu::NamedKernel>& Kernels() {
  // It is never freed, because other threads may still be using it while the process exits.
  static const auto* const kernels = new std::vector(cpu::DetectKernels());
  return *kernels;
}

// (kernel)
napi_value SelfTest(const Call& call) {
  return Napi::Boolean::New(call.env(), cpu::PassesSelfTest(KernelAt(call, 0)));
}

// (kernel, key)
napi_value Load(const AesCall& call) { return call.AddKey(KernelAt(call, 0), call.input(1)); }

// (size). It leaves that many bytes from the operating system's generator in `result`, and
// returns whether it could.
napi_value Random(const Call& call) {
  auto& result = call.data<CipherState<AesKey>>().result;
  return Napi::Boolean::New(call.env(), system::FillRandom({result, call.size(0, sizeof result)}));
}

// Calls `step(key, sealing)` on the state that is argument `index`.
napi_value Advance(const AesCall& call, size_t index, auto step) {
  AesKey* const key = call.key();
  if (key == nullptr) return nullptr;
  uint8_t* const state = OutputAt(call, index, sizeof(Sealing));
  SealingCopy sealing(state);
  step(*key, *sealing);
  sealing.StoreTo(state);
  return Napi::Boolean::New(call.env(), true);
}

// (handle, iv, aad, tagLength, state)
napi_value StartSealing(const AesCall& call) {
  return Advance(call, 4,
                 [&](AesKey& key, Sealing& sealing) { key.StartSealing(sealing, call.message()); });
}

// (handle, state, input, output)
napi_value ContinueSealing(const AesCall& call) {
  return Advance(call, 1, [&](AesKey& key, Sealing& sealing) {
    const Bytes input = call.input(2);
    key.ContinueSealing(sealing, input, OutputAt(call, 3, input.size()));
  });
}

// (handle, state, tag)
napi_value FinishSealing(const AesCall& call) {
  return Advance(call, 1,
                 [&](AesKey& key, Sealing& sealing) { key.FinishSealing(sealing, call.bytes(2)); });
}

class SealingJob : public CipherJob {
 public:
  SealingJob(const AesKey& key, const SealingCopy& sealing) : key_(key), sealing_(sealing) {}

 private:
  bool Work(Bytes input, uint8_t* output) override {
    key_.ContinueSealing(*sealing_, input, output);
    return true;
  }

  Napi::Value Result(Napi::Env env) override {
    auto state = Napi::Uint8Array::New(env, sizeof(Sealing));
    sealing_.StoreTo(state.Data());
    return state;
  }

  AesKey key_;
  SealingCopy sealing_;
};

// (handle, state, input, output). It returns a promise of the next state.
napi_value ContinueSealingAsync(const AesCall& call) {
  const AesKey* const key = call.key();
  if (key == nullptr) return nullptr;
  const Bytes input = call.input(2);
  OutputAt(call, 3, input.size());
  const SealingCopy sealing(OutputAt(call, 1, sizeof(Sealing)));
  return CipherJob::Start(std::make_unique<SealingJob>(*key, sealing), input, call[3],
                          input.size());
}

}  // namespace

const cpu::Kernel& KernelAt(const Call& call, size_t index) {
  const size_t number = call.size(index, kMaxSafeInteger);
  if (number >= Kernels().size()) call.Refuse(index, "the number of a kernel");
  return *Kernels()[number].kernel;
}

void ExportCpu(Napi::Object exports) {
  Napi::Array names = Napi::Array::New(exports.Env());
  for (uint32_t i = 0; i < Kernels().size(); i++) names.Set(i, Kernels()[i].name);
  exports.Set("kernels", names);
  Export<SelfTest>(exports, "selfTest");

  auto* const state = CipherExports<AesKey>::Install(exports);
  ExportCpuBatch(exports, state);
  ExportAsyncGcm(exports, state);
  Export<Load>(exports, "load", state);
  Export<Random>(exports, "random", state);
  ExportDirectGcm(exports, state);
  Export<StartSealing>(exports, "startSealing", state);
  Export<ContinueSealing>(exports, "continueSealing", state);
  Export<ContinueSealingAsync>(exports, "continueSealingAsync", state);
  Export<FinishSealing>(exports, "finishSealing", state);
}

}  // namespace keytier::binding
