// The Python module: checks everything it is handed, then runs the kernel without the GIL.
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdexcept>
#include <string_view>

#include "kernel.h"

namespace kernel {
namespace {

struct PythonError {};  // the exception is already set

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

template <class Body>
PyObject* translating_errors(Body body) {
    try {
        return body();
    } catch (const PythonError&) {
    } catch (const std::invalid_argument& error) {
        PyErr_SetString(PyExc_ValueError, error.what());
    } catch (const std::exception&) {  // bad_alloc or length_error
        PyErr_NoMemory();
    }
    return nullptr;
}

struct WithoutGil {
    PyThreadState* state = PyEval_SaveThread();
    ~WithoutGil() { PyEval_RestoreThread(state); }
};

// An object's buffer, held for the life of this view.
class View {
  public:
    View(PyObject* object, int flags) {
        if (PyObject_GetBuffer(object, &buffer, flags) != 0) throw PythonError();
    }
    View(const View&) = delete;
    ~View() { PyBuffer_Release(&buffer); }

    // NumPy marks unaligned and byte-swapped data with a prefix, so those match no format here.
    Dtype dtype() const {
        const std::string_view format = buffer.format ? buffer.format : "B";
        if (format == "f") return Dtype::float32;
        if (format == "d") return Dtype::float64;
        if (format == "Zf") return Dtype::complex64;
        if (format == "Zd") return Dtype::complex128;
        require((format == "l" || format == "q") && buffer.itemsize == 8,
                "arrays must be aligned, native float32, float64, complex64, complex128 or int64");
        return Dtype::residue;
    }

    Array array() const {
        require(buffer.ndim <= max_dimensions, "an array has too many dimensions");
        Array array;
        array.data = static_cast<char*>(buffer.buf);
        array.ndim = buffer.ndim;
        std::copy_n(buffer.shape, buffer.ndim, array.shape);
        std::copy_n(buffer.strides, buffer.ndim, array.strides);
        return array;
    }

  private:
    Py_buffer buffer;
};

// The rows of an int64 matrix, as structures of as many indices.
template <class Record>
std::vector<Record> read_table(PyObject* object) {
    constexpr Index columns = sizeof(Record) / sizeof(Index);
    const View view(object, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT);
    const Array table = view.array();
    require(view.dtype() == Dtype::residue && table.ndim == 2 && table.shape[1] == columns,
            "axes and terms must be int64 matrices of 4 columns");
    std::vector<Record> records(table.shape[0]);
    for (Index i = 0; i < table.shape[0]; ++i) {
        Index row[columns];
        std::copy_n(reinterpret_cast<const std::int64_t*>(table.data) + i * columns, columns, row);
        std::memcpy(&records[i], row, sizeof row);
    }
    return records;
}

bool within(Index value, Index low, Index high) { return low <= value && value <= high; }

// Whether the array ends in the shape (channels, *counts).
bool fits(const Array& array, const Ring& ring, Index channels, Index Axis::* count) {
    int d = array.ndim - int(ring.axes.size()) - 1;
    if (d < 0 || array.shape[d] != channels) return false;
    return std::all_of(ring.axes.begin(), ring.axes.end(),
                       [&](const Axis& axis) { return array.shape[++d] == axis.*count; });
}

void validate(const Ring& ring, const Array& filters) {
    require(!ring.axes.empty() && ring.inputs > 0 && ring.outputs > 0 && ring.workers > 0,
            "axes, channels and workers must each number at least one");
    require(filters.ndim == int(ring.axes.size()) + 2 && fits(filters, ring, 1, &Axis::size),
            "filters must have shape (count, 1, *sizes)");
    require((ring.dtype == Dtype::residue) == (ring.modulus != 0),
            "filters must be int64 with a modulus, and floats without");
    double points = double(std::max({ring.inputs, ring.outputs, ring.filters}));
    for (const Axis& axis : ring.axes) {
        require(axis.twist == 1 || axis.twist == -1, "a twist must be 1 or -1");
        require(within(axis.inputs, 1, axis.size) && within(axis.outputs, 1, axis.size),
                "an axis's inputs and outputs must lie between 1 and its size");
        points *= double(axis.size);
    }
    for (const Term& term : ring.terms) {
        require(within(term.filter, 0, ring.filters - 1) &&
                    within(term.source, 0, ring.inputs - 1) &&
                    within(term.target, 0, ring.outputs - 1),
                "a term names a filter or channel that does not exist");
        require(!term.mirrored || is_real(ring.dtype), "only real data can be mirrored");
    }
    if (points > double(PTRDIFF_MAX >> 10))
        throw std::bad_alloc();  // sizes in bytes would overflow
}

// Sizes must be 5-smooth, and a modulus an odd prime below 2³¹ with the roots that they need.
bool supported(const Ring& ring) {
    const Index p = ring.modulus;
    for (const Axis& axis : ring.axes) {
        Index rest = axis.size;
        for (int radix : {2, 3, 5})
            while (rest % radix == 0) rest /= radix;
        if (rest != 1 || (p && (p - 1) % (axis.twist == 1 ? axis.size : 2 * axis.size)))
            return false;
    }
    if (p == 0) return true;
    if (!within(p, 3, INT32_MAX) || p % 2 == 0) return false;
    for (std::uint32_t divisor = 3; divisor * divisor <= std::uint32_t(p); divisor += 2)
        if (std::uint32_t(p) % divisor == 0) return false;
    return true;
}

std::unique_ptr<Product> bind_widest(const Ring& ring, const Array& filters,
                                     [[maybe_unused]] bool avx2) {
    std::unique_ptr<Product> product;
#ifdef __x86_64__
    if (avx2 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        product = bind_avx2(ring, filters);
#endif
    if (!product) product = bind_baseline(ring, filters);
    if (!product) product = bind_scalar(ring, filters);
    return product;
}

// The kernel groups items along the last batch axis, so that should be where they lie closest.
void put_closest_last(Array& x, Array& out, int batch_dims) {
    const auto distance = [&](int d) {
        return x.shape[d] > 1 ? std::abs(x.strides[d]) : PTRDIFF_MAX;
    };
    for (int d = 0, last = batch_dims - 1; d < last; ++d) {
        if (distance(d) >= distance(last)) continue;
        for (Index* each : {x.shape, x.strides, out.shape, out.strides})
            std::swap(each[d], each[last]);
    }
}

struct Handle {
    Ring ring;
    std::unique_ptr<Product> product;
};

constexpr const char* handle_name = "bilinear.runtime._kernel.product";

PyObject* bind(PyObject*, PyObject* args) {
    return translating_errors([&]() -> PyObject* {
        auto handle = std::make_unique<Handle>();
        Ring& ring = handle->ring;
        PyObject *axes, *terms, *coefficients;
        int avx2;
        if (!PyArg_ParseTuple(args, "OnnOOnip", &axes, &ring.inputs, &ring.outputs, &terms,
                              &coefficients, &ring.modulus, &ring.workers, &avx2))
            return nullptr;
        const View view(coefficients, PyBUF_RECORDS_RO);
        const Array filters = view.array();
        ring.axes = read_table<Axis>(axes);
        ring.terms = read_table<Term>(terms);
        ring.dtype = view.dtype();
        ring.filters = filters.ndim ? filters.shape[0] : 0;
        validate(ring, filters);
        if (!supported(ring)) Py_RETURN_NONE;
        {
            const WithoutGil released;
            handle->product = bind_widest(ring, filters, avx2);
        }
        PyObject* capsule = PyCapsule_New(handle.get(), handle_name, [](PyObject* self) {
            delete static_cast<Handle*>(PyCapsule_GetPointer(self, handle_name));
        });
        if (capsule) handle.release();
        return capsule;
    });
}

PyObject* apply(PyObject*, PyObject* args) {
    return translating_errors([&]() -> PyObject* {
        PyObject *capsule, *input, *output;
        if (!PyArg_UnpackTuple(args, "apply", 3, 3, &capsule, &input, &output)) return nullptr;
        const auto* handle = static_cast<Handle*>(PyCapsule_GetPointer(capsule, handle_name));
        if (!handle) return nullptr;
        const Ring& ring = handle->ring;
        const View source(input, PyBUF_RECORDS_RO), sink(output, PyBUF_RECORDS);
        Array x = source.array(), out = sink.array();
        require(source.dtype() == ring.dtype && sink.dtype() == ring.dtype,
                "x and out must have the filters' dtype");
        require(fits(x, ring, ring.inputs, &Axis::inputs),
                "x must have shape (*batch, channels, *inputs)");
        require(fits(out, ring, ring.outputs, &Axis::outputs) && out.ndim == x.ndim &&
                    std::equal(x.shape, x.shape + x.ndim - ring.axes.size() - 1, out.shape),
                "out must have shape (*batch, channels, *outputs), with the batch of x");
        put_closest_last(x, out, x.ndim - int(ring.axes.size()) - 1);
        {
            const WithoutGil released;
            handle->product->apply(x, out);
        }
        Py_RETURN_NONE;
    });
}

PyMethodDef methods[] = {
    {"bind", bind, METH_VARARGS,
     "bind(axes, inputs, outputs, terms, filters, modulus, workers, avx2): a product, or None"},
    {"apply", apply, METH_VARARGS, "apply(product, x, out)"},
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT,
                          "_kernel",
                          "Fused products in polynomial rings.",
                          0,
                          methods,
                          nullptr,
                          nullptr,
                          nullptr,
                          nullptr};

}  // namespace
}  // namespace kernel

PyMODINIT_FUNC PyInit__kernel() { return PyModuleDef_Init(&kernel::definition); }
