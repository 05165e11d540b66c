// Runs the recursion over a batch, on threads.
#pragma once

#include "recursion.h"

namespace kernel {
namespace {

template <class Body>
void parallel(Index count, int threads, const Body& body) {
    const Task task = [](const void* context, Index i, int thread) {
        (*static_cast<const Body*>(context))(i, thread);
    };
    run_tasks(count, threads, task, &body);
}

// The memory of one call, a set for each thread.
template <class Pack>
struct Workspace {
    struct Share {
        Buffer<Pack> first_area, scratch;
        Buffer<char> copies;
    };
    std::vector<Share> shares;
};

template <class Field, class Leaf>
class Schedule {
    using Pack = typename Field::Pack;
    using Walk = Recursion<Field, Leaf>;

    // Below this many packs a thread costs more than it saves.
    static constexpr Index packs_per_thread = 640;

  public:
    // `leaf_for(i)` gives the leaf action of batch item i.
    template <class LeafFor>
    static void run(const Transform<Field>& transform, const Geometry<Field>& geometry,
                    const Array& x, const Array& out, Index item_size, int workers,
                    Workspace<Pack>& workspace, const LeafFor& leaf_for) {
        const Grid source(x, transform.variables), sink(out, transform.variables);
        const int batch_dims = x.ndim - source.ndim;
        Index items = 1;
        for (int d = 0; d < batch_dims; ++d) items *= x.shape[d];
        if (items == 0) return;

        const double packs = double(transform.all_leaves * transform.leaf_packs) *
                             std::max(geometry.inputs, geometry.outputs);
        const int threads = int(std::clamp<double>(items * packs / packs_per_thread, 1, workers));
        const bool together = items < 2 * threads && items % threads != 0;
        if (int(workspace.shares.size()) < threads) workspace.shares.resize(threads);
        for (int t = 0; t < threads; ++t) {
            workspace.shares[t].scratch.reserve(geometry.scratch);
            if (t == 0 || !together) workspace.shares[t].first_area.reserve(geometry.first_area);
        }

        const auto port = [&](const Grid& grid, char* data) {
            return Port<Field>{transform.butterflies.field,
                               transform.variables,
                               geometry.extents.data(),
                               transform.real,
                               transform.folded,
                               grid,
                               data};
        };
        const auto walk = [&](const Leaf& leaf, int thread) {
            return Walk{transform, geometry, leaf,
                        workspace.shares[together ? 0 : thread].first_area.data(),
                        workspace.shares[thread].scratch.data()};
        };

        if (together) {
            // All threads work on one item: by columns, then by blocks, then by columns again.
            const Index block = geometry.block, columns = geometry.columns;
            const Index span = ceiling(ceiling(block, 4 * threads), columns) * columns;
            const Index spans = ceiling(block, span);
            for (Index item = 0; item < items; ++item) {
                const Leaf leaf = leaf_for(item);
                const auto from = port(source, locate(x, batch_dims, item));
                const auto to = port(sink, locate(out, batch_dims, item));
                parallel(spans, threads, [&](Index i, int t) {
                    walk(leaf, t).enter(from, i * span, std::min(block, (i + 1) * span));
                });
                parallel(geometry.blocks, threads,
                         [&](Index i, int t) { walk(leaf, t).finish_block(i); });
                parallel(spans, threads, [&](Index i, int t) {
                    walk(leaf, t).leave(to, i * span, std::min(block, (i + 1) * span));
                });
            }
            return;
        }

        // Each thread takes whole items, a group at a time. Items that share cache lines, as the
        // columns of a C-ordered matrix do, pass through contiguous copies.
        const Index run = batch_dims ? x.shape[batch_dims - 1] : 1;
        const auto interleaved = [&](const Array& array) {
            return run > 1 && array.strides[batch_dims - 1] == item_size;
        };
        const bool copy_in = interleaved(x), copy_out = geometry.outputs > 0 && interleaved(out);
        const Index wanted =
            copy_in || copy_out ? 128 / item_size : ceiling(packs_per_thread, Index(packs));
        const Index group = std::min({wanted, run, ceiling(items, threads)}),
                    groups = ceiling(run, group);
        Grid source_copy = source, sink_copy = sink;
        Index pitch = 0;
        if (copy_in) pitch = source_copy.make_contiguous(item_size);
        if (copy_out) pitch = std::max(pitch, sink_copy.make_contiguous(item_size));
        if (pitch) pitch = (ceiling(pitch, 64) | 1) * 64;
        for (int t = 0; t < threads; ++t) workspace.shares[t].copies.reserve(group * pitch);

        parallel(items / run * groups, threads, [&](Index task, int t) {
            constexpr int bytes =
                Field::lanes == 1 ? 1 : sizeof(Pack) / (Field::conjugates ? 2 : 1);
            const Index first = task / groups * run + task % groups * group;
            const Index count = std::min(group, run - task % groups * group);
            char* copies = workspace.shares[t].copies.data();
            if (copy_in)
                stage<bytes>(true, source, locate(x, batch_dims, first), source_copy, copies, pitch,
                             count);
            for (Index i = 0; i < count; ++i) {
                char* from = copy_in ? copies + i * pitch : locate(x, batch_dims, first + i);
                char* to = copy_out ? copies + i * pitch : locate(out, batch_dims, first + i);
                const Leaf leaf = leaf_for(first + i);
                walk(leaf, t).run(port(source_copy, from), port(sink_copy, to));
            }
            if (copy_out)
                stage<bytes>(false, sink, locate(out, batch_dims, first), sink_copy, copies, pitch,
                             count);
        });
    }

  private:
    static char* locate(const Array& array, int batch_dims, Index item) {
        char* data = array.data;
        for (int d = batch_dims - 1; d >= 0; item /= array.shape[d--])
            data += item % array.shape[d] * array.strides[d];
        return data;
    }
};

}  // namespace
}  // namespace kernel
