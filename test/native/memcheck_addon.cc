// Lets JavaScript that runs under valgrind mark bytes as secret, and count what depends on them.
#include <node_api.h>
#include <valgrind/memcheck.h>

namespace {

napi_value Conceal(napi_env env, napi_callback_info info) {
  size_t count = 1, length = 0;
  napi_value bytes = nullptr;
  void* data = nullptr;
  napi_get_cb_info(env, info, &count, &bytes, nullptr, nullptr);
  napi_get_buffer_info(env, bytes, &data, &length);
  VALGRIND_MAKE_MEM_UNDEFINED(data, length);
  return nullptr;
}

napi_value CountErrors(napi_env env, napi_callback_info /*info*/) {
  napi_value count = nullptr;
  napi_create_uint32(env, VALGRIND_COUNT_ERRORS, &count);
  return count;
}

}  // namespace

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {{.utf8name = "conceal", .method = Conceal},
                                                {.utf8name = "countErrors", .method = CountErrors}};
  napi_define_properties(env, exports, 2, functions);
  return exports;
}
