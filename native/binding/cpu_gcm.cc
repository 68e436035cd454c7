// AES-GCM with a 12-byte IV, in one call that takes only arrays. Node-API needs longer to read six
// numbers than a kernel needs for a short message, so JavaScript writes them to a control block.
#include "binding/cpu_gcm.h"

#include <bit>

namespace keytier::binding {
namespace {

using cpu::AesKey;
using cpu::Sealing;
using State = CipherState<AesKey>;

// The control block, which takes the place of the IV in the scratch buffers.
struct Control {
  double handle;
  uint8_t iv[12];
  uint32_t steps;
  uint32_t tag_size;
  uint32_t aad_size;
  uint32_t input_offset;
  uint32_t input_size;
  uint32_t output_offset;

  bool Has(uint32_t bits) const { return (steps & bits) == bits; }
};
static_assert(sizeof(Control) <= State::kScratchSize);
static_assert(sizeof(Sealing) == sizeof(State::progress));
static_assert(std::endian::native == std::endian::little, "The IV comes as little-endian words");

// The bits of `steps`. An encryption in parts has kStart in its first call and kFinish in its last.
enum Step : uint8_t {
  kStart = 1,
  kFinish = 2,
  kDecrypt = 4,
  kShortInput = 8,    // The input is in its scratch buffer, and not in argument 0.
  kShortOutput = 16,  // The output goes to State::result, and not to argument 1.
  kOwnAad = 32,       // The AAD is in argument 2, and not in State::aad.
  kOpening = 64,      // The parts are a decryption's. The input of the last is the tag alone.
  kOwnState = 128,    // The state is in argument 3, and not in State::progress.
};

// Returns the memory of a typed array. Asking for its type would add a tenth to a short message,
// and is not needed for safety, because no array has fewer bytes than elements.
[[gnu::always_inline]] inline MutableBytes ArrayAt(const Call& call, size_t index) {
  size_t length = 0;
  void* data = nullptr;
  if (napi_get_typedarray_info(call.env(), call[index], nullptr, &length, &data, nullptr,
                               nullptr) != napi_ok) {
    call.Refuse(index, "a Uint8Array");
  }
  return {static_cast<uint8_t*>(data), data == nullptr ? 0 : length};
}

// Most calls have no use for their last two arguments, so those are fetched only on demand.
class GcmCall : public CipherCall<AesKey> {
 public:
  GcmCall(napi_env env, napi_callback_info info) : CipherCall(env, info, 2), info_(info) {}

  [[gnu::noinline]] MutableBytes LaterArray(size_t index) const {
    return ArrayAt(Call(env(), info_, 4), index);
  }

 private:
  napi_callback_info info_;
};

bool Holds(Bytes whole, size_t offset, size_t size) {
  return offset <= whole.size() && size <= whole.size() - offset;
}

size_t OutputSize(const Control& control) {
  if (control.Has(kDecrypt)) return size_t{control.input_size} - control.tag_size;
  if (!control.Has(kFinish)) return control.input_size;
  return control.Has(kOpening) ? 0 : size_t{control.input_size} + control.tag_size;
}

bool RunPart(AesKey& key, const Control& control, const AeadMessage& message, Bytes input,
             uint8_t* output, Sealing& sealing) {
  if (control.Has(kStart)) key.StartSealing(sealing, message);
  if (control.Has(kOpening | kFinish)) return key.FinishOpening(sealing, input);
  if (control.Has(kOpening)) {
    key.ContinueOpening(sealing, input, output);
    return true;
  }
  if (!input.empty()) key.ContinueSealing(sealing, input, output);
  if (control.Has(kFinish)) key.FinishSealing(sealing, {output + input.size(), message.tag_size});
  return true;
}

// Runs all but a whole message with a full tag. Returns false if a tag did not match.
[[gnu::noinline]] bool RunUnusual(const GcmCall& call, AesKey& key, const Control& control,
                                  Bytes aad, Bytes input, uint8_t* output) {
  RequireTagSize(control.tag_size);
  const AeadMessage message{control.iv, aad, control.tag_size};
  if (control.Has(kDecrypt)) return key.Open(message, input, output);
  if (control.Has(kStart | kFinish) && !control.Has(kOpening)) {
    key.Seal(message, input, output);
    return true;
  }
  if (!control.Has(kOwnState)) {
    auto& lent = *reinterpret_cast<Sealing*>(call.data<State>().progress);
    return RunPart(key, control, message, input, output, lent);
  }
  const MutableBytes state = call.LaterArray(3);
  if (state.size() < sizeof(Sealing)) call.Refuse(3, "long enough");
  SealingCopy sealing(state.data());
  const bool authentic = RunPart(key, control, message, input, output, *sealing);
  sealing.StoreTo(state.data());
  return authentic;
}

// (input, output, aad, state). It returns false if a tag did not match. It does nothing, and
// returns `undefined`, if the key was evicted, and `null` if a range of the control block is not
// there.
napi_value Gcm(const GcmCall& call) {
  auto& state = call.data<State>();
  const auto& control = *reinterpret_cast<const Control*>(state.scratch[0]);
  Require(control.handle >= 0 && control.handle <= kMaxSafeInteger, "The handle is out of range");
  AesKey* const key = state.keys.Find(static_cast<int64_t>(control.handle));
  if (key == nullptr) return nullptr;

  const Bytes aads = control.Has(kOwnAad) ? call.LaterArray(2) : state.aad;
  const Bytes inputs = control.Has(kShortInput) ? state.scratch[2] : ArrayAt(call, 0);
  const MutableBytes outputs = control.Has(kShortOutput) ? state.result : ArrayAt(call, 1);
  if (!Holds(aads, 0, control.aad_size) ||
      !Holds(inputs, control.input_offset, control.input_size) ||
      !Holds(outputs, control.output_offset, OutputSize(control))) {
    return call.env().Null();
  }
  const Bytes aad = aads.first(control.aad_size);
  const Bytes input = inputs.subspan(control.input_offset, control.input_size);
  uint8_t* const output = outputs.data() + control.output_offset;

  bool authentic = true;
  const uint32_t step = control.steps & (kStart | kFinish | kDecrypt | kOpening);
  if (step == kDecrypt && control.tag_size == kMaxTagSize) {
    authentic = key->OpenUsual(control.iv, aad, input, output);
  } else if (step == (kStart | kFinish) && control.tag_size == kMaxTagSize) {
    key->SealUsual(control.iv, aad, input, output);
  } else {
    authentic = RunUnusual(call, *key, control, aad, input, output);
  }
  return Napi::Boolean::New(call.env(), authentic);
}

}  // namespace

void ExportDirectGcm(Napi::Object exports, State* state) { Export<Gcm>(exports, "gcm", state); }

}  // namespace keytier::binding
