// VAES and VPCLMULQDQ on the 256-bit vectors of AVX2.
#include "cpu/generic/make_kernel.h"
#include "cpu/x64/xmm.h"

namespace keytier::cpu {
namespace {

struct Ymm : PartsWithoutMasks<Ymm> {
  using Reg = __m256i;
  using Narrow = Xmm;
  static constexpr size_t kLanes = 2;

  static Reg Load(const uint8_t* from) {
    return _mm256_loadu_si256(reinterpret_cast<const Reg*>(from));
  }
  static void Store(uint8_t* to, Reg x) { _mm256_storeu_si256(reinterpret_cast<Reg*>(to), x); }

  static Reg Broadcast(__m128i block) { return _mm256_broadcastsi128_si256(block); }
  static Reg Widen(__m128i block) { return _mm256_zextsi128_si256(block); }
  static __m128i Fold(Reg x) { return _mm256_castsi256_si128(x) ^ _mm256_extracti128_si256(x, 1); }
  static Reg ShiftInBlock(Reg x, __m128i block) {
    return _mm256_set_m128i(_mm256_castsi256_si128(x), block);
  }

  static Reg Reverse(Reg x) { return _mm256_shuffle_epi8(x, Broadcast(Xmm::ReversedOrder())); }
  static Reg SwapHalves(Reg x) { return _mm256_shuffle_epi32(x, 0x4e); }
  static Reg Add32(Reg a, Reg b) { return _mm256_add_epi32(a, b); }
  static Reg LaneNumbers() { return _mm256_set_epi64x(0, 1, 0, 0); }
  static Reg MultiplyLow(Reg a, Reg b) { return _mm256_clmulepi64_epi128(a, b, 0x00); }
  static Reg MultiplyHigh(Reg a, Reg b) { return _mm256_clmulepi64_epi128(a, b, 0x11); }

  template <bool kEncrypt>
  static Reg FirstRound(Reg x, Reg key) {
    return x ^ key;
  }
  template <bool kEncrypt>
  static Reg Round(Reg x, Reg key) {
    return kEncrypt ? _mm256_aesenc_epi128(x, key) : _mm256_aesdec_epi128(x, key);
  }
  template <bool kEncrypt>
  static Reg LastRounds(Reg x, Reg key, Reg last) {
    x = Round<kEncrypt>(x, key);
    return kEncrypt ? _mm256_aesenclast_epi128(x, last) : _mm256_aesdeclast_epi128(x, last);
  }

  static void Pin(Reg& x) { asm volatile("" : "+v"(x)); }
};

}  // namespace

constinit const Kernel kVaes256 = MakeKernel<Ymm>();

}  // namespace keytier::cpu
