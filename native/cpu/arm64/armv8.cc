// The AES and PMULL instructions of the ARMv8 Cryptography Extensions.
#include <arm_neon.h>

#include "cpu/generic/make_kernel.h"

namespace keytier::cpu {
namespace {

struct Neon : PartsWithoutMasks<Neon> {
  using Reg = uint8x16_t;
  using Narrow = Neon;
  static constexpr size_t kLanes = 1;

  static Reg Load(const uint8_t* from) { return vld1q_u8(from); }
  static void Store(uint8_t* to, Reg x) { vst1q_u8(to, x); }

  static Reg Broadcast(Reg block) { return block; }
  static Reg Widen(Reg block) { return block; }
  static Reg Fold(Reg x) { return x; }
  static Reg ShiftInBlock(Reg /*x*/, Reg block) { return block; }

  static Reg Reverse(Reg x) {
    return vqtbl1q_u8(x, FromHalves(0x08090a0b0c0d0e0f, 0x0001020304050607));
  }
  static Reg SwapHalves(Reg x) { return vextq_u8(x, x, 8); }
  static Reg Add32(Reg a, Reg b) {
    return vreinterpretq_u8_u32(vaddq_u32(vreinterpretq_u32_u8(a), vreinterpretq_u32_u8(b)));
  }
  static Reg LaneNumbers() { return Reg{}; }
  static Reg MultiplyLow(Reg a, Reg b) {
    return vreinterpretq_u8_p128(vmull_p64(vgetq_lane_p64(vreinterpretq_p64_u8(a), 0),
                                           vgetq_lane_p64(vreinterpretq_p64_u8(b), 0)));
  }
  static Reg MultiplyHigh(Reg a, Reg b) {
    return vreinterpretq_u8_p128(vmull_high_p64(vreinterpretq_p64_u8(a), vreinterpretq_p64_u8(b)));
  }

  // Here a round starts with its key, where on x64 it ends with it.
  template <bool kEncrypt>
  static Reg FirstRound(Reg x, Reg key) {
    return Round<kEncrypt>(x, key);
  }
  template <bool kEncrypt>
  static Reg Round(Reg x, Reg key) {
    return kEncrypt ? vaesmcq_u8(vaeseq_u8(x, key)) : vaesimcq_u8(vaesdq_u8(x, key));
  }
  template <bool kEncrypt>
  static Reg LastRounds(Reg x, Reg key, Reg last) {
    return (kEncrypt ? vaeseq_u8(x, key) : vaesdq_u8(x, key)) ^ last;
  }

  static void Pin(Reg& x) { asm volatile("" : "+w"(x)); }

  static Reg FromHalves(uint64_t low, uint64_t high) {
    return vreinterpretq_u8_u64(uint64x2_t{low, high});
  }
  static uint64_t LowHalf(Reg x) { return vgetq_lane_u64(vreinterpretq_u64_u8(x), 0); }
  static uint64_t HighHalf(Reg x) { return vgetq_lane_u64(vreinterpretq_u64_u8(x), 1); }
  // Drops the first byte of `x`, and appends the first of `next`.
  static Reg ShiftInByte(Reg x, Reg next) { return vextq_u8(x, next, 1); }

  // With the word in all four columns, ShiftRows changes nothing.
  static uint32_t SubWord(uint32_t word) {
    const Reg columns = vreinterpretq_u8_u32(vdupq_n_u32(word));
    return vgetq_lane_u32(vreinterpretq_u32_u8(vaeseq_u8(columns, Reg{})), 0);
  }
  static Reg InverseMixColumns(Reg x) { return vaesimcq_u8(x); }
};

}  // namespace

constinit const Kernel kArmV8 = MakeKernel<Neon>();

}  // namespace keytier::cpu
