// VAES and VPCLMULQDQ on the 512-bit vectors of AVX-512 (F, BW and VL).
#include "cpu/generic/make_kernel.h"
#include "cpu/x64/xmm.h"

namespace keytier::cpu {
namespace {

struct Zmm {
  using Reg = __m512i;
  using Narrow = Xmm;
  static constexpr size_t kLanes = 4;

  static Reg Load(const uint8_t* from) { return _mm512_loadu_si512(from); }
  static void Store(uint8_t* to, Reg x) { _mm512_storeu_si512(to, x); }

  static __mmask64 FirstBytes(size_t size) { return (uint64_t{1} << size) - 1; }
  static Reg LoadPart(const uint8_t* from, size_t size) {
    return _mm512_maskz_loadu_epi8(FirstBytes(size), from);
  }
  static void StorePart(uint8_t* to, Reg x, size_t size) {
    _mm512_mask_storeu_epi8(to, FirstBytes(size), x);
  }
  static Reg KeepPart(Reg x, size_t size) { return _mm512_maskz_mov_epi8(FirstBytes(size), x); }

  static Reg Broadcast(__m128i block) { return _mm512_broadcast_i32x4(block); }
  static Reg Widen(__m128i block) { return _mm512_zextsi128_si512(block); }
  static __m128i Fold(Reg x) {
    const __m256i half = _mm512_castsi512_si256(x) ^ _mm512_extracti64x4_epi64(x, 1);
    return _mm256_castsi256_si128(half) ^ _mm256_extracti128_si256(half, 1);
  }
  static Reg ShiftInBlock(Reg x, __m128i block) {
    return _mm512_alignr_epi64(x, Broadcast(block), 6);
  }

  static Reg Reverse(Reg x) { return _mm512_shuffle_epi8(x, Broadcast(Xmm::ReversedOrder())); }
  static Reg SwapHalves(Reg x) { return _mm512_shuffle_epi32(x, _MM_PERM_BADC); }
  static Reg Add32(Reg a, Reg b) { return _mm512_add_epi32(a, b); }
  static Reg LaneNumbers() { return _mm512_set_epi64(0, 3, 0, 2, 0, 1, 0, 0); }
  static Reg MultiplyLow(Reg a, Reg b) { return _mm512_clmulepi64_epi128(a, b, 0x00); }
  static Reg MultiplyHigh(Reg a, Reg b) { return _mm512_clmulepi64_epi128(a, b, 0x11); }

  template <bool kEncrypt>
  static Reg FirstRound(Reg x, Reg key) {
    return x ^ key;
  }
  template <bool kEncrypt>
  static Reg Round(Reg x, Reg key) {
    return kEncrypt ? _mm512_aesenc_epi128(x, key) : _mm512_aesdec_epi128(x, key);
  }
  template <bool kEncrypt>
  static Reg LastRounds(Reg x, Reg key, Reg last) {
    x = Round<kEncrypt>(x, key);
    return kEncrypt ? _mm512_aesenclast_epi128(x, last) : _mm512_aesdeclast_epi128(x, last);
  }

  static void Pin(Reg& x) { asm volatile("" : "+v"(x)); }
};

}  // namespace

constinit const Kernel kVaes512 = MakeKernel<Zmm>();

}  // namespace keytier::cpu
