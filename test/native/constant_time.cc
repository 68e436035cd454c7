// Runs the AES-NI kernel with its key and texts marked as undefined. Valgrind's memcheck then
// reports any branch or address that depends on them. constant-time.test.ts builds it.
#include <valgrind/memcheck.h>

#include <cstdio>
#include <string_view>

#include "cpu/aes_key.h"
#include "cpu/gcm_opener.h"
#include "cpu/ghash.h"
#include "key_wrap.h"

namespace {

using keytier::AeadMessage;
using keytier::Mode;
using keytier::cpu::AesKey;
using Buffer = std::vector<uint8_t>;

// Between them, these take every path through the kernel.
constexpr size_t kSizes[] = {0, 5, 16, 100, 128, 421};

Buffer Secret(size_t size) {
  Buffer bytes(size, 0x5a);
  VALGRIND_MAKE_MEM_UNDEFINED(bytes.data(), size);
  return bytes;
}

void RunModes(AesKey& key, size_t size) {
  const Buffer iv(16, 0xff);
  for (size_t number = 0; number < keytier::kModeCount; number++) {
    const auto mode = static_cast<Mode>(number);
    Buffer text = Secret(mode == Mode::kEcb || mode == Mode::kCbc ? size / 16 * 16 : size);
    key.Run(mode, true, iv, text, text.data());
    key.Run(mode, false, iv, text, text.data());
  }
}

// Whether a good tag passed and a bad one failed.
bool RunGcm(AesKey& key, size_t size, size_t iv_size, size_t tag_size) {
  const Buffer iv = Secret(iv_size);
  const Buffer aad = Secret(size);
  const AeadMessage message{iv, aad, tag_size};
  Buffer text = Secret(size);
  Buffer sealed(size + tag_size);

  keytier::cpu::Sealing sealing{};
  key.StartSealing(sealing, message);
  key.ContinueSealing(sealing, text, sealed.data());
  key.ContinueSealing(sealing, text, sealed.data());
  key.FinishSealing(sealing, {sealed.data(), tag_size});

  key.Seal(message, text, sealed.data());
  key.StartSealing(sealing, message);
  key.ContinueOpening(sealing, {sealed.data(), size / 3}, text.data());
  key.ContinueOpening(sealing, {sealed.data() + size / 3, size - size / 3}, text.data());
  if (!key.FinishOpening(sealing, {sealed.data() + size, tag_size})) return false;

  const bool opened = key.Open(message, sealed, text.data());
  sealed.back() ^= 1;
  return opened && !key.Open(message, sealed, text.data());
}

// The same, for a message that is opened in two passes.
bool RunOpener(AesKey& key, size_t size) {
  const Buffer iv(12, 0xff);
  const Buffer aad = Secret(size);
  const AeadMessage message{iv, aad, 16};
  Buffer text = Secret(size);
  Buffer sealed(size + 16);
  key.Seal(message, text, sealed.data());

  keytier::cpu::GcmOpener opener(key, message);
  const auto is_authentic = [&] {
    bool authentic = opener.IsAuthentic(sealed);
    VALGRIND_MAKE_MEM_DEFINED(&authentic, sizeof authentic);
    return authentic;
  };
  if (!is_authentic()) return false;
  opener.Decrypt(0, {sealed.data(), size}, text.data());
  sealed.back() ^= 1;
  return !is_authentic();
}

// Whether, in one batch of every size, just the message with a bad tag failed.
bool RunBatch(AesKey& key) {
  constexpr size_t kCount = std::size(kSizes);
  constexpr size_t kRoom = 512;
  const Buffer text = Secret(kRoom);
  Buffer sealed(kCount * kRoom);
  Buffer opened(kCount * kRoom);
  keytier::cpu::BatchMessage messages[kCount];
  for (size_t i = 0; i < kCount; i++) {
    messages[i] = {{},        false, text.data(), kSizes[i], text.data(), &sealed[i * kRoom],
                   kSizes[i], {}};
    std::memcpy(messages[i].iv, text.data(), sizeof messages[i].iv);
  }
  key.SealAll(messages);
  for (size_t i = 0; i < kCount; i++) {
    messages[i].in = &sealed[i * kRoom];
    messages[i].out = &opened[i * kRoom];
  }
  sealed[kRoom] ^= 1;
  key.OpenAll(messages);
  for (size_t i = 0; i < kCount; i++) {
    if (messages[i].authentic == (i == 1)) return false;
  }
  return true;
}

// Only the key is secret here, so a report also shows that the marks pass through the kernel.
void IndexByCiphertext(AesKey& key) {
  static volatile uint8_t table[256];
  Buffer block(16);
  key.Run(Mode::kEcb, true, {}, block, block.data());
  table[0] = table[block[0]];
}

}  // namespace

int main(int count, char** arguments) try {
  const bool plant_index = count > 1 && std::string_view(arguments[1]) == "--plant-index";
  for (const size_t key_size : {16, 24, 32}) {
    AesKey key(keytier::cpu::kAesNi, Secret(key_size));
    for (const size_t size : kSizes) {
      RunModes(key, size);
      keytier::cpu::Ghash(keytier::cpu::kAesNi, Secret(16).data(), Secret(16).data(), Secret(size));
      if (!RunGcm(key, size, 12, 16) || !RunGcm(key, size, 141, 12)) return 1;
      if (!RunOpener(key, size)) return 1;
    }
    if (!RunBatch(key)) return 1;
    Buffer frame = Secret(40);
    for (const bool wrap : {true, false}) keytier::PermuteFrame(key, wrap, frame, frame.data());
    if (plant_index) IndexByCiphertext(key);
  }
  std::puts("done");
  return 0;
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
