// The 128-bit vector of x64. Each kernel has its own copy, encoded for its own instruction set.
#pragma once

// GCC 12 warns of the operands that its own intrinsics leave undefined on purpose.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop

#include "cpu/generic/vector.h"

namespace keytier::cpu {
namespace {

struct Xmm : PartsWithoutMasks<Xmm> {
  using Reg = __m128i;
  using Narrow = Xmm;
  static constexpr size_t kLanes = 1;

  static Reg Load(const uint8_t* from) {
    return _mm_loadu_si128(reinterpret_cast<const Reg*>(from));
  }
  static void Store(uint8_t* to, Reg x) { _mm_storeu_si128(reinterpret_cast<Reg*>(to), x); }

  static Reg Broadcast(Reg block) { return block; }
  static Reg Widen(Reg block) { return block; }
  static Reg Fold(Reg x) { return x; }
  static Reg ShiftInBlock(Reg /*x*/, Reg block) { return block; }

  static Reg ReversedOrder() { return FromHalves(0x08090a0b0c0d0e0f, 0x0001020304050607); }
  static Reg Reverse(Reg x) { return _mm_shuffle_epi8(x, ReversedOrder()); }
  static Reg SwapHalves(Reg x) { return _mm_shuffle_epi32(x, 0x4e); }
  static Reg Add32(Reg a, Reg b) { return _mm_add_epi32(a, b); }
  static Reg LaneNumbers() { return _mm_setzero_si128(); }
  static Reg MultiplyLow(Reg a, Reg b) { return _mm_clmulepi64_si128(a, b, 0x00); }
  static Reg MultiplyHigh(Reg a, Reg b) { return _mm_clmulepi64_si128(a, b, 0x11); }

  template <bool kEncrypt>
  static Reg FirstRound(Reg x, Reg key) {
    return x ^ key;
  }
  template <bool kEncrypt>
  static Reg Round(Reg x, Reg key) {
    return kEncrypt ? _mm_aesenc_si128(x, key) : _mm_aesdec_si128(x, key);
  }
  template <bool kEncrypt>
  static Reg LastRounds(Reg x, Reg key, Reg last) {
    x = Round<kEncrypt>(x, key);
    return kEncrypt ? _mm_aesenclast_si128(x, last) : _mm_aesdeclast_si128(x, last);
  }

  static void Pin(Reg& x) { asm volatile("" : "+v"(x)); }

  // GCC would take _mm_set_epi64x through the stack, where the load stalls on the two stores.
  static Reg FromHalves(uint64_t low, uint64_t high) {
    return _mm_unpacklo_epi64(_mm_cvtsi64_si128(static_cast<int64_t>(low)),
                              _mm_cvtsi64_si128(static_cast<int64_t>(high)));
  }
  static uint64_t LowHalf(Reg x) { return _mm_cvtsi128_si64(x); }
  static uint64_t HighHalf(Reg x) { return _mm_extract_epi64(x, 1); }
  // Drops the first byte of `x`, and appends the first of `next`.
  static Reg ShiftInByte(Reg x, Reg next) { return _mm_alignr_epi8(next, x, 1); }

  // With the word in all four columns, ShiftRows changes nothing.
  static uint32_t SubWord(uint32_t word) {
    return _mm_cvtsi128_si32(_mm_aesenclast_si128(_mm_set1_epi32(static_cast<int>(word)), Reg{}));
  }
  static Reg InverseMixColumns(Reg x) { return _mm_aesimc_si128(x); }
};

}  // namespace
}  // namespace keytier::cpu
