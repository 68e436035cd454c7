// The most that a PKCS#11 module can do on one thread: a C loop, behind one Node-API call.
// softhsm.js builds it, and is its only caller. The module must be initialized and logged in.
#include <dlfcn.h>
#include <node_api.h>
#include <p11-kit/pkcs11.h>
#include <stdbool.h>

enum { ARGUMENT_COUNT = 6, PATH_SIZE = 4096, TAG_BITS = 128 };

struct Bytes {
  CK_BYTE* data;
  CK_ULONG size;
};

static CK_FUNCTION_LIST* token;

static struct Bytes BytesOf(napi_env env, napi_value value) {
  void* data = NULL;
  size_t size = 0;
  napi_get_buffer_info(env, value, &data, &size);
  return (struct Bytes){data, size};
}

static CK_ULONG NumberOf(napi_env env, napi_value value) {
  int64_t number = 0;
  napi_get_value_int64(env, value, &number);
  return (CK_ULONG)number;
}

static napi_value Fail(napi_env env, const char* message) {
  napi_throw_error(env, NULL, message);
  return NULL;
}

// (modulePath)
static napi_value Load(napi_env env, napi_callback_info info) {
  napi_value argument;
  napi_get_cb_info(env, info, &(size_t){1}, &argument, NULL, NULL);
  char path[PATH_SIZE] = "";
  napi_get_value_string_utf8(env, argument, path, sizeof path, NULL);
  void* const module = dlopen(path, RTLD_NOW);
  const CK_C_GetFunctionList get = module == NULL ? NULL : dlsym(module, "C_GetFunctionList");
  return get != NULL && get(&token) == CKR_OK ? NULL : Fail(env, "The module did not load");
}

static bool Encrypt(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE key, struct Bytes iv,
                    struct Bytes input, struct Bytes output) {
  CK_GCM_PARAMS gcm = {iv.data, iv.size, 8 * iv.size, NULL, 0, TAG_BITS};
  CK_MECHANISM mechanism = {CKM_AES_GCM, &gcm, sizeof gcm};
  return token->C_EncryptInit(session, &mechanism, key) == CKR_OK &&
         token->C_Encrypt(session, input.data, input.size, output.data, &output.size) == CKR_OK;
}

static bool Sign(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE key, struct Bytes digest,
                 struct Bytes output) {
  CK_MECHANISM mechanism = {CKM_ECDSA, NULL, 0};
  return token->C_SignInit(session, &mechanism, key) == CKR_OK &&
         token->C_Sign(session, digest.data, digest.size, output.data, &output.size) == CKR_OK;
}

// (session, key, iv, input, output, count): AES-GCM, or with an empty IV, ECDSA of a digest
static napi_value Run(napi_env env, napi_callback_info info) {
  napi_value arguments[ARGUMENT_COUNT];
  napi_get_cb_info(env, info, &(size_t){ARGUMENT_COUNT}, arguments, NULL, NULL);
  const CK_SESSION_HANDLE session = NumberOf(env, arguments[0]);
  const CK_OBJECT_HANDLE key = NumberOf(env, arguments[1]);
  const struct Bytes iv = BytesOf(env, arguments[2]);
  const struct Bytes input = BytesOf(env, arguments[3]);
  const struct Bytes output = BytesOf(env, arguments[4]);
  for (CK_ULONG left = NumberOf(env, arguments[5]); left > 0; left--) {
    const bool done =
        iv.size > 0 ? Encrypt(session, key, iv, input, output) : Sign(session, key, input, output);
    if (!done) return Fail(env, "The token refused");
  }
  return NULL;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor calls[] = {{.utf8name = "load", .method = Load},
                                            {.utf8name = "run", .method = Run}};
  napi_define_properties(env, exports, 2, calls);
  return exports;
}
