// The ciphers of the openssl tier. src/tiers/openssl/evp-cipher.ts declares these calls.
#include "binding/cipher_calls.h"
#include "binding/parts.h"
#include "openssl/cipher.h"

namespace keytier::binding {
namespace {

using openssl::CipherAlgorithms;
using openssl::CipherContext;
using openssl::CipherKey;
using Desk = CipherDesk<CipherKey>;

constexpr size_t kMaxRc2Bits = 1024;
constexpr size_t kMaxSkip = size_t{1} << 20;

const openssl::CipherAlgorithm& AlgorithmAt(const Call& call, size_t index) {
  return CipherAlgorithms()[call.size(index, CipherAlgorithms().size() - 1)];
}

// (algorithm, use)
napi_value Offers(const Call& call) {
  const size_t use = call.size(1, openssl::kUseCount - 1);
  return Napi::Boolean::New(call.env(), FindCipher(AlgorithmAt(call, 0), use) != nullptr);
}

// (algorithm, key, effectiveBits)
napi_value Load(const Call& call) {
  const Desk::Visit visit(call);
  return visit.Load(AlgorithmAt(call, 0), visit.bytes(1, Desk::kText), call.size(2, kMaxRc2Bits));
}

// A stream is a message in parts. EVP can't put its state into bytes, so it holds a context.
constexpr napi_type_tag kStreamTag = {0x6b65797469657201, 0x9c1e5a3b7d04f268};

Napi::Value NewStream(Napi::Env env, CipherContext context) {
  const auto stream = Napi::External<CipherContext>::New(
      env, new CipherContext(std::move(context)),
      [](Napi::Env /*env*/, CipherContext* held) { delete held; });
  stream.TypeTag(&kStreamTag);
  return stream;
}

CipherContext& StreamAt(const Call& call, size_t index) {
  const auto stream = call[index].As<Napi::External<CipherContext>>();
  if (!call[index].IsExternal() || !stream.CheckTypeTag(&kStreamTag)) {
    call.Refuse(index, "a stream");
  }
  return *stream.Data();
}

CipherContext& OpenStreamAt(const Call& call, size_t index) {
  CipherContext& context = StreamAt(call, index);
  if (!context) call.Refuse(index, "a stream that has not ended");
  return context;
}

// (ticket, iv, aad, tagLength)
napi_value StartSealing(const Call& call) {
  const Desk::Visit visit(call);
  CipherKey* const key = visit.key();
  if (key == nullptr) return nullptr;
  return NewStream(call.env(), key->StartSealing(visit.message()));
}

// (ticket, position)
napi_value StartRc4(const Call& call) {
  const Desk::Visit visit(call);
  CipherKey* const key = visit.key();
  if (key == nullptr) return nullptr;
  CipherContext context = key->StartRc4();
  context.Skip(call.size(1, kMaxSkip));
  return NewStream(call.env(), std::move(context));
}

// (stream, input, output)
napi_value Update(const Call& call) {
  const Desk::Visit visit(call);
  const Bytes input = visit.bytes(1, Desk::kText);
  OpenStreamAt(call, 0).Update(input, OutputAt(call, 2, input.size()));
  return nullptr;
}

class StreamJob : public CipherJob {
 public:
  explicit StreamJob(CipherContext context) : context_(std::move(context)) {}

 private:
  bool Work(Bytes input, uint8_t* output) override {
    context_.Update(input, output);
    return true;
  }
  Napi::Value Result(Napi::Env env) override { return NewStream(env, std::move(context_)); }

  CipherContext context_;
};

// (stream, input, output). It ends the stream, and gives a promise of one that goes on.
napi_value UpdateLater(const Call& call) {
  const Bytes input = call.bytes(1);
  OutputAt(call, 2, input.size());
  return CipherJob::Start(std::make_unique<StreamJob>(std::move(OpenStreamAt(call, 0))), input,
                          call[2], input.size());
}

// (stream, tag)
napi_value FinishSealing(const Call& call) {
  CipherContext context = std::move(OpenStreamAt(call, 0));
  context.FinishSealing(call.bytes(1));
  return nullptr;
}

// (stream)
napi_value End(const Call& call) {
  StreamAt(call, 0) = {};
  return nullptr;
}

}  // namespace

void ExportOpenSslCipher(Napi::Object exports) {
  Napi::Array names = Napi::Array::New(exports.Env());
  for (uint32_t i = 0; i < CipherAlgorithms().size(); i++) names.Set(i, CipherAlgorithms()[i].name);
  exports.Set("algorithms", names);
  Export<Offers>(exports, "offers");

  Desk* const desk = Desk::Install(exports);
  CipherCalls<CipherKey>::ExportAll(exports, desk);
  Export<Load>(exports, "load", desk);
  Export<StartSealing>(exports, "startSealing", desk);
  Export<StartRc4>(exports, "startRc4", desk);
  Export<Update>(exports, "update", desk);
  Export<UpdateLater>(exports, "updateLater");
  Export<FinishSealing>(exports, "finishSealing");
  Export<End>(exports, "end");
}

}  // namespace keytier::binding
