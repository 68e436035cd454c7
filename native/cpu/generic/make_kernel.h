#pragma once

#include "cpu/generic/gcm.h"
#include "cpu/generic/gcm_batch.h"
#include "cpu/generic/modes.h"

namespace keytier::cpu {

// At compile time, so that loading the addon runs none of a kernel's instructions.
template <typename V>
constexpr Kernel MakeKernel() {
  return {
      .lanes = V::kLanes,
      .expand_key = ExpandKey<typename V::Narrow>,
      .run = Run<V>,
      .gcm_start = GcmStart<V>,
      .gcm_encrypt = GcmText<V, true>,
      .gcm_decrypt = GcmText<V, false>,
      .gcm_finish = GcmFinish<typename V::Narrow>,
      .gcm_encrypt_short = GcmShort<V, true>,
      .gcm_decrypt_short = GcmShort<V, false>,
      .short_blocks = kBatchSize<V> / kBlockSize - 1,
      .gcm_encrypt_batch = GcmBatch<V, true>,
      .gcm_decrypt_batch = GcmBatch<V, false>,
      .ghash = HashUnderKey<V>,
  };
}

}  // namespace keytier::cpu
