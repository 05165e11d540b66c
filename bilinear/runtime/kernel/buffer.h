// Uninitialised memory, aligned to cache lines and, when large, backed by huge pages.
#pragma once

#include "kernel.h"

namespace kernel {
namespace {

template <class T>
class Buffer {
  public:
    // Makes room for `count` elements. The old contents are lost.
    void reserve(Index count) {
        if (count <= capacity) return;
        constexpr std::size_t huge_page = 2 << 20;
        const std::size_t bytes = count * sizeof(T);
        const std::size_t alignment = bytes >= huge_page ? huge_page : 64;
        memory.reset(new char[bytes + alignment]);
        const auto address = reinterpret_cast<std::uintptr_t>(memory.get());
        start = reinterpret_cast<T*>(memory.get() + (-address & (alignment - 1)));
        capacity = count;
#ifdef MADV_HUGEPAGE
        if (alignment == huge_page) madvise(start, bytes, MADV_HUGEPAGE);
#endif
    }

    T* data() const { return start; }

  private:
    std::unique_ptr<char[]> memory;
    T* start = nullptr;
    Index capacity = 0;
};

}  // namespace
}  // namespace kernel
