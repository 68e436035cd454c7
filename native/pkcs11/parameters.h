// A request's mechanism as a CK_MECHANISM. The mechanism's type alone decides the shape of its
// parameter, so bytes from JavaScript never reach a module where it expects pointers.
#pragma once

#include <algorithm>
#include <array>

#include "pkcs11/request.h"

namespace keytier::pkcs11 {

class Parameters {
 public:
  static constexpr size_t kMaxIvLength = 256;

  explicit Parameters(const Request& request) : mechanism_{request.mechanism, nullptr, 0} {
    Fill(request);
  }
  Parameters(const Parameters&) = delete;

  Mechanism* get() { return &mechanism_; }
  // A copy, because some tokens write an IV of their own over it.
  Bytes iv() const { return {iv_.data(), iv_length_}; }

 private:
  void Fill(const Request& request) {
    const Bytes bytes = request.parameter;
    const auto& numbers = request.numbers;
    switch (request.mechanism) {
      case ckm::kAesCbc:
      case ckm::kAesCbcPad:
        return SetIv(bytes, 16);
      case ckm::kDesCbc:
      case ckm::kDesCbcPad:
      case ckm::kDes3Cbc:
      case ckm::kDes3CbcPad:
        return SetIv(bytes, 8);
      case ckm::kAesCtr:
        SetIv(bytes, sizeof ctr_.block);
        Set(ctr_, {128, {}});
        std::ranges::copy(bytes, ctr_.block);
        return;
      case ckm::kAesGcm:  // numbers: the tag's bits, of which SoftHSM would take even none
        if (bytes.empty() || numbers[0] < 32 || numbers[0] > 128) Refuse();
        SetIv(bytes, bytes.size());
        return Set(gcm_, {iv_.data(), bytes.size(), bytes.size() * 8, NonNull(request.aad),
                          request.aad.size(), numbers[0]});
      case ckm::kRsaPkcsOaep:  // numbers: digest, MGF
        return Set(oaep_, {numbers[0], numbers[1], ckz::kDataSpecified,
                           bytes.empty() ? nullptr : bytes.data(), bytes.size()});
      case ckm::kRsaPkcsPss:  // numbers: digest, MGF, salt length
        return Set(pss_, {numbers[0], numbers[1], numbers[2]});
      case ckm::kEcdh1Derive:
        return Set(ecdh_, {ckd::kNull, 0, nullptr, bytes.size(), NonNull(bytes)});
      case ckm::kEddsa:  // numbers: whether it is Ed448, which must have a parameter
        if (numbers[0] != 0) Set(eddsa_, {0, 0, nullptr});
        return;
      default:
        return;
    }
  }

  template <typename T>
  void Set(T& member, const T& value) {
    mechanism_.parameter = std::construct_at(&member, value);
    mechanism_.length = sizeof value;
  }

  void SetIv(Bytes iv, size_t length) {
    if (iv.size() != length || length > kMaxIvLength) Refuse();
    std::ranges::copy(iv, iv_.begin());
    mechanism_.parameter = iv_.data();
    mechanism_.length = iv_length_ = length;
  }

  [[noreturn]] static void Refuse() { throw Failure(Reason::kInternal, "a malformed IV or tag"); }

  Mechanism mechanism_;
  std::array<uint8_t, kMaxIvLength> iv_;
  size_t iv_length_ = 0;
  union {
    GcmParams gcm_;
    CtrParams ctr_;
    OaepParams oaep_;
    PssParams pss_;
    EcdhParams ecdh_;
    EddsaParams eddsa_;
  };
};

}  // namespace keytier::pkcs11
