// A kernel is AES and its modes for one instruction set: the templates of generic/, compiled over
// that set's vectors.
//
// A kernel's file is compiled with flags that not every CPU can run, and the linker keeps just one
// copy of each inline function. So such a file defines nothing with external linkage but its
// Kernel, and calls no inline function that another file could have too, the standard library's
// included. That is why this interface has pointers, not spans.
#pragma once

#include "symmetric.h"

namespace keytier::cpu {

constexpr size_t kBlockSize = 16;
constexpr size_t kMaxRounds = 14;
constexpr size_t kMaxLanes = 4;  // blocks in the widest vector
constexpr size_t kBatch = 8;     // vectors in flight, to hide the latency of a round
constexpr size_t kMaxPowers = kBatch * kMaxLanes;

using Block = uint8_t[kBlockSize];

// All that is derived from a key. It starts as zeros, and the kernel fills in what a message needs
// when it first needs it, so one thread may use it at a time.
struct alignas(64) Schedule {
  // The powers of GHASH's key, falling to H^1 at kMaxPowers - 1. The rest is there so that a vector
  // can be loaded from any power.
  Block powers[kMaxPowers + kMaxLanes];
  Block folded_powers[kMaxPowers + kMaxLanes];  // the XOR of each one's halves
  Block encryption_keys[kMaxRounds + 1];
  Block decryption_keys[kMaxRounds + 1];
  size_t rounds;
  size_t power_count;
  bool can_decrypt;
};

// A GCM message in progress. Any bytes are a safe state.
struct GcmState {
  Block first_counter;  // J0, with its bytes reversed
  Block hash;
  uint64_t aad_size;
  uint64_t text_size;
};

constexpr size_t kMaxInterleaved = 16;                     // messages in one call
constexpr size_t kBatchOverread = kMaxLanes * kBlockSize;  // bytes

// One whole GCM message among several. A kernel may read kBatchOverread bytes past the ends of
// `aad` and `in`, and makes no use of them.
struct BatchMessage {
  uint8_t iv[12];
  bool authentic;
  const uint8_t* aad;
  size_t aad_size;
  const uint8_t* in;
  uint8_t* out;
  size_t size;
  Block tag;  // what the kernel computed
};

// Input and output are the same or apart. No branch or address depends on a key or a text.
struct Kernel {
  using GcmText = void(Schedule&, GcmState&, const uint8_t* in, uint8_t* out, size_t size);
  using GcmShort = void(Schedule&, const uint8_t* iv, const uint8_t* aad, size_t aad_size,
                        const uint8_t* in, uint8_t* out, size_t size, Block tag);
  using GcmBatch = void(Schedule&, BatchMessage* const* messages, size_t count);

  size_t lanes;  // blocks in a vector
  // The key has 16, 24 or 32 bytes.
  void (*expand_key)(Schedule&, const uint8_t* key, size_t size);
  // ECB and CBC take whole blocks only.
  void (*run)(Schedule&, Mode, bool encrypt, const Block iv, const uint8_t* in, uint8_t* out,
              size_t size);
  void (*gcm_start)(Schedule&, GcmState&, const uint8_t* iv, size_t iv_size, const uint8_t* aad,
                    size_t aad_size);
  // Whole blocks, except in a message's last call.
  GcmText* gcm_encrypt;
  GcmText* gcm_decrypt;
  void (*gcm_finish)(Schedule&, const GcmState&, Block tag);
  // A whole message with a 12-byte IV. Its AAD and text together have at most `short_blocks`
  // blocks, where each counts a partial block as one.
  GcmShort* gcm_encrypt_short;
  GcmShort* gcm_decrypt_short;
  size_t short_blocks;
  // Up to kMaxInterleaved messages. In each, the AAD and the text have fewer than kMaxPowers blocks
  // between them, and `in` and `out` are apart.
  GcmBatch* gcm_encrypt_batch;
  GcmBatch* gcm_decrypt_batch;
  // GHASH under any key. The schedule starts as zeros, and is only room for the key's powers.
  void (*ghash)(Schedule&, const Block key, Block hash, const uint8_t* data, size_t size);
};

#if defined(__x86_64__)
extern const Kernel kVaes512;
extern const Kernel kVaes256;
extern const Kernel kAesNi;
#elif defined(__aarch64__)
extern const Kernel kArmV8;
#endif

}  // namespace keytier::cpu
