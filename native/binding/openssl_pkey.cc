// Parsed keys sit in a fixed table of slots, one table for each JavaScript thread. JavaScript says
// which key goes where, so the memory is bounded without the help of any finalizer.
#include <array>
#include <climits>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>

#include "binding/call.h"
#include "binding/parts.h"
#include "openssl/pkey.h"

namespace keytier::binding {
namespace {

using openssl::Pkey;
using openssl::PkeyContext;
using openssl::PkeyOperation;
using openssl::PkeyScheme;

constexpr size_t kSlotCount = 1024;

struct Slot {
  Pkey key;
  bool is_private = false;
  PkeyScheme scheme;
  std::optional<PkeyContext> context;
};

using Slots = std::array<std::unique_ptr<Slot>, kSlotCount>;

std::unique_ptr<Slot>& SlotOf(const Call& call) {
  return call.data<Slots>()[call.size(0, kSlotCount - 1)];
}

Slot& LoadedSlot(const Call& call) {
  const auto& slot = SlotOf(call);
  if (!slot) call.Refuse(0, "a slot that holds a key");
  return *slot;
}

PkeyContext& ContextOf(const Call& call, Slot& slot) {
  if (!slot.context) call.Refuse(0, "a slot that is prepared");
  return *slot.context;
}

// OpenSSL keeps many lengths in an int.
Bytes InputOf(const Call& call, size_t index) {
  const Bytes bytes = call.bytes(index);
  if (bytes.size() > INT_MAX) call.Refuse(index, "shorter than 2 GiB");
  return bytes;
}

// Whether a typed array is over a SharedArrayBuffer, which can't be detached, shrunk or moved.
bool IsShared(const Call& call, size_t index) {
  napi_value buffer = nullptr;
  bool is_plain = true;
  napi_get_typedarray_info(call.env(), call[index], nullptr, nullptr, nullptr, &buffer, nullptr);
  napi_is_arraybuffer(call.env(), buffer, &is_plain);
  return !is_plain;
}

// A verdict for verifying; otherwise the bytes, or null for refused data.
Napi::Value ToResult(Napi::Env env, PkeyOperation operation,
                     const std::optional<SecretBytes>& output) {
  if (operation == PkeyOperation::kVerify) return Napi::Boolean::New(env, output.has_value());
  if (!output) return env.Null();
  if (output->empty()) return Napi::Buffer<uint8_t>::New(env, 0);
  return Napi::Buffer<uint8_t>::Copy(env, output->data(), output->size());
}

// One operation on libuv's pool. It owns all that it reads, so the slot is free to change.
class Job : public Napi::AsyncWorker {
 public:
  Job(const Call& call, const Slot& slot)
      : Napi::AsyncWorker(call.env(), "keytier.pkey"),
        key_(openssl::Share(slot.key)),
        scheme_(slot.scheme),
        input_(InputOf(call, 1)) {
    const Bytes signature = InputOf(call, 2);
    signature_.assign(signature.begin(), signature.end());
    // Copying a long EdDSA message would hold up the event loop, so it comes in shared memory.
    if (IsShared(call, 1)) {
      pinned_ = Napi::Persistent(call[1].As<Napi::Object>());
    } else {
      copy_.assign(input_.begin(), input_.end());
      input_ = copy_;
    }
  }

  Napi::Promise Start() {
    const Napi::Promise promise = outcome_.emplace(Env()).Promise();
    Queue();
    return promise;
  }

 private:
  void Execute() override {
    output_ = PkeyContext(std::move(key_), scheme_).Run(input_, signature_);
  }
  void OnOK() override {
    if (outcome_) outcome_->Resolve(ToResult(Env(), scheme_.operation, output_));
  }
  void OnError(const Napi::Error& error) override {
    if (outcome_) outcome_->Reject(error.Value());
  }

  Pkey key_;
  PkeyScheme scheme_;
  Bytes input_;
  SecretBytes copy_;
  Napi::ObjectReference pinned_;
  std::vector<uint8_t> signature_;
  std::optional<SecretBytes> output_;
  std::optional<Napi::Promise::Deferred> outcome_;
};

// load(slot, type, der, isPrivate): whether OpenSSL took the key. The slot's old key is dropped.
napi_value Load(const Call& call) {
  auto& slot = SlotOf(call);
  slot.reset();
  const bool is_private = call.flag(3);
  if (Pkey key = openssl::ParsePkey(call.text(1), InputOf(call, 2), is_private)) {
    slot = std::make_unique<Slot>();
    slot->key = std::move(key);
    slot->is_private = is_private;
  }
  return Napi::Boolean::New(call.env(), slot != nullptr);
}

// drop(slot). OpenSSL wipes the key once the jobs that share it have ended.
napi_value Drop(const Call& call) {
  SlotOf(call).reset();
  return nullptr;
}

// prepare(slot, operation, padding, digest, mgfDigest, saltLength, label)
napi_value Prepare(const Call& call) {
  Slot& slot = LoadedSlot(call);
  slot.context.reset();
  const auto operation =
      static_cast<PkeyOperation>(call.size(1, static_cast<size_t>(PkeyOperation::kDerive)));
  // Some versions of OpenSSL follow a null pointer when the private half is missing.
  const bool is_public =
      operation == PkeyOperation::kVerify || operation == PkeyOperation::kEncrypt;
  if (!is_public && !slot.is_private) call.Refuse(1, "an operation of a public key");
  const Bytes label = InputOf(call, 6);
  slot.scheme = {
      .operation = operation,
      .padding = call.text(2),
      .digest = call.text(3),
      .mgf_digest = call.text(4),
      .salt_length = static_cast<int>(call.size(5, UINT16_MAX)),
      .label = {label.begin(), label.end()},
  };
  slot.context.emplace(openssl::Share(slot.key), slot.scheme);
  return nullptr;
}

// run(slot, input, signature)
napi_value Run(const Call& call) {
  Slot& slot = LoadedSlot(call);
  const auto output = ContextOf(call, slot).Run(InputOf(call, 1), InputOf(call, 2));
  return ToResult(call.env(), slot.scheme.operation, output);
}

// runAsync(slot, input, signature)
napi_value RunAsync(const Call& call) {
  Slot& slot = LoadedSlot(call);
  ContextOf(call, slot);
  auto job = std::make_unique<Job>(call, slot);
  const Napi::Promise promise = job->Start();
  std::ignore = job.release();  // a queued job deletes itself
  return promise;
}

}  // namespace

void ExportOpenSslPkey(Napi::Object exports) {
  auto* slots = new Slots();
  exports.Env().AddCleanupHook([](Slots* table) { delete table; }, slots);
  exports.Set("slotCount", kSlotCount);
  Export<Load>(exports, "load", slots);
  Export<Drop>(exports, "drop", slots);
  Export<Prepare>(exports, "prepare", slots);
  Export<Run>(exports, "run", slots);
  Export<RunAsync>(exports, "runAsync", slots);
}

}  // namespace keytier::binding
