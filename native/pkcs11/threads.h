// Locks and threads, on libuv's: the standard library's would need a newer glibc than Node does.
#pragma once

#include <uv.h>

#include <cstdint>
#include <mutex>
#include <stdexcept>

namespace keytier::pkcs11 {

// A moment on uv_hrtime's clock, in nanoseconds.
using Deadline = uint64_t;

inline Deadline AfterMilliseconds(uint64_t count) { return uv_hrtime() + count * 1'000'000; }

class Mutex {
 public:
  Mutex() {
    if (uv_mutex_init(&mutex_) != 0) throw std::runtime_error("Can't make a mutex");
  }
  Mutex(const Mutex&) = delete;
  ~Mutex() { uv_mutex_destroy(&mutex_); }

  void lock() { uv_mutex_lock(&mutex_); }
  void unlock() { uv_mutex_unlock(&mutex_); }

 private:
  friend class Condition;
  uv_mutex_t mutex_;
};

using Lock = std::lock_guard<Mutex>;

// The waits are called with `mutex` locked.
class Condition {
 public:
  Condition() {
    if (uv_cond_init(&condition_) != 0) throw std::runtime_error("Can't make a condition");
  }
  Condition(const Condition&) = delete;
  ~Condition() { uv_cond_destroy(&condition_); }

  void NotifyOne() { uv_cond_signal(&condition_); }
  void NotifyAll() { uv_cond_broadcast(&condition_); }

  template <typename Predicate>
  void Wait(Mutex& mutex, Predicate done) {
    while (!done()) uv_cond_wait(&condition_, &mutex.mutex_);
  }

  // False if the deadline came first.
  template <typename Predicate>
  bool WaitUntil(Mutex& mutex, Deadline deadline, Predicate done) {
    while (!done()) {
      const uint64_t now = uv_hrtime();
      if (now >= deadline) return false;
      uv_cond_timedwait(&condition_, &mutex.mutex_, deadline - now);
    }
    return true;
  }

 private:
  uv_cond_t condition_;
};

// Runs `work(argument)` on a thread of ours, starting one if none is idle. False if none can be
// started.
//
// The threads belong to the process and never end. Nothing waits for them, so one that hangs in a
// module holds up neither a worker's end nor the exit, and none runs a library's thread-local
// destructors while the exit is tearing that library down.
[[nodiscard]] bool RunOnThread(void (*work)(void*), void* argument);

}  // namespace keytier::pkcs11
