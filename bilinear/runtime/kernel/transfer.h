// Moving data between strided arrays and packs.
#pragma once

#include "layout.h"
#include "vector.h"

namespace kernel {
namespace {

// Fills `packs` packs from a line of `items` items (perhaps fewer, or none) and zeros after it.
template <class Format, class Field>
INLINE void load_line(const Field& field, const char* line, Index stride, Index items,
                      typename Field::Pack* __restrict to, Index packs) {
    using Item = typename Format::Item;
    constexpr Index L = Field::lanes, size = sizeof(Item);
    const Index full = std::clamp<Index>(items / L, 0, packs);
    const Item* from = reinterpret_cast<const Item*>(line);
    Index i = 0;
    if (stride == size)
        for (; i < full; ++i) Format::template get<false>(field, from + i * L, to[i]);
    if (stride == -size)
        for (; i < full; ++i) Format::template get<true>(field, from - i * L - (L - 1), to[i]);
    for (; i < packs && i * L < items; ++i) {
        Item gathered[L];
        UNROLLED_FOR (Index j = 0; j < L; ++j)
            gathered[j] = i * L + j < items ? read<Item>(line + (i * L + j) * stride) : Item{};
        Format::template get<false>(field, gathered, to[i]);
    }
    for (; i < packs; ++i) Format::clear(to[i]);
}

// Writes as much of `packs` packs as a line of `items` items holds.
template <class Format, class Field>
INLINE void store_line(const Field&, char* line, Index stride, Index items,
                       const typename Field::Pack* __restrict from, Index packs) {
    using Item = typename Format::Item;
    constexpr Index L = Field::lanes, size = sizeof(Item);
    const Index full = std::clamp<Index>(items / L, 0, packs);
    Item* to = reinterpret_cast<Item*>(line);
    Index i = 0;
    if (stride == size)
        for (; i < full; ++i) Format::template put<false>(from[i], to + i * L);
    if (stride == -size)
        for (; i < full; ++i) Format::template put<true>(from[i], to - i * L - (L - 1));
    for (; i < packs && i * L < items; ++i) {
        Item scattered[L];
        Format::template put<false>(from[i], scattered);
        UNROLLED_FOR (Index j = 0; j < L; ++j)
            if (i * L + j < items) write(line + (i * L + j) * stride, scattered[j]);
    }
}

// A batch item seen as a flat run of packs, `extents[v]` long in variable v, and zero wherever
// the array has no element.
template <class Field>
struct Port {
    using Pack = typename Field::Pack;

    const Field& field;
    const std::vector<Variable>& variables;
    const Index* extents;
    bool real, folded;
    const Grid& grid;
    char* data;

    void load(Index channel, Index first, Index count, Pack* to) const {
        transfer<true>(channel, first, count, to);
    }
    void store(Index channel, Index first, Index count, Pack* from) const {
        transfer<false>(channel, first, count, from);
    }

  private:
    template <bool Load, class Format>
    INLINE void move(Index offset, Index items, Pack* packs, Index count) const {
        const Index stride = grid.strides[grid.ndim - 1];
        char* line = items > 0 ? data + offset : data;
        if (Load) load_line<Format>(field, line, stride, items, packs, count);
        else store_line<Format>(field, line, stride, items, packs, count);
    }

    template <bool Load>
    void transfer(Index channel, Index first, Index count, Pack* packs) const {
        const int last = grid.ndim - 2;
        Index line = last ? first / extents[last] : 0, column = first - line * extents[last];
        for (; count > 0; ++line, column = 0) {
            const Index run = std::min(count, extents[last] - column);
            // Find the line, and for folded data the line of imaginary parts.
            Index offset = channel * grid.strides[0], fold_offset = 0;
            Index items = 0, imaginary_items = 0;
            for (Index v = last, rest = line; v >= 0; --v) {
                Index at = v == last ? column * Field::lanes : rest;
                if (v != last && v > 0) at = rest % extents[v], rest /= extents[v];
                const Index fold = variables[v].folded ? variables[v].size : 0;
                const Index left = grid.shape[v + 1] - at;
                offset += at * grid.strides[v + 1];
                fold_offset += fold * grid.strides[v + 1];
                items = v == last ? left : left > 0 ? items : 0;
                imaginary_items = v == last ? left - fold : left > fold ? imaginary_items : 0;
            }
            if constexpr (Field::conjugates) {
                if (real) {
                    move<Load, typename Field::RealPart>(offset, items, packs, run);
                    move<Load, typename Field::ImaginaryPart>(
                        offset + fold_offset, folded ? imaginary_items : 0, packs, run);
                }
            }
            if (!real) move<Load, typename Field::Whole>(offset, items, packs, run);
            packs += run;
            count -= run;
        }
    }
};

// Copies a matrix of items whose rows are contiguous in `from` and whose columns are in `to`.
template <class Item, int L>
void transpose_matrix(const char* from, Index from_stride, char* to, Index to_stride, Index rows,
                      Index columns) {
    constexpr Index size = sizeof(Item);
    const auto tile = [&](auto width, Index i, Index j) __attribute__((always_inline)) {
        constexpr int W = width;
        Vector<Item, W> x[W];
        UNROLLED_FOR (int k = 0; k < W; ++k)
            x[k] = read<Vector<Item, W>>(from + (i + k) * from_stride + j * size);
        transpose(x);
        UNROLLED_FOR (int k = 0; k < W; ++k) write(to + (j + k) * to_stride + i * size, x[k]);
    };
    // Blocks of a cache line or two each way, so that no line is fetched twice.
    constexpr Index block = 128 / size;
    for (Index top = 0; top < rows; top += block) {
        for (Index left = 0; left < columns; left += block) {
            const Index bottom = std::min(rows, top + block),
                        right = std::min(columns, left + block);
            if ((bottom - top) % L == 0 && (right - left) % L == 0) {
                for (Index i = top; i < bottom; i += L)
                    for (Index j = left; j < right; j += L)
                        tile(std::integral_constant<int, L>(), i, j);
            } else {
                for (Index i = top; i < bottom; ++i)
                    for (Index j = left; j < right; ++j)
                        tile(std::integral_constant<int, 1>(), i, j);
            }
        }
    }
}

// Copies `count` batch items, interleaved element by element in an array, to or from contiguous
// copies `pitch` bytes apart.
template <int VectorBytes>
void stage(bool in, const Grid& grid, char* array, const Grid& copy, char* copies, Index pitch,
           Index count, int d = 0) {
    if (d + 1 < grid.ndim) {
        for (Index i = 0; i < grid.shape[d]; ++i)
            stage<VectorBytes>(in, grid, array + i * grid.strides[d], copy,
                               copies + i * copy.strides[d], pitch, count, d + 1);
        return;
    }
    struct Pair {
        double re, im;
    };
    const Index size = copy.strides[d];
    const auto move = size == 4   ? transpose_matrix<float, std::max(VectorBytes / 4, 1)>
                      : size == 8 ? transpose_matrix<double, std::max(VectorBytes / 8, 1)>
                                  : transpose_matrix<Pair, 1>;
    if (in) move(array, grid.strides[d], copies, pitch, grid.shape[d], count);
    else move(copies, pitch, array, grid.strides[d], count, grid.shape[d]);
}

}  // namespace
}  // namespace kernel
