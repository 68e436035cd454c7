// Intel IPsec-MB as a peer: AES-256 in a C loop, behind one Node-API call. ipsec-mb.js builds it,
// and is its only caller.
#include <intel-ipsec-mb.h>
#include <node_api.h>
#include <stdalign.h>
#include <stdbool.h>
#include <string.h>

enum Work { GCM_ENCRYPT, GCM_DECRYPT, CTR, CBC_DECRYPT };
enum { KEY_SIZE = 32, BLOCK_SIZE = 16, TAG_SIZE = 16, GCM_IV_SIZE = 12 };

struct Bytes {
  uint8_t* data;
  size_t size;
};

static IMB_MGR* manager;
static alignas(64) struct gcm_key_data gcm_key;
static alignas(64) uint8_t encryption_keys[15 * BLOCK_SIZE];
static alignas(64) uint8_t decryption_keys[15 * BLOCK_SIZE];

static struct Bytes BytesOf(napi_env env, napi_value value) {
  void* data = NULL;
  size_t size = 0;
  napi_get_buffer_info(env, value, &data, &size);
  return (struct Bytes){data, size};
}

static napi_value Fail(napi_env env, const char* message) {
  napi_throw_error(env, NULL, message);
  return NULL;
}

// (key)
static napi_value SetKey(napi_env env, napi_callback_info info) {
  napi_value argument;
  napi_get_cb_info(env, info, &(size_t){1}, &argument, NULL, NULL);
  const struct Bytes key = BytesOf(env, argument);
  if (key.size != KEY_SIZE) return Fail(env, "The key must have 32 bytes");
  IMB_AES256_GCM_PRE(manager, key.data, &gcm_key);
  IMB_AES_KEYEXP_256(manager, key.data, encryption_keys, decryption_keys);
  return NULL;
}

static bool RunJob(enum Work work, const uint8_t* iv, struct Bytes input, uint8_t* output) {
  IMB_JOB* job = IMB_GET_NEXT_JOB(manager);
  job->cipher_mode = work == CTR ? IMB_CIPHER_CNTR : IMB_CIPHER_CBC;
  job->cipher_direction = work == CTR ? IMB_DIR_ENCRYPT : IMB_DIR_DECRYPT;
  job->chain_order = work == CTR ? IMB_ORDER_CIPHER_HASH : IMB_ORDER_HASH_CIPHER;
  job->hash_alg = IMB_AUTH_NULL;
  job->enc_keys = encryption_keys;
  job->dec_keys = decryption_keys;
  job->key_len_in_bytes = KEY_SIZE;
  job->iv = iv;
  job->iv_len_in_bytes = BLOCK_SIZE;
  job->src = input.data;
  job->dst = output;
  job->cipher_start_src_offset_in_bytes = 0;
  job->msg_len_to_cipher_in_bytes = input.size;
  job = IMB_SUBMIT_JOB_NOCHECK(manager);
  if (job == NULL) job = IMB_FLUSH_JOB(manager);
  return job != NULL && job->status == IMB_STATUS_COMPLETED;
}

static bool RunOne(enum Work work, const uint8_t* iv, struct Bytes text, uint8_t* output) {
  struct gcm_context_data context;
  uint8_t tag[TAG_SIZE];
  switch (work) {
    case GCM_ENCRYPT:
      IMB_AES256_GCM_ENC(manager, &gcm_key, &context, output, text.data, text.size, iv, NULL, 0,
                         output + text.size, TAG_SIZE);
      return true;
    case GCM_DECRYPT:
      IMB_AES256_GCM_DEC(manager, &gcm_key, &context, output, text.data, text.size, iv, NULL, 0,
                         tag, TAG_SIZE);
      return memcmp(tag, text.data + text.size, TAG_SIZE) == 0;
    default:
      return RunJob(work, iv, text, output);
  }
}

// (work, iv, input, output, count)
static napi_value Run(napi_env env, napi_callback_info info) {
  napi_value arguments[5];
  napi_get_cb_info(env, info, &(size_t){5}, arguments, NULL, NULL);
  uint32_t work = 0;
  uint32_t count = 0;
  napi_get_value_uint32(env, arguments[0], &work);
  napi_get_value_uint32(env, arguments[4], &count);
  const struct Bytes iv = BytesOf(env, arguments[1]);
  const struct Bytes output = BytesOf(env, arguments[3]);
  struct Bytes text = BytesOf(env, arguments[2]);

  if (work == GCM_DECRYPT) {
    if (text.size < TAG_SIZE) return Fail(env, "The input has no tag");
    text.size -= TAG_SIZE;
  }
  if (iv.size != (work <= GCM_DECRYPT ? GCM_IV_SIZE : BLOCK_SIZE) ||
      output.size < text.size + (work == GCM_ENCRYPT ? TAG_SIZE : 0)) {
    return Fail(env, "The IV or the output has the wrong size");
  }
  for (uint32_t i = 0; i < count; i++) {
    if (!RunOne(work, iv.data, text, output.data)) return Fail(env, "IPsec-MB refused the message");
  }
  return NULL;
}

NAPI_MODULE_INIT() {
  manager = alloc_mb_mgr(0);
  if (manager == NULL) return Fail(env, "IPsec-MB is out of memory");
  init_mb_mgr_auto(manager, NULL);
  const napi_property_descriptor calls[] = {{.utf8name = "setKey", .method = SetKey},
                                            {.utf8name = "run", .method = Run}};
  napi_define_properties(env, exports, 2, calls);
  return exports;
}
