// The depth-first recursion: split a block, finish each child, merge.
//
// `enter` loads a few columns at a time and takes them through the top levels of the first
// variable; `finish_block` descends from each block below those; `leave` mirrors `enter`. A block
// of one row is the whole of the next variable, and a small block of the last variable is a leaf,
// where the filters multiply it. So ψ, ⊙ and ϑ meet in cache, and no spectrum of the data is ever
// whole or in order.
#pragma once

#include "real_cyclic.h"
#include "transfer.h"
#include "transform.h"

namespace kernel {
namespace {

// One thread's walk. `Leaf` is called as leaf(data, channel pitch, block, index among the leaves of
// all rows, scratch). With no outputs, nothing is merged.
template <class Field, class Leaf>
struct Recursion {
    using Pack = typename Field::Pack;

    const Transform<Field>& transform;
    const Geometry<Field>& geometry;
    const Leaf leaf;
    Pack* data;  // the first variable's area
    Pack* scratch;

    void run(const Port<Field>& source, const Port<Field>& sink) const {
        enter(source, 0, geometry.block);
        for (Index b = 0; b < geometry.blocks; ++b) finish_block(b);
        leave(sink, 0, geometry.block);
    }

    void enter(const Port<Field>& source, Index begin, Index end) const {
        const bool half = geometry.areas[0].half_in, fused = !half && is_plain(source);
        const Index pitch = geometry.pitch, filled = data_blocks() >> half;
        each_chunk(geometry.inputs, begin, end, [&](Index c, Index column, Index width, Pack* x) {
            if (fused) sweep_root<split>(source, c, column, width, x);
            for (Index b = 0; b < filled && !fused; ++b) {
                source.template transfer<split>(c, b * geometry.block + column, width,
                                                x + b * pitch);
                if (half) std::copy_n(x + b * pitch, width, x + (b + filled) * pitch);
            }
            for (int depth = half || fused; depth < transform.top_depth; ++depth)
                sweep_top<split>(depth, x, width);
            unfold<split>(x, width);
        });
    }

    void finish_block(Index block) const {
        const Place top{0, 0, geometry.areas[0].channel, 0, 0};
        descend(top, transform.top_depth, block, data + block * geometry.pitch);
    }

    void leave(const Port<Field>& sink, Index begin, Index end) const {
        const bool half = geometry.areas[0].half_out, fused = !half && is_plain(sink);
        const Index pitch = geometry.pitch, kept = data_blocks() >> half;
        each_chunk(geometry.outputs, begin, end, [&](Index c, Index column, Index width, Pack* x) {
            unfold<merge>(x, width);
            for (int depth = transform.top_depth - 1; depth >= (half || fused); --depth)
                sweep_top<merge>(depth, x, width);
            if (fused) return sweep_root<merge>(sink, c, column, width, x);
            for (Index b = 0; b < kept; ++b) {
                if (half) add(x + b * pitch, x + (b + kept) * pitch, x + b * pitch, width);
                sink.template transfer<merge>(c, b * geometry.block + column, width, x + b * pitch);
            }
        });
    }

  private:
    // Where the walk stands: in variable v, under one row of all earlier variables. The caller
    // takes care of the first `splits` levels on the way down, and `merges` on the way up.
    struct Place {
        int v;
        Index row, channel;
        int splits, merges;
    };

    bool is_real_cyclic() const { return transform.variables[0].is_real_cyclic(); }
    Index data_blocks() const { return geometry.blocks - is_real_cyclic(); }

    template <class Body>
    INLINE void each_chunk(Index channels, Index begin, Index end, const Body& body) const {
        for (Index c = 0; c < channels; ++c)
            for (Index column = begin; column < end; column += geometry.columns)
                body(c, column, std::min(geometry.columns, end - column),
                     data + c * geometry.areas[0].channel + column);
    }

    INLINE void add(const Pack* a, const Pack* b, Pack* sum, Index count) const {
        const Field field = transform.butterflies.field;
        for (Index i = 0; i < count; ++i) sum[i] = field.add(a[i], b[i]);
    }

    template <Direction D>
    void unfold(Pack* x, Index width) const {
        if constexpr (Field::conjugates)
            if (is_real_cyclic())
                sweep_unfold<D, Field>(x, x + data_blocks() * geometry.pitch, width);
    }

    // Whether the first level can work straight on the array: contiguous real data, which have no
    // imaginary parts even when folded.
    bool is_plain(const Port<Field>& port) const {
        return transform.real && transform.top_depth > 0 && !is_real_cyclic() &&
               std::abs(port.stride()) == transform.item_size &&
               port.line_at(0, 0).imaginary_items <= 0;
    }

    // The first level and the transfer: in one loop wherever all pieces lie within the array.
    template <Direction D>
    void sweep_root(const Port<Field>& port, Index c, Index column, Index width, Pack* x) const {
        if constexpr (Field::conjugates) {
            const auto& butterflies = transform.butterflies;
            const auto* twiddles = transform.trees[0].twiddles(D, 0, 0);
            const int radix = transform.trees[0].levels[0].radix;
            const Index rows = geometry.blocks / radix, piece = rows * geometry.pitch;
            const Index spacing = rows * geometry.block;
            for (Index b = 0; b < rows; ++b) {
                for (Index i = 0, run; i < width; i += run) {
                    const Index position = b * geometry.block + column + i;
                    Pack* y = x + b * geometry.pitch + i;
                    // The pieces are evenly spaced, and the last runs out first.
                    const auto first = port.line_at(c, position);
                    const auto last = port.line_at(c, position + (radix - 1) * spacing);
                    const bool inside = last.items >= Field::lanes;
                    run = std::min(width - i, inside ? last.items / Field::lanes : last.packs);
                    if (inside) {
                        const Index step = (last.offset - first.offset) / (radix - 1);
                        with_radix(radix, [&](auto R) {
                            butterflies.template sweep_lines<D, R.value>(port.data + first.offset,
                                                                         step, port.stride() < 0, y,
                                                                         piece, run, twiddles);
                        });
                        continue;
                    }
                    if (D == merge)
                        butterflies.template sweep<D>(radix, y, y, piece, run, 1, twiddles);
                    for (int j = 0; j < radix; ++j)
                        port.template transfer<D>(c, position + j * spacing, run, y + j * piece);
                    if (D == split)
                        butterflies.template sweep<D>(radix, y, y, piece, run, 1, twiddles);
                }
            }
        }
    }

    template <Direction D>
    void sweep_top(int depth, Pack* x, Index width) const {
        const auto& tree = transform.trees[0];
        const auto& level = tree.levels[depth];
        const Index rows = data_blocks() / level.blocks / level.radix,
                    piece = rows * geometry.pitch;
        for (Index block = 0; block < level.blocks; ++block, x += level.radix * piece) {
            for (Pack* y = x; y < x + piece; y += geometry.pitch) {
                if constexpr (Field::conjugates) {
                    if (block == 0 && is_real_cyclic()) {
                        sweep_real<D, Field>(level.radix, y, piece, width);
                        continue;
                    }
                }
                transform.butterflies.template sweep<D>(level.radix, y, y, piece, width, 1,
                                                        tree.twiddles(D, depth, block));
            }
        }
    }

    // One level of `blocks` consecutive blocks.
    template <Direction D, bool Add = false>
    INLINE void sweep(int v, int depth, Index block, Index blocks, const Pack* from,
                      Pack* to) const {
        const auto& tree = transform.trees[v];
        const Index piece = tree.levels[depth + 1].rows * geometry.areas[v].row;
        transform.butterflies.template sweep<D, Add>(tree.levels[depth].radix, from, to, piece,
                                                     piece, blocks, tree.twiddles(D, depth, block));
    }

    template <Direction D>
    INLINE void sweep_channels(const Place& at, int depth, Index block, Index blocks,
                               Pack* x) const {
        if (depth < (D == split ? at.splits : at.merges)) return;
        for (Index c = D == split ? geometry.inputs : geometry.outputs; c > 0; --c, x += at.channel)
            sweep<D>(at.v, depth, block, blocks, x, x);
    }

    void descend(const Place& at, int depth, Index block, Pack* x) const {
        const auto& levels = transform.trees[at.v].levels;
        const auto& level = levels[depth];
        if (at.v == transform.last && depth == transform.leaf_depth)
            return finish_leaf(at, block, x);
        if (level.rows == 1)
            return finish_row(at.v + 1, at.row * level.blocks + block, at.channel, x);
        const Index piece = levels[depth + 1].rows * geometry.areas[at.v].row;
        sweep_channels<split>(at, depth, block, 1, x);
        for (int k = 0; k < level.radix; ++k)
            descend(at, depth + 1, block * level.radix + k, x + k * piece);
        sweep_channels<merge>(at, depth, block, 1, x);
    }

    // A row of the variable before v is padded in this thread's scratch, and so only one at a time.
    void finish_row(int v, Index index, Index channel, Pack* row) const {
        const auto& area = geometry.areas[v];
        if (area.used == area.length) return descend({v, index, channel, 0, 0}, 0, 0, row);
        Pack* x = scratch + area.start;
        const Index half = area.length / 2;
        // Both residues of a half-empty block equal its lower half, so the next level reads that.
        // Likewise the lower half of a merge is a sum, so the next level adds up its results.
        const bool has_next = transform.trees[v].levels.size() > 2;
        const bool twins_in = area.half_in && has_next, twins_out = area.half_out && has_next;
        for (Index c = 0; c < geometry.inputs; ++c) {
            Pack *from = row + c * channel, *to = x + c * area.channel;
            if (!twins_in || area.used < half) {
                std::fill(std::copy_n(from, area.used, to), to + (twins_in ? half : area.length),
                          Pack{});
                from = to;
            }
            if (twins_in) {
                sweep<split>(v, 1, 1, 1, from, to + half);
                sweep<split>(v, 1, 0, 1, from, to);
            }
        }
        descend({v, index, area.channel, 2 * twins_in, 2 * twins_out}, 0, 0, x);
        for (Index c = 0; c < geometry.outputs; ++c) {
            Pack *from = x + c * area.channel, *to = row + c * channel;
            Pack* sum = twins_out && area.used >= half ? to : from;
            if (twins_out) {
                sweep<merge>(v, 1, 0, 1, from, sum);
                sweep<merge, true>(v, 1, 1, 1, from + half, sum);
            }
            if (sum != to) std::copy_n(from, area.used, to);
        }
    }

    // A leaf fits the cache, so its levels go breadth first, in long loops.
    void finish_leaf(const Place& at, Index block, Pack* x) const {
        const Index* blocks = transform.blocks_in_leaf.data();
        const int top = transform.leaf_depth, bottom = transform.blocks_in_leaf.size() - 1;
        for (int depth = top; depth < bottom; ++depth)
            sweep_channels<split>(at, depth, block * blocks[depth], blocks[depth], x);
        const Index index = at.row * transform.leaves + block;
        const Index rows = transform.leaf_rows, packs = transform.leaf_packs;
        if (rows == packs) {
            leaf(x, at.channel, block, index, scratch);
        } else {
            Pack* padded = scratch + geometry.padded_leaf;
            for (Index c = 0; c < geometry.inputs; ++c)
                std::fill_n(std::copy_n(x + c * at.channel, rows, padded + c * packs), packs - rows,
                            Pack{});
            leaf(padded, packs, block, index, scratch);
            for (Index c = 0; c < geometry.outputs; ++c)
                std::copy_n(padded + c * packs, rows, x + c * at.channel);
        }
        for (int depth = bottom - 1; depth >= top; --depth)
            sweep_channels<merge>(at, depth, block * blocks[depth], blocks[depth], x);
    }
};

}  // namespace
}  // namespace kernel
