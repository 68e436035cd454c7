// Where a tier's keys and short arguments are kept, so that a message is one call with few typed
// arrays, and leaves nothing behind for a finalizer.
#pragma once

#include <memory>
#include <optional>

#include "binding/call.h"
#include "symmetric.h"

namespace keytier::binding {

// What one JavaScript thread keeps for a tier. Its size is fixed, however many keys there are.
template <typename Key>
class CipherDesk {
 public:
  // V8 keeps a typed array of up to 64 bytes on its heap, and moving it out for Node-API costs more
  // than a whole message. So JavaScript copies such an argument to a tray, and passes its length.
  enum Tray : uint8_t { kIv, kAad, kText, kTrayCount };
  static constexpr size_t kTraySize = 64;

  // Makes a desk that lasts as long as the thread, and exports its trays.
  static CipherDesk* Install(Napi::Object exports) {
    auto* const desk = new CipherDesk;
    exports.Env().AddCleanupHook([desk] { delete desk; });
    exports.Set("trays", Napi::ArrayBuffer::New(exports.Env(), desk->trays_, sizeof desk->trays_));
    return desk;
  }

  // One call's use of the desk. It leaves the trays wiped.
  class Visit {
   public:
    explicit Visit(const Call& call) : call_(call), desk_(call.data<CipherDesk>()) {}
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;
    ~Visit() {
      for (auto& tray : desk_.trays_) Wipe(tray, kTraySize);
    }

    Bytes bytes(size_t index, Tray tray) const {
      if (const std::optional<uint32_t> size = call_.if_uint32(index)) {
        if (*size > kTraySize) call_.Refuse(index, "a length that fits a tray");
        return {desk_.trays_[tray], *size};
      }
      return call_.bytes(index);
    }

    // The key whose ticket is argument 0, or null if it has lost its place. The call then returns
    // `undefined`, and JavaScript loads the key again.
    Key* key() const {
      const size_t ticket = call_.size(0, kMaxSafeInteger);
      Place& place = desk_.places_[ticket % kPlaceCount];
      return place.ticket == ticket ? place.key.get() : nullptr;
    }

    // Puts a key in place of the one that was loaded longest ago, and gives its ticket. No ticket
    // is given twice, so an old one can never name another key.
    template <typename... Arguments>
    napi_value Load(const Arguments&... arguments) const {
      const size_t ticket = ++desk_.last_ticket_;
      desk_.places_[ticket % kPlaceCount] = {ticket, std::make_unique<Key>(arguments...)};
      return Napi::Number::New(call_.env(), static_cast<double>(ticket));
    }

    void Forget() const {
      if (key() != nullptr) desk_.places_[call_.size(0, kMaxSafeInteger) % kPlaceCount] = {};
    }

    // Arguments 1 to 3.
    AeadMessage message() const {
      const size_t tag_size = call_.size(3, kMaxTagSize);
      RequireTagSize(tag_size);
      return {bytes(1, kIv), bytes(2, kAad), tag_size};
    }

   private:
    const Call& call_;
    CipherDesk& desk_;
  };

 private:
  static constexpr size_t kPlaceCount = 256;

  struct Place {
    size_t ticket = 0;
    std::unique_ptr<Key> key;
  };

  alignas(64) uint8_t trays_[kTrayCount][kTraySize] = {};
  std::array<Place, kPlaceCount> places_;
  size_t last_ticket_ = 0;
};

}  // namespace keytier::binding
