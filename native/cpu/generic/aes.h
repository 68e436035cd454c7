// The AES block cipher (FIPS 197).
#pragma once

#include "cpu/generic/vector.h"

namespace keytier::cpu {

// The S-box comes from the AES instructions, so there is no table to index. Words are
// little-endian, which makes RotWord a rotation to the right.
template <typename V>
void ExpandKey(Schedule& schedule, const uint8_t* key, size_t size) {
  const size_t key_words = size / 4;
  schedule.rounds = key_words + 6;
  auto* const words = reinterpret_cast<uint8_t*>(schedule.encryption_keys);
  const auto word_at = [words](size_t index) {
    uint32_t word = 0;
    std::memcpy(&word, words + 4 * index, 4);
    return word;
  };
  std::memcpy(words, key, size);

  uint32_t word = word_at(key_words - 1);
  uint32_t round_constant = 1;
  for (size_t i = key_words, column = 0; i < 4 * (schedule.rounds + 1); i++) {
    if (column == 0) {
      word = V::SubWord(word >> 8 | word << 24) ^ round_constant;
      round_constant = (round_constant << 1) ^ (round_constant >> 7) * 0x11b;
    } else if (column == 4 && key_words == 8) {
      word = V::SubWord(word);
    }
    word ^= word_at(i - key_words);
    std::memcpy(words + 4 * i, &word, 4);
    if (++column == key_words) column = 0;
  }
}

// The round keys of the equivalent inverse cipher (section 5.3.5).
template <typename V>
void PrepareDecryption(Schedule& schedule) {
  if (schedule.can_decrypt) return;
  for (size_t i = 0; i <= schedule.rounds; i++) {
    const Reg<V> key = V::Load(schedule.encryption_keys[schedule.rounds - i]);
    const bool outer = i == 0 || i == schedule.rounds;
    V::Store(schedule.decryption_keys[i], outer ? key : V::InverseMixColumns(key));
  }
  schedule.can_decrypt = true;
}

// Enciphers or deciphers `N` vectors side by side, and XORs vector i with `mask(i)`, which costs
// no time on the critical path. `between(0)` to `between(kBatch - 1)` are called among the rounds,
// for work that can use the execution units that AES leaves idle.
template <typename V, bool kEncrypt, size_t N>
void Aes(const Schedule& schedule, Reg<V> (&x)[N], auto mask, auto between) {
  const Block* const keys = kEncrypt ? schedule.encryption_keys : schedule.decryption_keys;
  const size_t rounds = schedule.rounds;
  const auto round = [&](size_t number) {
    const Reg<V> key = LoadToAllLanes<V>(keys[number]);
    Unrolled<N>([&](size_t i) {
      x[i] = V::template Round<kEncrypt>(x[i], key);
      if constexpr (N > 1) V::Pin(x[i]);
    });
  };

  const Reg<V> first = LoadToAllLanes<V>(keys[0]);
  Unrolled<N>([&](size_t i) { x[i] = V::template FirstRound<kEncrypt>(x[i], first); });

  static_assert(kBatch == 8, "AES-128 has eight rounds here");
  Unrolled<kBatch>([&](size_t i) {
    round(1 + i);
    between(i);
  });
  if (rounds > 10) {
    round(9);
    round(10);
    if (rounds > 12) {
      round(11);
      round(12);
    }
  }

  const Reg<V> next_to_last = LoadToAllLanes<V>(keys[rounds - 1]);
  const Reg<V> last = LoadToAllLanes<V>(keys[rounds]);
  Unrolled<N>([&](size_t i) {
    x[i] = V::template LastRounds<kEncrypt>(x[i], next_to_last, last ^ mask(i));
  });
}

template <typename V, bool kEncrypt, size_t N>
void Aes(const Schedule& schedule, Reg<V> (&x)[N], auto mask) {
  Aes<V, kEncrypt>(schedule, x, mask, [](size_t /*step*/) {});
}

// The encryption of one vector, XORed with `mask`.
template <typename V>
Reg<V> Encrypt(const Schedule& schedule, Reg<V> input, Reg<V> mask = Reg<V>{}) {
  Reg<V> x[] = {input};
  Aes<V, true>(schedule, x, [mask](size_t /*i*/) { return mask; });
  return x[0];
}

template <typename V, size_t N>
void StoreAll(uint8_t* out, const Reg<V> (&x)[N]) {
  Unrolled<N>([&](size_t i) { V::Store(out + i * kVectorSize<V>, x[i]); });
}

}  // namespace keytier::cpu
