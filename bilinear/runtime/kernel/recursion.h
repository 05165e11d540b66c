// The depth-first recursion: split a block, finish each child, merge.
//
// Each axis has a work area of rows, a row being all later axes without their padding. An axis is
// done in three steps. `enter` loads a few columns at a time and takes them through the top
// levels; `descend` finishes each block below those; `leave` mirrors `enter`. A block of one row is
// the input of the next axis, and a small block of the last axis is a leaf, where the filters
// multiply it. So ψ, ⊙ and ϑ meet in cache, and no spectrum of the data is ever whole or in order.
#pragma once

#include "transfer.h"
#include "tree.h"

namespace kernel {
namespace {

// The trees of all variables, and where in them the three steps change over.
template <class Field>
struct Transform {
    using Pack = typename Field::Pack;
    static constexpr int L = Field::lanes;
    static constexpr Index cached_packs = (16 << 10) / sizeof(Pack);  // half a level-1 cache

    Butterflies<Field> butterflies;
    std::vector<Variable> variables;
    std::vector<Tree<Field>> trees;
    std::vector<int> top_depths;
    std::vector<Index> blocks_in_leaf;  // at each depth
    int last, leaf_depth = 0;
    Index leaves, leaf_packs, points = 1;
    bool real, folded = false;

    Transform(const Ring& ring, std::vector<Variable> arranged)
        : butterflies(ring),
          variables(std::move(arranged)),
          last(variables.size() - 1),
          real(is_real(ring.dtype)) {
        for (int v = 0; v <= last; ++v) {
            const Variable& variable = variables[v];
            const Axis& axis = ring.axes[variable.axis];
            const int lanes = v == last ? L : 1;
            // Splitting a half-empty block in two is a copy, and half of a merge is a sum.
            const bool halve = variable.size % (2 * lanes * lanes) == 0 &&
                               2 * std::min(axis.inputs, axis.outputs) <= variable.size;
            trees.emplace_back(butterflies.field, variable.size, variable.turns, lanes, halve);
            points *= variable.size;
            folded |= variable.folded();
            top_depths.push_back(halve);
        }

        const auto& levels = trees[last].levels;
        const Index leaf_limit =
            cached_packs / std::min<Index>(std::max(ring.inputs, ring.outputs), 4);
        leaf_depth = top_depths[last];
        while (levels[leaf_depth].rows > leaf_limit && levels[leaf_depth + 1].rows % L == 0)
            ++leaf_depth;
        leaves = levels[leaf_depth].blocks;
        leaf_packs = levels[leaf_depth].rows;
        for (const auto& level : levels) blocks_in_leaf.push_back(level.blocks / leaves);

        // The first axis is shared out among threads, so it needs enough blocks to go round.
        const int bottom = last == 0 ? leaf_depth : trees[0].levels.size() - 1;
        while (top_depths[0] < bottom &&
               trees[0].levels[top_depths[0]].blocks < 4 * std::max(ring.workers, 2))
            ++top_depths[0];
    }
};

// The shape of the work areas, in packs, for data with given numbers of inputs and outputs.
template <class Field>
struct Geometry {
    struct Area {
        Index row;             // one row
        Index used;            // the rows that hold inputs or outputs
        Index blocks, block;   // the blocks below the top levels, and their length
        Index pitch, channel;  // from one block, and one channel, to the next
        Index columns;         // taken through the top levels at a time
        Index start;           // within a thread's scratch; the first axis's area lies elsewhere
        bool half_in, half_out;
    };

    std::vector<Area> areas;
    std::vector<Index> extents;
    Index inputs, outputs, first_area, scratch;

    Geometry(const Transform<Field>& transform, const std::vector<Axis>& axes, Index inputs,
             Index outputs)
        : areas(axes.size()),
          extents(axes.size()),
          inputs(inputs),
          outputs(outputs),
          scratch(outputs * transform.leaf_packs) {
        Index row = 1;
        for (int v = transform.last; v >= 0; --v) {
            const Variable& variable = transform.variables[v];
            const Axis& axis = axes[variable.axis];
            const auto& levels = transform.trees[v].levels;
            const auto& top = levels[transform.top_depths[v]];
            const Index extent = std::min(variable.size, std::max(axis.inputs, axis.outputs));
            const bool halved = top.blocks > 1 && levels[0].radix == 2;
            extents[v] =
                v == 0 ? levels[0].rows : ceiling(extent, v == transform.last ? Field::lanes : 1);

            Area& area = areas[v];
            area.row = row;
            area.used = row *= extents[v];
            area.blocks = top.blocks;
            area.block = top.rows * area.row;
            area.columns = std::max<Index>(transform.cached_packs / top.blocks, 32);
            // A gap keeps blocks whose length is a power of two out of each other's cache sets.
            area.pitch = area.block + (area.block >= 128 ? 17 : 0);
            area.channel = area.blocks * area.pitch;
            area.half_in = halved && 2 * axis.inputs <= variable.size;
            area.half_out = halved && 2 * axis.outputs <= variable.size;
            area.start = scratch;
            (v == 0 ? first_area = 0 : scratch) += area.channel * std::max(inputs, outputs);
        }
    }
};

// A row of one axis's area, as the source and destination of the next axis.
template <class Pack>
struct Row {
    Pack* data;
    Index length, channel_pitch;

    INLINE void load(Index channel, Index first, Index count, Pack* __restrict to) const {
        const Index present = std::clamp<Index>(length - first, 0, count);
        for (Index i = 0; i < present; ++i) to[i] = data[channel * channel_pitch + first + i];
        for (Index i = present; i < count; ++i) to[i] = Pack{};
    }
    INLINE void store(Index channel, Index first, Index count, const Pack* __restrict from) const {
        const Index present = std::min(length - first, count);
        for (Index i = 0; i < present; ++i) data[channel * channel_pitch + first + i] = from[i];
    }
};

// One thread's walk. `Leaf` is called as leaf(data, channel pitch, block, index among the leaves of
// all rows, whether the block is its own conjugate, scratch). With no outputs, nothing is merged.
template <class Field, class Leaf>
struct Recursion {
    using Pack = typename Field::Pack;

    const Transform<Field>& transform;
    const Geometry<Field>& geometry;
    const Leaf& leaf;
    Pack* scratch;

    // Where the walk stands: in variable v, under row `row` of all earlier variables, which is its
    // own conjugate if `real`.
    struct Place {
        int v;
        Index row;
        bool real;
    };

    template <class Source, class Sink>
    void run(Place at, Pack* data, const Source& source, const Sink& sink) const {
        const auto& area = geometry.areas[at.v];
        enter(at, data, source, 0, area.block);
        for (Index b = 0; b < area.blocks; ++b) finish_block(at, data, b);
        leave(at, data, sink, 0, area.block);
    }

    template <class Source>
    void enter(Place at, Pack* data, const Source& source, Index begin, Index end) const {
        const auto& area = geometry.areas[at.v];
        const Index filled = area.blocks >> area.half_in;
        for (Index c = 0; c < geometry.inputs; ++c) {
            for (Index column = begin; column < end; column += area.columns) {
                const Index width = std::min(area.columns, end - column);
                Pack* x = data + c * area.channel + column;
                for (Index b = 0; b < area.blocks; ++b) {
                    const Index from = b < filled ? b : b - filled;
                    source.load(c, from * area.block + column, width, x + b * area.pitch);
                }
                for (int depth = area.half_in; depth < transform.top_depths[at.v]; ++depth)
                    sweep_top<split>(at, depth, x, width);
            }
        }
    }

    template <class Sink>
    void leave(Place at, Pack* data, const Sink& sink, Index begin, Index end) const {
        const auto& area = geometry.areas[at.v];
        const Field field = transform.butterflies.field;
        const Index kept = area.blocks >> area.half_out;
        for (Index c = 0; c < geometry.outputs; ++c) {
            for (Index column = begin; column < end; column += area.columns) {
                const Index width = std::min(area.columns, end - column);
                Pack* x = data + c * area.channel + column;
                for (int depth = transform.top_depths[at.v] - 1; depth >= area.half_out; --depth)
                    sweep_top<merge>(at, depth, x, width);
                for (Index b = 0; b < kept; ++b) {
                    Pack* y = x + b * area.pitch;
                    if (area.half_out)
                        for (Index i = 0, j = kept * area.pitch; i < width; ++i)
                            y[i] = field.add(y[i], y[i + j]);
                    sink.store(c, b * area.block + column, width, y);
                }
            }
        }
    }

    void finish_block(Place at, Pack* data, Index block) const {
        descend(at, transform.top_depths[at.v], block, data + block * geometry.areas[at.v].pitch);
    }

  private:
    Role role(Place at, int depth, Index block) const {
        return at.real ? transform.trees[at.v].levels[depth].roles[block] : Role::paired;
    }

    template <Direction D>
    void sweep_top(Place at, int depth, Pack* x, Index width) const {
        const auto& area = geometry.areas[at.v];
        const auto& tree = transform.trees[at.v];
        const int radix = tree.levels[depth].radix;
        const Index piece = area.blocks / tree.levels[depth + 1].blocks;
        for (Index block = 0; block < tree.levels[depth].blocks; ++block) {
            if (role(at, depth, block) == Role::dropped) continue;
            for (Index b = 0; b < piece; ++b)
                transform.butterflies.template sweep<D>(
                    radix, x + (block * radix * piece + b) * area.pitch, piece * area.pitch, width,
                    1, tree.twiddles(D, depth, block));
        }
    }

    // One level of `blocks` consecutive blocks.
    template <Direction D>
    INLINE void sweep(int v, int depth, Index block, Index blocks, Pack* x) const {
        const auto& tree = transform.trees[v];
        const Index piece = tree.levels[depth + 1].rows * geometry.areas[v].row;
        transform.butterflies.template sweep<D>(tree.levels[depth].radix, x, piece, piece, blocks,
                                                tree.twiddles(D, depth, block));
    }

    void descend(Place at, int depth, Index block, Pack* x) const {
        const auto& area = geometry.areas[at.v];
        const auto& level = transform.trees[at.v].levels[depth];
        const Role kind = role(at, depth, block);
        if (kind == Role::dropped) {
            for (Index c = 0; c < geometry.outputs; ++c)
                std::memset(x + c * area.channel, 0, level.rows * area.row * sizeof(Pack));
        } else if (at.v == transform.last && depth == transform.leaf_depth) {
            finish_leaf({at.v, at.row, kind == Role::real}, block, x);
        } else if (level.rows == 1) {
            const Place next{at.v + 1, at.row * level.blocks + block, kind == Role::real};
            const Row<Pack> row{x, area.row, area.channel};
            run(next, scratch + geometry.areas[next.v].start, row, row);
        } else {
            const Index piece = transform.trees[at.v].levels[depth + 1].rows * area.row;
            for (Index c = 0; c < geometry.inputs; ++c)
                sweep<split>(at.v, depth, block, 1, x + c * area.channel);
            for (int k = 0; k < level.radix; ++k)
                descend(at, depth + 1, block * level.radix + k, x + k * piece);
            for (Index c = 0; c < geometry.outputs; ++c)
                sweep<merge>(at.v, depth, block, 1, x + c * area.channel);
        }
    }

    // A leaf fits the cache, so its levels go breadth first, in long loops.
    void finish_leaf(Place at, Index block, Pack* x) const {
        const auto& levels = transform.trees[at.v].levels;
        const Index pitch = geometry.areas[at.v].channel;
        const int top = transform.leaf_depth, bottom = levels.size() - 1;
        for (Index c = 0; c < geometry.inputs; ++c) {
            for (int depth = top; depth < bottom; ++depth) {
                const Index blocks = transform.blocks_in_leaf[depth];
                sweep<split>(at.v, depth, block * blocks, blocks, x + c * pitch);
            }
        }
        leaf(x, pitch, block, at.row * transform.leaves + block, at.real, scratch);
        for (Index c = 0; c < geometry.outputs; ++c) {
            for (int depth = bottom - 1; depth >= top; --depth) {
                const Index blocks = transform.blocks_in_leaf[depth];
                sweep<merge>(at.v, depth, block * blocks, blocks, x + c * pitch);
            }
        }
    }
};

}  // namespace
}  // namespace kernel
