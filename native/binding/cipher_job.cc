#include "binding/cipher_job.h"

#include <algorithm>
#include <utility>

#include "symmetric.h"

namespace keytier::binding {
namespace {

constexpr size_t kSliceSize = size_t{2} << 20;

void Check(napi_env env, napi_status status) {
  if (status != napi_ok) throw Napi::Error::New(env);
}

}  // namespace

CipherJob::~CipherJob() {
  Release();
  if (work_ != nullptr) napi_delete_async_work(env_, work_);
}

void CipherJob::Release() {
  if (text_ && !(leaves_ciphertext_ && accepted_))
    Wipe(text_.get(), std::max(input_size_, output_size_));
  text_.reset();
}

napi_value CipherJob::Start(std::unique_ptr<CipherJob> job, Bytes input, Napi::Value output,
                            size_t output_size) {
  job->text_.reset(system::AllocateBulk(std::max(input.size(), output_size)));
  job->input_size_ = input.size();
  job->output_size_ = output_size;
  std::copy(input.begin(), input.end(), job->text_.get());

  const Napi::Env env = output.Env();
  job->env_ = env;
  job->output_ = Napi::Persistent(output);
  napi_value promise = nullptr;
  // From here on async hooks may run JavaScript, so `input` is not safe to read.
  Check(env, napi_create_promise(env, &job->deferred_, &promise));
  job->Queue();
  std::ignore = job.release();  // OnLoop takes ownership again.
  return promise;
}

// Node-API leaves it undefined to queue a work item twice, so each run gets a new one.
void CipherJob::Queue() {
  if (work_ != nullptr) napi_delete_async_work(env_, std::exchange(work_, nullptr));
  Check(env_, napi_create_async_work(env_, nullptr, Napi::String::New(env_, "keytier:cipher"),
                                     OnPool, OnLoop, this, &work_));
  Check(env_, napi_queue_async_work(env_, work_));
}

// The first run does the work. Later runs give the event loop a turn between slices, and the last
// one wipes the buffer.
void CipherJob::OnPool(napi_env /*env*/, void* self) {
  CipherJob& job = *static_cast<CipherJob*>(self);
  if (!job.worked_) {
    job.worked_ = true;
    try {
      job.accepted_ = job.Work({job.text_.get(), job.input_size_}, job.text_.get());
    } catch (const std::exception& error) {
      job.failure_ = error.what();
    }
  }
  if (!job.accepted_ || job.delivered_ == job.output_size_) job.Release();
}

void CipherJob::OnLoop(napi_env env, napi_status status, void* self) {
  std::unique_ptr<CipherJob> job(static_cast<CipherJob*>(self));
  if (status != napi_ok) return;
  try {
    if (!job->failure_.empty()) throw Napi::Error::New(env, job->failure_);
    if (job->text_ && job->DeliverSlice()) {
      job->Queue();
      std::ignore = job.release();
      return;
    }
    napi_resolve_deferred(env, job->deferred_,
                          job->accepted_ ? job->Result(env) : Napi::Boolean::New(env, false));
  } catch (const Napi::Error& error) {
    napi_reject_deferred(env, job->deferred_, error.Value());
  }
}

// Returns whether the job needs another run on the pool.
bool CipherJob::DeliverSlice() {
  const std::optional<MutableBytes> output = BytesOf(env_, output_.Value());
  if (!output || output->size() < output_size_) {
    throw Napi::TypeError::New(env_, "The output was detached or shrunk during the call");
  }
  if (delivered_ == 0) system::PreferHugePages(output->first(output_size_));
  const size_t rest = output_size_ - delivered_;
  const size_t size = rest < kSliceSize + kMaxTagSize ? rest : kSliceSize;
  CopyOut(delivered_, {text_.get() + delivered_, size}, output->data() + delivered_);
  delivered_ += size;
  return output_size_ > kSliceSize;
}

void CipherJob::CopyOut(size_t /*offset*/, Bytes slice, uint8_t* output) {
  std::copy(slice.begin(), slice.end(), output);
}

}  // namespace keytier::binding
