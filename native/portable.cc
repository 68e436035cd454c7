#include <memory>
#include <new>

#if defined(_GLIBCXX_RELEASE) && _GLIBCXX_RELEASE >= 11

// std::allocator calls this, which older libraries lack. Our copy stays private to the addon.
asm(".hidden _ZSt28__throw_bad_array_new_lengthv");
void std::__throw_bad_array_new_length() { throw std::bad_array_new_length(); }

#endif
