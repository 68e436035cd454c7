// An AES key on one kernel. Input and output may overlap in any way. Sizes that a kernel can't
// take throw std::invalid_argument.
#pragma once

#include "cpu/kernel.h"

namespace keytier::cpu {

// A GCM message that comes in parts of any size. It is memory-safe whatever its bytes are.
struct Sealing {
  GcmState whole_blocks;  // Its text_size counts `pending` too.
  Block pending;          // the input of a block that is not yet whole
  Block pending_hash;     // the hash if the text ends with `pending`
};

class AesKey {
 public:
  AesKey(const Kernel& kernel, Bytes key);
  AesKey(const AesKey&) = default;
  AesKey& operator=(const AesKey&) = delete;
  ~AesKey() { Wipe(&schedule_, sizeof schedule_); }

  const Kernel& kernel() const { return kernel_; }

  void Run(Mode mode, bool encrypt, Bytes iv, Bytes input, uint8_t* output);

  // Writes the ciphertext, then the tag.
  void Seal(const AeadMessage& message, Bytes input, uint8_t* output);
  // Returns whether the tag matched. If not, the output is zeros.
  bool Open(const AeadMessage& message, Bytes sealed, uint8_t* output);
  // These do the same with an IV of 12 bytes and a tag of 16, for which they are compiled.
  void SealUsual(const uint8_t* iv, Bytes aad, Bytes input, uint8_t* output);
  bool OpenUsual(const uint8_t* iv, Bytes aad, Bytes sealed, uint8_t* output);

  // These take up to kMaxInterleaved messages, whose inputs and outputs are apart. A tag of 16
  // bytes follows each ciphertext. The output of a message that is not `authentic` is zeros.
  void SealAll(std::span<BatchMessage> messages);
  void OpenAll(std::span<BatchMessage> messages);

  void StartSealing(Sealing& sealing, const AeadMessage& message);
  void ContinueSealing(Sealing& sealing, Bytes input, uint8_t* output);
  void FinishSealing(Sealing& sealing, MutableBytes tag);

  // A decryption in parts starts with StartSealing too. Its plaintext comes before its tag is
  // checked, which only the callers of node:crypto's API expect.
  void ContinueOpening(Sealing& sealing, Bytes input, uint8_t* output);
  bool FinishOpening(Sealing& sealing, Bytes tag);

 private:
  void RunWhole(bool encrypt, const AeadMessage& message, Bytes text, uint8_t* output, Block tag);
  [[gnu::noinline]] void RunLong(bool encrypt, Bytes iv, Bytes aad, Bytes text, uint8_t* output,
                                 Block tag);
  void Start(GcmState& state, const AeadMessage& message);
  void Finish(GcmState& state, MutableBytes tag);
  void RunBatch(bool encrypt, std::span<BatchMessage> messages);
  void ContinueParts(Kernel::GcmText* run, Sealing& sealing, Bytes input, uint8_t* output);
  void RunWithinBlock(Kernel::GcmText* run, Sealing& sealing, const uint8_t* in, uint8_t* out,
                      size_t size);

  Schedule schedule_{};
  const Kernel& kernel_;
};

}  // namespace keytier::cpu
