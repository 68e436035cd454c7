// The arguments of a cipher call, which may be in the tier's key cache or its scratch buffers.
#pragma once

#include "binding/call.h"
#include "binding/key_cache.h"
#include "symmetric.h"

namespace keytier::binding {

// What one JavaScript thread keeps for a tier. Its size is fixed, however many keys there are.
template <typename Key>
class CipherState {
 public:
  // V8 keeps a typed array of up to 64 bytes on its heap, and moving it out for Node-API costs more
  // than a whole message. So JavaScript copies such an argument to a scratch buffer, and passes its
  // length instead. There is one buffer each for the IV, the AAD and the input.
  static constexpr size_t kScratchSize = 64;
  alignas(64) uint8_t scratch[3][kScratchSize] = {};
  // What a call leaves for JavaScript, which moves it out and wipes it at once.
  alignas(64) uint8_t result[kScratchSize] = {};
  // These last from call to call. JavaScript lends the first to one message for its AAD, and the
  // second to one message in parts for its state.
  alignas(64) uint8_t aad[256] = {};
  alignas(64) uint8_t progress[80] = {};
  KeyCache<Key, 256> keys;

  // Makes the state of this thread, and exports its buffers.
  static CipherState* Install(Napi::Object exports) {
    auto* const state = new CipherState;
    exports.Env().AddCleanupHook([state] { state->Release(); });
    state->Share(exports, "scratch", state->scratch, sizeof state->scratch);
    state->Share(exports, "result", state->result, sizeof state->result);
    state->Share(exports, "aad", state->aad, sizeof state->aad);
    state->Share(exports, "progress", state->progress, sizeof state->progress);
    return state;
  }

 private:
  void Share(Napi::Object exports, const char* name, void* memory, size_t size) {
    owners_++;
    exports.Set(name, Napi::ArrayBuffer::New(exports.Env(), memory, size,
                                             [this](Napi::Env, void*) { Release(); }));
  }

  void Release() {
    if (--owners_ == 0) delete this;
  }

  // The thread and each ArrayBuffer own the state, and any of them may end first.
  int owners_ = 1;
};

// It wipes the scratch buffers when the call ends.
template <typename Key>
class CipherCall : public Call {
 public:
  using Call::Call;
  CipherCall(const CipherCall&) = delete;
  CipherCall& operator=(const CipherCall&) = delete;
  // A compiler wipes 64 bytes with four stores, but more with a loop or a slow string instruction.
  ~CipherCall() {
    auto& [iv, aad, input] = state().scratch;
    Wipe(iv, sizeof iv);
    Wipe(aad, sizeof aad);
    Wipe(input, sizeof input);
  }

  Bytes iv(size_t index) const { return Read(index, state().scratch[0]); }
  Bytes aad(size_t index) const { return Read(index, state().scratch[1]); }
  Bytes input(size_t index) const { return Read(index, state().scratch[2]); }

  // Reads the IV, the AAD and the tag length from arguments 1 to 3.
  AeadMessage message() const {
    const size_t tag_size = size(3, kMaxTagSize);
    RequireTagSize(tag_size);
    return {iv(1), aad(2), tag_size};
  }

  // Returns the key whose handle is argument 0, or null if it was evicted. The call must then
  // return `undefined`, so that JavaScript loads the key again.
  Key* key() const { return state().keys.Find(size(0, kMaxSafeInteger)); }
  void RemoveKey() const { state().keys.Remove(size(0, kMaxSafeInteger)); }

  // Makes a key from the arguments of its constructor, and returns its handle.
  napi_value AddKey(const auto&... arguments) const {
    const size_t handle = state().keys.Add(std::make_unique<Key>(arguments...));
    return Napi::Number::New(env(), static_cast<double>(handle));
  }

 private:
  CipherState<Key>& state() const { return data<CipherState<Key>>(); }

  Bytes Read(size_t index, Bytes scratch) const {
    const std::optional<uint32_t> length = if_uint32(index);
    if (!length) return bytes(index);
    if (*length > scratch.size()) Refuse(index, "a length that fits the scratch buffer");
    return scratch.first(*length);
  }
};

}  // namespace keytier::binding
