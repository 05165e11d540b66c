// The kernel for sizes with too few factors of two to fill vectors.
#include "product.h"

std::unique_ptr<kernel::Product> kernel::bind_scalar(const Ring& ring, const Array& filters) {
    return bind<1>(ring, filters);
}
