// The kernel for 16-byte vectors, which every 64-bit processor has.
#include "product.h"

std::unique_ptr<kernel::Product> kernel::bind_baseline(const Ring& ring, const Array& filters) {
    return bind<16>(ring, filters);
}
