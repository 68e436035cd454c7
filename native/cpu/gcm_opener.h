// Opens one GCM message (NIST SP 800-38D) in two passes: GHASH checks the tag, and counter mode
// then decrypts. They may run on different threads, one at a time.
#pragma once

#include <algorithm>

#include "cpu/aes_key.h"
#include "cpu/ghash.h"

namespace keytier::cpu {

class GcmOpener {
 public:
  // For such a message GCM's counter of 32 bits never wraps, so it is CTR's.
  static bool Takes(const AeadMessage& message, uint64_t size) {
    return message.iv.size() == kIvSize && size <= (uint64_t{1} << 35);
  }

  // It keeps copies of its arguments.
  GcmOpener(const AesKey& key, const AeadMessage& message)
      : key_(key), iv_(CopyOf(message.iv)), aad_(CopyOf(message.aad)), tag_size_(message.tag_size) {
    Require(iv_.size() == kIvSize, "The IV must have 12 bytes");
  }

  // Takes the ciphertext and its tag, which it compares in constant time.
  bool IsAuthentic(Bytes sealed) {
    const Bytes ciphertext = TextOf({iv_, aad_, tag_size_}, sealed);
    Block expected = {};
    Hash(ciphertext, expected);
    RunCounter(1, expected, expected);
    uint32_t difference = 0;
    for (size_t i = 0; i < tag_size_; i++) {
      difference |= expected[i] ^ sealed[ciphertext.size() + i];
      asm("" : "+r"(difference));  // so that the compiler can't stop at the first difference
    }
    Wipe(expected, sizeof expected);
    return difference == 0;
  }

  // Decrypts the part of the ciphertext that starts at `offset`, a multiple of a block.
  void Decrypt(size_t offset, Bytes part, uint8_t* output) {
    RunCounter(2 + offset / kBlockSize, part, output);
  }

 private:
  static constexpr size_t kIvSize = 12;

  static void StoreBigEndian(uint64_t number, MutableBytes bytes) {
    for (size_t i = bytes.size(); i-- > 0; number >>= 8) bytes[i] = static_cast<uint8_t>(number);
  }

  void Hash(Bytes ciphertext, Block hash) {
    Block hash_key = {};
    key_.Run(Mode::kEcb, true, {}, hash_key, hash_key);
    Block sizes;
    StoreBigEndian(uint64_t{8} * aad_.size(), {sizes, 8});
    StoreBigEndian(uint64_t{8} * ciphertext.size(), {sizes + 8, 8});
    for (const Bytes part : {Bytes(aad_), ciphertext, Bytes(sizes)}) {
      Ghash(key_.kernel(), hash_key, hash, part);
    }
    Wipe(hash_key, sizeof hash_key);
  }

  void RunCounter(uint64_t first, Bytes input, uint8_t* output) {
    Block counter;
    std::copy_n(iv_.data(), kIvSize, counter);
    StoreBigEndian(first, {counter + kIvSize, kBlockSize - kIvSize});
    key_.Run(Mode::kCtr, true, counter, input, output);
  }

  AesKey key_;
  SecretBytes iv_;
  SecretBytes aad_;
  size_t tag_size_;
};

}  // namespace keytier::cpu
