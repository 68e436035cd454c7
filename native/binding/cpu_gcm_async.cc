// A whole AES-GCM message in an async call, on a kernel that is about as fast as memory.
//
// A job passes over its text three times: to copy it in, to work on it, and to copy it out. With
// such a kernel, a slice costs the event loop about the same whether it is copied or enciphered.
// So these jobs encipher it on its way out, and the pool does only what must come before.
#include "binding/cipher_exports.h"
#include "binding/cpu_batch.h"
#include "cpu/gcm_opener.h"

namespace keytier::binding {
namespace {

using cpu::AesKey;
using cpu::GcmOpener;

class SealJob : public CipherJob {
 public:
  SealJob(const AesKey& key, const AeadMessage& message)
      : key_(key),
        iv_(CopyOf(message.iv)),
        aad_(CopyOf(message.aad)),
        tag_size_(message.tag_size) {}
  ~SealJob() override { Wipe(&sealing_, sizeof sealing_); }

 private:
  bool Work(Bytes plaintext, uint8_t* /*text*/) override {
    text_size_ = plaintext.size();
    key_.StartSealing(sealing_, {iv_, aad_, tag_size_});
    return true;
  }

  void CopyOut(size_t offset, Bytes slice, uint8_t* output) override {
    const size_t size = std::min(slice.size(), text_size_ - offset);
    key_.ContinueSealing(sealing_, slice.first(size), output);
    if (size < slice.size()) key_.FinishSealing(sealing_, {output + size, tag_size_});
  }

  AesKey key_;
  SecretBytes iv_;
  SecretBytes aad_;
  size_t tag_size_;
  size_t text_size_ = 0;
  cpu::Sealing sealing_{};
};

// No plaintext exists until the tag has matched, and none ever lies in the job's memory.
class OpenJob : public CipherJob {
 public:
  OpenJob(const AesKey& key, const AeadMessage& message)
      : CipherJob(/*leaves_ciphertext=*/true), opener_(key, message) {}

 private:
  bool Work(Bytes sealed, uint8_t* /*text*/) override { return opener_.IsAuthentic(sealed); }

  void CopyOut(size_t offset, Bytes slice, uint8_t* output) override {
    opener_.Decrypt(offset, slice, output);
  }

  GcmOpener opener_;
};

// (handle, iv, aad, tagLength, input, output)
template <bool kSeal>
napi_value GcmAsync(const CipherCall<AesKey>& call) {
  const AesKey* const key = call.key();
  if (key == nullptr) return nullptr;
  const AeadMessage message = call.message();
  const Bytes input = call.input(4);
  const bool keeps_up_with_memory = key->kernel().lanes > 1;
  if (!keeps_up_with_memory || !GcmOpener::Takes(message, input.size())) {
    return CipherExports<AesKey>::AeadAsync<kSeal>(call);
  }

  const size_t size = kSeal ? input.size() + message.tag_size : TextOf(message, input).size();
  OutputAt(call, 5, size);
  using Job = std::conditional_t<kSeal, SealJob, OpenJob>;
  return CipherJob::Start(std::make_unique<Job>(*key, message), input, call[5], size);
}

}  // namespace

void ExportAsyncGcm(Napi::Object exports, CipherState<AesKey>* state) {
  Export<GcmAsync<true>>(exports, "sealAsync", state);
  Export<GcmAsync<false>>(exports, "openAsync", state);
}

}  // namespace keytier::binding
