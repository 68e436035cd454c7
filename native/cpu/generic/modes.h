// The modes of NIST SP 800-38A.
#pragma once

#include "cpu/generic/counter.h"

namespace keytier::cpu {

// With no GHASH to hold, AVX-512 has the registers for twice the batch, which leaves the AES units
// fewer gaps.
template <typename V>
constexpr size_t kLongBatch = kVectorSize<V> == 64 ? 2 * kBatch : kBatch;

// The modes in which each block of output depends on the input alone.
enum class Parallel : uint8_t { kEcbEncrypt, kEcbDecrypt, kCbcDecrypt, kCfbDecrypt };

// Runs `N` vectors at a time from `at`, while that many are left, and gives where it stopped.
// `chain` is the block of input before `at`, which working in place has overwritten.
template <typename V, size_t N, Parallel kMode>
size_t RunGroups(const Schedule& schedule, NarrowReg<V>& chain, const uint8_t* in, uint8_t* out,
                 size_t at, size_t size) {
  constexpr size_t kGroupSize = N * kVectorSize<V>;
  constexpr bool kForward = kMode == Parallel::kEcbEncrypt || kMode == Parallel::kCfbDecrypt;
  for (; size - at >= kGroupSize; at += kGroupSize) {
    const auto current = [&](size_t i) { return V::Load(in + at + i * kVectorSize<V>); };
    const auto previous = [&](size_t i) {
      return i == 0 ? V::ShiftInBlock(current(0), chain)
                    : V::Load(in + at + i * kVectorSize<V> - kBlockSize);
    };
    Reg<V> x[N];
    Unrolled<N>(
        [&](size_t i) { x[i] = kMode == Parallel::kCfbDecrypt ? previous(i) : current(i); });
    Aes<V, kForward>(schedule, x, [&](size_t i) {
      if (kMode == Parallel::kCbcDecrypt) return previous(i);
      return kMode == Parallel::kCfbDecrypt ? current(i) : Reg<V>{};
    });
    chain = V::Narrow::Load(in + at + kGroupSize - kBlockSize);
    StoreAll<V>(out + at, x);
  }
  return at;
}

// The last block of CFB or OFB, if it is not whole.
template <typename V>
void FinishFeedback(const Schedule& schedule, Reg<V> x, const uint8_t* in, uint8_t* out,
                    size_t size) {
  if (size > 0) V::StorePart(out, Encrypt<V>(schedule, x, V::LoadPart(in, size)), size);
}

template <typename V, Parallel kMode>
void RunParallel(const Schedule& schedule, NarrowReg<V> chain, const uint8_t* in, uint8_t* out,
                 size_t size) {
  size_t at = RunGroups<V, kLongBatch<V>, kMode>(schedule, chain, in, out, 0, size);
  if constexpr (kLongBatch < V >> kBatch)
    at = RunGroups<V, kBatch, kMode>(schedule, chain, in, out, at, size);
  if constexpr (V::kLanes > 1) at = RunGroups<V, 1, kMode>(schedule, chain, in, out, at, size);
  at = RunGroups<typename V::Narrow, 1, kMode>(schedule, chain, in, out, at, size);
  if constexpr (kMode == Parallel::kCfbDecrypt) {
    FinishFeedback<typename V::Narrow>(schedule, chain, in + at, out + at, size - at);
  }
}

template <typename V, size_t N>
size_t RunCtrGroups(const Schedule& schedule, Counter<V>& counter, const uint8_t* in, uint8_t* out,
                    size_t at, size_t size) {
  for (; size - at >= N * kVectorSize<V>; at += N * kVectorSize<V>) {
    counter.template ApplyToBatch<N>(schedule, in + at, out + at, [](size_t /*step*/) {});
  }
  return at;
}

// The counter is public, so the carry out of its low word may be a branch.
template <typename V>
void RunCtr(const Schedule& schedule, NarrowReg<V> iv, const uint8_t* in, uint8_t* out,
            size_t size) {
  using N = typename V::Narrow;
  uint64_t low = N::LowHalf(N::Reverse(iv));
  uint64_t high = N::HighHalf(N::Reverse(iv));
  while (size > 0) {
    const uint64_t until_carry = ((uint64_t{1} << 32) - (low & 0xffffffff)) * kBlockSize;
    const size_t part = size < until_carry ? size : until_carry;
    Counter<V> counter(N::FromHalves(low, high));
    size_t at = RunCtrGroups<V, kLongBatch<V>>(schedule, counter, in, out, 0, part);
    if constexpr (kLongBatch < V >> kBatch)
      at = RunCtrGroups<V, kBatch>(schedule, counter, in, out, at, part);
    counter.ApplyToTail(schedule, in + at, out + at, part - at, [](auto... /*seen*/) {});
    low += part / kBlockSize;
    if (low == 0) high++;
    in += part;
    out += part;
    size -= part;
  }
}

// The next block of plaintext goes into the last round of this one, so that nothing but AES lies
// on the chain from block to block.
template <typename V>
void EncryptCbc(const Schedule& schedule, Reg<V> iv, const uint8_t* in, uint8_t* out, size_t size) {
  if (size == 0) return;
  Reg<V> x = iv ^ V::Load(in);
  for (size_t at = 0; at < size; at += kBlockSize) {
    const Reg<V> next = size - at > kBlockSize ? V::Load(in + at + kBlockSize) : Reg<V>{};
    x = Encrypt<V>(schedule, x, next);
    V::Store(out + at, x ^ next);
  }
}

template <typename V>
void EncryptCfb(const Schedule& schedule, Reg<V> x, const uint8_t* in, uint8_t* out, size_t size) {
  size_t at = 0;
  for (; size - at >= kBlockSize; at += kBlockSize) {
    x = Encrypt<V>(schedule, x, V::Load(in + at));
    V::Store(out + at, x);
  }
  FinishFeedback<V>(schedule, x, in + at, out + at, size - at);
}

template <typename V>
void RunOfb(const Schedule& schedule, Reg<V> x, const uint8_t* in, uint8_t* out, size_t size) {
  size_t at = 0;
  for (; size - at >= kBlockSize; at += kBlockSize) {
    x = Encrypt<V>(schedule, x);
    V::Store(out + at, x ^ V::Load(in + at));
  }
  FinishFeedback<V>(schedule, x, in + at, out + at, size - at);
}

// In decryption no step waits for the one before, so the CPU overlaps them by itself.
template <typename V, bool kEncrypt>
void RunCfb8(const Schedule& schedule, Reg<V> x, const uint8_t* in, uint8_t* out, size_t size) {
  for (size_t at = 0; at < size; at++) {
    const Reg<V> input = V::FromHalves(in[at], 0);
    const Reg<V> output = Encrypt<V>(schedule, x, input);
    out[at] = static_cast<uint8_t>(V::LowHalf(output));
    x = V::ShiftInByte(x, kEncrypt ? output : input);
  }
}

template <typename V>
[[gnu::flatten]] void Run(Schedule& schedule, Mode mode, bool encrypt, const Block iv_bytes,
                          const uint8_t* in, uint8_t* out, size_t size) {
  using N = typename V::Narrow;
  const Reg<N> iv = N::Load(iv_bytes);
  switch (mode) {
    case Mode::kEcb:
      if (encrypt) return RunParallel<V, Parallel::kEcbEncrypt>(schedule, iv, in, out, size);
      PrepareDecryption<N>(schedule);
      return RunParallel<V, Parallel::kEcbDecrypt>(schedule, iv, in, out, size);
    case Mode::kCbc:
      if (encrypt) return EncryptCbc<N>(schedule, iv, in, out, size);
      PrepareDecryption<N>(schedule);
      return RunParallel<V, Parallel::kCbcDecrypt>(schedule, iv, in, out, size);
    case Mode::kCtr:
      return RunCtr<V>(schedule, iv, in, out, size);
    case Mode::kCfb:
      if (encrypt) return EncryptCfb<N>(schedule, iv, in, out, size);
      return RunParallel<V, Parallel::kCfbDecrypt>(schedule, iv, in, out, size);
    case Mode::kCfb8:
      if (encrypt) return RunCfb8<N, true>(schedule, iv, in, out, size);
      return RunCfb8<N, false>(schedule, iv, in, out, size);
    case Mode::kOfb:
      return RunOfb<N>(schedule, iv, in, out, size);
  }
}

}  // namespace keytier::cpu
