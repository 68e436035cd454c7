// What the templates of this folder ask of an instruction set. A type `V` describes one width of
// vector, as lanes of one AES block each. It lives in an unnamed namespace, which keeps all that is
// instantiated over it private to its file.
//
//   Reg, kLanes             the register type, which has `^`, and its number of lanes
//   Narrow                  the `V` of one lane
//   Load, Store             at any alignment
//   LoadPart, StorePart     the first bytes only, fewer than a vector; the rest loads as zeros
//   KeepPart                zeros all but the first bytes
//   Broadcast, Widen        a block in every lane; or in the first, with zeros in the others
//   Fold                    the XOR of the lanes
//   ShiftInBlock(x, block)  moves each lane up by one, and puts `block` in the first
//   Reverse, SwapHalves     the bytes, or the 64-bit halves, of each lane
//   Add32, LaneNumbers      adds 32-bit words; 0, 1, ... in the low word of each lane
//   MultiplyLow, -High      the carry-less product of the low, or high, halves of each lane
//   FirstRound, Round, LastRounds    AES, taking one, one and two round keys
//   Pin                     makes the compiler finish a value here, in a register
//
// A `V` of one lane also has FromHalves, LowHalf, HighHalf, ShiftInByte, SubWord and
// InverseMixColumns.
#pragma once

#include <utility>

#include "cpu/kernel.h"

namespace keytier::cpu {

// Calls `step(0)` to `step(N - 1)`. A loop is unrolled too late to keep a batch in registers.
template <size_t N>
void Unrolled(auto step) {
  [&]<size_t... kIndex>(std::index_sequence<kIndex...>) { (step(kIndex), ...); }
  (std::make_index_sequence<N>());
}

template <typename V>
using Reg = typename V::Reg;

template <typename V>
using NarrowReg = typename V::Narrow::Reg;

template <typename V>
constexpr size_t kVectorSize = kBlockSize* V::kLanes;

template <typename V>
constexpr size_t kBatchSize = kBatch* kVectorSize<V>;

template <typename V>
Reg<V> LoadToAllLanes(const Block block) {
  return V::Broadcast(V::Narrow::Load(block));
}

// The partial accesses of a `V` that has no masks.
template <typename V>
struct PartsWithoutMasks {
  // It joins loads that overlap. A vector loaded from a copy would wait for the copy's stores.
  static auto LoadPart(const uint8_t* from, size_t size) {
    using N = typename V::Narrow;
    if constexpr (V::kLanes == 2) {
      if (size < kBlockSize) return V::Widen(N::LoadPart(from, size));
      const auto second = N::LoadPart(from + kBlockSize, size - kBlockSize);
      return V::ShiftInBlock(V::Widen(second), N::Load(from));
    } else {
      if (size <= 8) return V::FromHalves(LoadUpToHalf(from, size), 0);
      const uint64_t last = LoadWord<uint64_t>(from + size - 8);
      return V::FromHalves(LoadWord<uint64_t>(from), last >> 8 * (kBlockSize - size));
    }
  }

  static void StorePart(uint8_t* to, auto x, size_t size) { std::memcpy(to, &x, size); }

  static auto KeepPart(auto x, size_t size) {
    static constexpr uint64_t kOnesThenZeros[8] = {~0ULL, ~0ULL, ~0ULL, ~0ULL};
    static_assert(kVectorSize<V> <= 32);
    return x & V::Load(reinterpret_cast<const uint8_t*>(kOnesThenZeros) + 32 - size);
  }

 private:
  template <typename Word>
  static uint64_t LoadWord(const uint8_t* from) {
    Word word = 0;
    std::memcpy(&word, from, sizeof word);
    return word;
  }

  static uint64_t LoadUpToHalf(const uint8_t* from, size_t size) {
    if (size >= 4) {
      return LoadWord<uint32_t>(from) | LoadWord<uint32_t>(from + size - 4) << 8 * (size - 4);
    }
    uint64_t bytes = 0;
    for (size_t i = 0; i < size; i++) bytes |= uint64_t{from[i]} << 8 * i;
    return bytes;
  }
};

}  // namespace keytier::cpu
