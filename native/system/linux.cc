// Linux, with glibc or musl.
#if defined(__linux__)

#include <dlfcn.h>
#include <link.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <new>

#include "system/system.h"

namespace keytier::system {
namespace {

constexpr size_t kHugePageSize = size_t{2} << 20;

OpenedLibrary Open(const std::string& path, int flags) {
  void* const handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL | flags);
  return {handle, handle == nullptr ? dlerror() : ""};
}

#if defined(RTLD_DEEPBIND)

// Whether a libcrypto is loaded that is not the one that Node runs on.
bool HasSecondOpenSsl() {
  constexpr const char* kAnySymbol = "OpenSSL_version_num";
  return std::ranges::any_of(LoadedLibraries(), [](const std::string& path) {
    if (path.find("/libcrypto.so") == std::string::npos) return false;
    void* const symbol = FindLoadedSymbol(path, kAnySymbol);
    return symbol != nullptr && symbol != dlsym(RTLD_DEFAULT, kAnySymbol);
  });
}

// A libcrypto that came in without deep binding has some of its own calls bound to Node's OpenSSL.
// A module that is bound to it would run parts of two versions on one state, and crash.
OpenedLibrary OpenDeepBound(const std::string& path) {
  static bool second_is_deep_bound = false;
  if (!second_is_deep_bound && HasSecondOpenSsl()) {
    return {nullptr,
            "deepBind comes too late, as another module has loaded libcrypto without it. "
            "Open this token first, or give deepBind to all"};
  }
  OpenedLibrary library = Open(path, RTLD_DEEPBIND);
  if (library.handle != nullptr) second_is_deep_bound = HasSecondOpenSsl();
  return library;
}

#else

OpenedLibrary OpenDeepBound(const std::string& /*path*/) {
  return {nullptr, "deepBind needs glibc, and this system has musl. Open the token without it"};
}

#endif

}  // namespace

OpenedLibrary OpenLibrary(const std::string& path, bool deep_bind) {
  return deep_bind ? OpenDeepBound(path) : Open(path, 0);
}

std::vector<std::string> LoadedLibraries() {
  std::vector<std::string> paths;
  const auto visit = [](dl_phdr_info* library, size_t /*size*/, void* list) {
    static_cast<decltype(paths)*>(list)->emplace_back(library->dlpi_name);
    return 0;
  };
  dl_iterate_phdr(visit, &paths);
  return paths;
}

uint64_t CountLibraryLoads() {
  uint64_t count = 0;
  const auto read = [](dl_phdr_info* library, size_t /*size*/, void* result) {
    *static_cast<uint64_t*>(result) = library->dlpi_adds;
    return 1;
  };
  dl_iterate_phdr(read, &count);
  return count;
}

uint8_t* AllocateBulk(size_t size) {
  void* memory = nullptr;
  const size_t alignment = size >= kHugePageSize ? kHugePageSize : 64;
  if (posix_memalign(&memory, alignment, std::max<size_t>(size, 1)) != 0) throw std::bad_alloc();
  PreferHugePages({static_cast<uint8_t*>(memory), size});
  return static_cast<uint8_t*>(memory);
}

void Prefault(MutableBytes memory) {
  constexpr size_t kWorthACall = size_t{64} << 10;
  constexpr int kPopulateWrite = 23;  // MADV_POPULATE_WRITE, which Linux before 5.14 refuses
  if (memory.size() < kWorthACall) return;
  const auto page = static_cast<uintptr_t>(getpagesize());
  const size_t skipped = (0 - reinterpret_cast<uintptr_t>(memory.data())) % page;
  if (skipped + page > memory.size()) return;
  const MutableBytes pages = memory.subspan(skipped, (memory.size() - skipped) / page * page);
  // Memory that the allocator has used before is mapped already. Fresh memory lies at its end.
  unsigned char is_mapped = 0;
  if (mincore(pages.last(page).data(), page, &is_mapped) == 0 && (is_mapped & 1) != 0) return;
  madvise(pages.data(), pages.size(), kPopulateWrite);
}

void PreferHugePages(MutableBytes memory) {
  void* start = memory.data();
  size_t size = memory.size();
  if (std::align(kHugePageSize, kHugePageSize, start, size) != nullptr) {
    madvise(start, size / kHugePageSize * kHugePageSize, MADV_HUGEPAGE);
  }
}

#if defined(__aarch64__)
bool HasArmCrypto() {
  constexpr uint64_t kWanted = HWCAP_ASIMD | HWCAP_AES | HWCAP_PMULL;
  return (getauxval(AT_HWCAP) & kWanted) == kWanted;
}
#endif

}  // namespace keytier::system

#endif
