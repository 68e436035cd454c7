// The calls that the ciphers of the cpu and openssl tiers share. `Key` is cpu::AesKey or
// openssl::CipherKey, and src/tiers/native-cipher.ts is the other side.
#pragma once

#include "binding/cipher_desk.h"
#include "binding/cipher_job.h"
#include "key_wrap.h"

namespace keytier::binding {

// The place for `size` bytes at `offset` in the Uint8Array that is argument `index`.
inline uint8_t* OutputAt(const Call& call, size_t index, size_t size, size_t offset = 0) {
  const MutableBytes output = call.bytes(index);
  if (offset > output.size() || size > output.size() - offset) call.Refuse(index, "long enough");
  return output.data() + offset;
}

// Starts a job that calls `work(input, output)`, and delivers to argument `index`. What `work`
// captures are copies, so the key may be destroyed meanwhile.
template <typename Function>
napi_value StartJob(const Call& call, Bytes input, size_t index, size_t size, Function work) {
  class Job : public CipherJob {
   public:
    explicit Job(Function&& work) : work_(std::move(work)) {}

   private:
    bool Work(Bytes text, uint8_t* output) override { return work_(text, output); }
    Function work_;
  };
  OutputAt(call, index, size);
  return CipherJob::Start(std::make_unique<Job>(std::move(work)), input, call[index], size);
}

template <typename Key>
struct CipherCalls {
  using Desk = CipherDesk<Key>;
  using Visit = typename Desk::Visit;

  static void ExportAll(Napi::Object exports, Desk* desk) {
    Export<Forget>(exports, "forget", desk);
    Export<Run<false>>(exports, "run", desk);
    Export<Run<true>>(exports, "runLater", desk);
    Export<Aead<true>>(exports, "seal", desk);
    Export<Aead<false>>(exports, "open", desk);
    Export<AeadLater<true>>(exports, "sealLater", desk);
    Export<AeadLater<false>>(exports, "openLater", desk);
  }

  // (ticket)
  static napi_value Forget(const Call& call) {
    Visit(call).Forget();
    return nullptr;
  }

  // (ticket, mode, encrypt, iv, input, output)
  template <bool kLater>
  static napi_value Run(const Call& call) {
    const Visit visit(call);
    Key* const key = visit.key();
    if (key == nullptr) return nullptr;
    const size_t mode = call.size(1, kKeyWrap);
    const bool encrypt = call.flag(2);
    const Bytes iv = visit.bytes(3, Desk::kIv);
    const Bytes input = visit.bytes(4, Desk::kText);
    if constexpr (kLater) {
      return StartJob(call, input, 5, input.size(),
                      [=, key = *key, iv = CopyOf(iv)](Bytes text, uint8_t* output) mutable {
                        RunMode(key, mode, encrypt, iv, text, output);
                        return true;
                      });
    } else {
      RunMode(*key, mode, encrypt, iv, input, OutputAt(call, 5, input.size()));
      return Napi::Boolean::New(call.env(), true);
    }
  }

  // (ticket, iv, aad, tagLength, input, output, offset)
  template <bool kSeal>
  static napi_value Aead(const Call& call) {
    const Visit visit(call);
    Key* const key = visit.key();
    if (key == nullptr) return nullptr;
    const AeadMessage message = visit.message();
    const Bytes input = visit.bytes(4, Desk::kText);
    uint8_t* const output =
        OutputAt(call, 5, OutputSize<kSeal>(message, input), call.size(6, kMaxSafeInteger));
    return Napi::Boolean::New(call.env(), Apply<kSeal>(*key, message, input, output));
  }

  // (ticket, iv, aad, tagLength, input, output)
  template <bool kSeal>
  static napi_value AeadLater(const Call& call) {
    const Visit visit(call);
    Key* const key = visit.key();
    if (key == nullptr) return nullptr;
    const AeadMessage message = visit.message();
    const Bytes input = visit.bytes(4, Desk::kText);
    return StartJob(call, input, 5, OutputSize<kSeal>(message, input),
                    [key = *key, iv = CopyOf(message.iv), aad = CopyOf(message.aad),
                     tag_size = message.tag_size](Bytes text, uint8_t* output) mutable {
                      return Apply<kSeal>(key, {iv, aad, tag_size}, text, output);
                    });
  }

 private:
  // JavaScript numbers key wrapping after the modes that a `Key` runs by itself.
  static constexpr size_t kKeyWrap = kModeCount;

  static void RunMode(Key& key, size_t mode, bool encrypt, Bytes iv, Bytes input, uint8_t* output) {
    if (mode == kKeyWrap) return PermuteFrame(key, encrypt, input, output);
    key.Run(static_cast<Mode>(mode), encrypt, iv, input, output);
  }

  template <bool kSeal>
  static size_t OutputSize(const AeadMessage& message, Bytes input) {
    return kSeal ? input.size() + message.tag_size : TextOf(message, input).size();
  }

  template <bool kSeal>
  static bool Apply(Key& key, const AeadMessage& message, Bytes input, uint8_t* output) {
    if (!kSeal) return key.Open(message, input, output);
    key.Seal(message, input, output);
    return true;
  }
};

}  // namespace keytier::binding
