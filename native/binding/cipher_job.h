// Runs a cipher on libuv's thread pool.
//
// Node-API can't keep an ArrayBuffer from being detached, so the pool never touches JavaScript's
// memory. The job works in place on its own copy of the input. The event loop then moves the result
// to the output, a slice in each turn, and looks the output up afresh each time.
#pragma once

#include <memory>
#include <string>

#include "binding/call.h"
#include "system/system.h"

namespace keytier::binding {

class CipherJob {
 public:
  CipherJob(const CipherJob&) = delete;
  CipherJob& operator=(const CipherJob&) = delete;
  virtual ~CipherJob();

  // Copies `input`, and returns a promise that settles once `output` has `output_size` bytes.
  static napi_value Start(std::unique_ptr<CipherJob> job, Bytes input, Napi::Value output,
                          size_t output_size);

 protected:
  // If `Work` leaves only ciphertext in the job's memory, that needs no wiping.
  explicit CipherJob(bool leaves_ciphertext = false) : leaves_ciphertext_(leaves_ciphertext) {}

  // Runs on the pool, in place. If it returns false, nothing is copied to the caller's output.
  virtual bool Work(Bytes input, uint8_t* output) = 0;
  // Runs on the event loop for each slice in order, and may transform what it copies. A slice
  // starts at a whole block, and a tag at the end of the output lies within one slice.
  virtual void CopyOut(size_t offset, Bytes slice, uint8_t* output);
  // Runs on the event loop after the last slice, and returns the value of the promise.
  virtual Napi::Value Result(Napi::Env env) { return Napi::Boolean::New(env, true); }

 private:
  static void OnPool(napi_env env, void* self);
  static void OnLoop(napi_env env, napi_status status, void* self);
  void Queue();
  bool DeliverSlice();
  void Release();

  napi_env env_ = nullptr;
  napi_async_work work_ = nullptr;
  napi_deferred deferred_ = nullptr;
  Napi::Reference<Napi::Value> output_;

  std::unique_ptr<uint8_t, void (*)(void*)> text_{nullptr, system::FreeBulk};
  size_t input_size_ = 0;
  size_t output_size_ = 0;
  size_t delivered_ = 0;
  bool leaves_ciphertext_;
  bool worked_ = false;
  bool accepted_ = false;
  std::string failure_;
};

}  // namespace keytier::binding
