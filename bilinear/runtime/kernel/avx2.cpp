// The kernel for 32-byte vectors with fused multiply-add. The module checks the processor first.
#include "kernel.h"

#ifdef __x86_64__
#define KERNEL_AVX2

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif

#include "product.h"

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

std::unique_ptr<kernel::Product> kernel::bind_avx2(const Ring& ring, const Array& filters) {
    return bind<32>(ring, filters);
}
#endif
