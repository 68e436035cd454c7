#include "cpu/aes_key.h"

#include <algorithm>

// Marks a value that is computed from secrets but may be public. The constant-time test defines it.
#ifndef KEYTIER_DECLASSIFY
#define KEYTIER_DECLASSIFY(value)
#endif

namespace keytier::cpu {
namespace {

// In a longer message, GCM's counter would wrap to the block that encrypts the tag.
constexpr uint64_t kMaxGcmText = (uint64_t{1} << 36) - 32;

void RequireGcmRoom(uint64_t done, size_t more) {
  Require(done <= kMaxGcmText && more <= kMaxGcmText - done, "The message is too long for GCM");
}

size_t BlocksIn(Bytes bytes) { return (bytes.size() + kBlockSize - 1) / kBlockSize; }

bool EqualInConstantTime(const Block a, const Block b) {
  uint64_t x[2];
  uint64_t y[2];
  std::memcpy(x, a, kBlockSize);
  std::memcpy(y, b, kBlockSize);
  uint64_t difference = (x[0] ^ y[0]) | (x[1] ^ y[1]);
  asm("" : "+r"(difference));  // so that the compiler can't test the halves in turn
  bool equal = difference == 0;
  KEYTIER_DECLASSIFY(equal);
  return equal;
}

// Nearly every IV and tag is a whole block, which is copied with one move instead of a call.
void CopyUpToBlock(uint8_t* to, const uint8_t* from, size_t size) {
  if (size == kBlockSize) {
    std::memcpy(to, from, kBlockSize);
  } else {
    std::copy_n(from, size, to);
  }
}

}  // namespace

AesKey::AesKey(const Kernel& kernel, Bytes key) : kernel_(kernel) {
  Require(key.size() == 16 || key.size() == 24 || key.size() == 32,
          "An AES key has 16, 24 or 32 bytes");
  kernel_.expand_key(schedule_, key.data(), key.size());
}

void AesKey::Run(Mode mode, bool encrypt, Bytes iv, Bytes input, uint8_t* output) {
  Require((mode != Mode::kEcb && mode != Mode::kCbc) || input.size() % kBlockSize == 0,
          "The input must be whole blocks");
  Block chain = {};
  if (mode != Mode::kEcb) {
    Require(iv.size() == kBlockSize, "The IV must be one block");
    std::memcpy(chain, iv.data(), kBlockSize);
  }
  kernel_.run(schedule_, mode, encrypt, chain, ResolveOverlap(input, output), output, input.size());
}

void AesKey::Start(GcmState& state, const AeadMessage& message) {
  Require(!message.iv.empty(), "The IV must not be empty");
  kernel_.gcm_start(schedule_, state, message.iv.data(), message.iv.size(), message.aad.data(),
                    message.aad.size());
}

void AesKey::Finish(GcmState& state, MutableBytes tag) {
  RequireTagSize(tag.size());
  Block whole;
  kernel_.gcm_finish(schedule_, state, whole);
  CopyUpToBlock(tag.data(), whole, tag.size());
  Wipe(whole, sizeof whole);
  Wipe(&state, sizeof state);
}

// Encrypts or decrypts a whole message, and gives all of its tag.
inline void AesKey::RunWhole(bool encrypt, const AeadMessage& message, Bytes text, uint8_t* output,
                             Block tag) {
  const auto& [iv, aad, tag_size] = message;
  if (iv.size() != 12 || BlocksIn(aad) + BlocksIn(text) > kernel_.short_blocks) {
    return RunLong(encrypt, iv, aad, text, output, tag);
  }
  const auto run = encrypt ? kernel_.gcm_encrypt_short : kernel_.gcm_decrypt_short;
  run(schedule_, iv.data(), aad.data(), aad.size(), ResolveOverlap(text, output), output,
      text.size(), tag);
}

void AesKey::RunLong(bool encrypt, Bytes iv, Bytes aad, Bytes text, uint8_t* output, Block tag) {
  RequireGcmRoom(0, text.size());
  GcmState state;
  Start(state, {iv, aad, kBlockSize});
  const auto run = encrypt ? kernel_.gcm_encrypt : kernel_.gcm_decrypt;
  run(schedule_, state, ResolveOverlap(text, output), output, text.size());
  kernel_.gcm_finish(schedule_, state, tag);
  Wipe(&state, sizeof state);
}

void AesKey::Seal(const AeadMessage& message, Bytes input, uint8_t* output) {
  uint8_t* const end = output + input.size();
  if (message.tag_size == kBlockSize) return RunWhole(true, message, input, output, end);
  RequireTagSize(message.tag_size);
  Block tag;
  RunWhole(true, message, input, output, tag);
  std::copy_n(tag, message.tag_size, end);
  Wipe(tag, sizeof tag);
}

bool AesKey::Open(const AeadMessage& message, Bytes sealed, uint8_t* output) {
  const Bytes text = TextOf(message, sealed);
  Block given = {};
  CopyUpToBlock(given, text.data() + text.size(), message.tag_size);
  Block expected;
  RunWhole(false, message, text, output, expected);
  std::fill(expected + message.tag_size, expected + kBlockSize, 0);

  const bool authentic = EqualInConstantTime(given, expected);
  Wipe(expected, sizeof expected);
  if (!authentic) Wipe(output, text.size());
  return authentic;
}

[[gnu::flatten]] void AesKey::SealUsual(const uint8_t* iv, Bytes aad, Bytes input,
                                        uint8_t* output) {
  Seal({{iv, 12}, aad, kBlockSize}, input, output);
}

[[gnu::flatten]] bool AesKey::OpenUsual(const uint8_t* iv, Bytes aad, Bytes sealed,
                                        uint8_t* output) {
  return Open({{iv, 12}, aad, kBlockSize}, sealed, output);
}

// Interleaves the short messages. A long one fills the AES units by itself.
void AesKey::RunBatch(bool encrypt, std::span<BatchMessage> messages) {
  Require(messages.size() <= kMaxInterleaved, "There are too many messages for one call");
  BatchMessage* short_ones[kMaxInterleaved];
  size_t count = 0;
  for (BatchMessage& message : messages) {
    if ((message.aad_size + 15) / kBlockSize + (message.size + 15) / kBlockSize < kMaxPowers) {
      short_ones[count++] = &message;
      continue;
    }
    RequireGcmRoom(0, message.size);
    GcmState state;
    Start(state, {message.iv, {message.aad, message.aad_size}, kMaxTagSize});
    (encrypt ? kernel_.gcm_encrypt : kernel_.gcm_decrypt)(schedule_, state, message.in, message.out,
                                                          message.size);
    Finish(state, message.tag);
  }
  (encrypt ? kernel_.gcm_encrypt_batch : kernel_.gcm_decrypt_batch)(schedule_, short_ones, count);
}

void AesKey::SealAll(std::span<BatchMessage> messages) {
  RunBatch(true, messages);
  for (const BatchMessage& message : messages) {
    std::memcpy(message.out + message.size, message.tag, kBlockSize);
  }
}

void AesKey::OpenAll(std::span<BatchMessage> messages) {
  RunBatch(false, messages);
  for (BatchMessage& message : messages) {
    message.authentic = EqualInConstantTime(message.in + message.size, message.tag);
    Wipe(message.tag, kBlockSize);
    if (!message.authentic) Wipe(message.out, message.size);
  }
}

void AesKey::StartSealing(Sealing& sealing, const AeadMessage& message) {
  sealing = {};
  Start(sealing.whole_blocks, message);
}

void AesKey::ContinueSealing(Sealing& sealing, Bytes input, uint8_t* output) {
  ContinueParts(kernel_.gcm_encrypt, sealing, input, output);
}

void AesKey::ContinueOpening(Sealing& sealing, Bytes input, uint8_t* output) {
  ContinueParts(kernel_.gcm_decrypt, sealing, input, output);
}

bool AesKey::FinishOpening(Sealing& sealing, Bytes tag) {
  Block expected = {};
  FinishSealing(sealing, {expected, tag.size()});
  Block given = {};
  CopyUpToBlock(given, tag.data(), tag.size());
  const bool authentic = EqualInConstantTime(given, expected);
  Wipe(expected, sizeof expected);
  return authentic;
}

void AesKey::ContinueParts(Kernel::GcmText* run, Sealing& sealing, Bytes input, uint8_t* output) {
  GcmState& state = sealing.whole_blocks;
  RequireGcmRoom(state.text_size, input.size());
  const uint8_t* const in = ResolveOverlap(input, output);
  const size_t head = std::min<size_t>(input.size(), (0 - state.text_size) % kBlockSize);
  const size_t body = (input.size() - head) / kBlockSize * kBlockSize;
  RunWithinBlock(run, sealing, in, output, head);
  if (body > 0) run(schedule_, state, in + head, output + head, body);
  RunWithinBlock(run, sealing, in + head + body, output + head + body, input.size() - head - body);
}

// Transforms the partial block so far, and sets its hash aside until the block is complete.
void AesKey::RunWithinBlock(Kernel::GcmText* run, Sealing& sealing, const uint8_t* in, uint8_t* out,
                            size_t size) {
  if (size == 0) return;
  const size_t before = sealing.whole_blocks.text_size % kBlockSize;
  std::memcpy(sealing.pending + before, in, size);
  GcmState trial = sealing.whole_blocks;
  trial.text_size -= before;
  Block result;
  run(schedule_, trial, sealing.pending, result, before + size);
  std::memcpy(out, result + before, size);
  const bool is_whole = before + size == kBlockSize;
  std::memcpy(is_whole ? sealing.whole_blocks.hash : sealing.pending_hash, trial.hash, kBlockSize);
  sealing.whole_blocks.text_size += size;
  Wipe(result, sizeof result);
  Wipe(&trial, sizeof trial);
}

void AesKey::FinishSealing(Sealing& sealing, MutableBytes tag) {
  GcmState& state = sealing.whole_blocks;
  if (state.text_size % kBlockSize != 0) std::memcpy(state.hash, sealing.pending_hash, kBlockSize);
  Finish(state, tag);
  Wipe(&sealing, sizeof sealing);
}

}  // namespace keytier::cpu
