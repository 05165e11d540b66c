// A ring product: the filters' spectra, and what is done with them at the leaves.
#pragma once

#include "complexes.h"
#include "residues.h"
#include "schedule.h"

namespace kernel {
namespace {

template <class Field>
class BoundProduct final : public Product {
    using Pack = typename Field::Pack;

  public:
    BoundProduct(const Ring& ring, std::vector<Variable> variables, const Array& filters)
        : ring(ring),
          transform(ring, std::move(variables)),
          geometry(transform, ring.axes, ring.inputs, ring.outputs) {
        // Terms that share a filter run together, while it is in cache.
        std::stable_sort(this->ring.terms.begin(), this->ring.terms.end(),
                         [](const Term& a, const Term& b) { return a.filter < b.filter; });
        spectra.reserve((ring.filters * transform.all_leaves + 1) * transform.leaf_packs);

        std::vector<Axis> whole = ring.axes;
        for (Axis& axis : whole) axis.inputs = axis.outputs = axis.size;
        const auto scale = transform.butterflies.field.reciprocal(transform.gain);
        auto workspace = std::make_unique<Workspace<Pack>>();
        const Geometry<Field> shape(transform, whole, 1, 0);
        const auto record = [&](Index filter) { return Record{*this, filter, scale}; };
        Schedule(transform, shape, filters, filters, *workspace, record).run(ring.workers);
        // Fresh memory is slow to touch, so the first product reuses this if it is no larger.
        if (ring.axes.size() == 1 && ring.filters == 1) spare = workspace.release();
    }

    ~BoundProduct() override { delete spare.load(); }

    void apply(const Array& x, const Array& out) const override {
        std::unique_ptr<Workspace<Pack>> workspace(spare.exchange(nullptr));
        if (!workspace) workspace = std::make_unique<Workspace<Pack>>();
        const auto multiply = [&](Index) { return Multiply{*this}; };
        Schedule(transform, geometry, x, out, *workspace, multiply).run(ring.workers);
        delete spare.exchange(workspace.release());
    }

  private:
    // Spectra are stored leaf by leaf, in the order in which products read them.
    Pack* spectrum(Index leaf, Index filter) const {
        return spectra.data() + (leaf * ring.filters + filter) * transform.leaf_packs;
    }

    const Pack* roots(Direction direction, Index block) const {
        return transform.trees.back().roots(direction, block);
    }

    // φ: keep a leaf of a filter, divided by the factor that merging brings.
    struct Record {
        const BoundProduct& product;
        Index filter;
        typename Field::Scalar scale;

        void operator()(Pack* x, Index, Index block, Index leaf, Pack*) const {
            const auto& butterflies = product.transform.butterflies;
            const Index packs = product.transform.leaf_packs;
            const Field field = butterflies.field;
            const auto scaled = [field, by = field.spread(scale)](Pack y, Index) {
                return field.multiply(y, by);
            };
            butterflies.template sweep_tiles<split>(x, product.spectrum(leaf, filter), packs,
                                                    product.roots(split, block), scaled);
        }
    };

    // ⊙: replace a leaf of the input channels by that of the output channels.
    struct Multiply {
        const BoundProduct& product;

        void operator()(Pack* x, Index pitch, Index block, Index leaf, Pack* sums) const {
            const auto& butterflies = product.transform.butterflies;
            const Ring& ring = product.ring;
            const Index packs = product.transform.leaf_packs;
            const Pack *roots = product.roots(split, block),
                       *inverse_roots = product.roots(merge, block);
            const Field field = butterflies.field;
            if (ring.inputs == 1 && ring.outputs == 1 && ring.terms.size() == 1 &&
                !ring.terms[0].mirrored) {
                const Pack* filter = product.spectrum(leaf, ring.terms[0].filter);
                const auto filtered = [=](Pack y, Index i) {
                    prefetch(filter + packs + i);  // the next leaf's
                    return field.multiply(y, filter[i]);
                };
                butterflies.template sweep_tiles<split>(x, x, packs, roots, filtered);
                return butterflies.template sweep_tiles<merge>(x, x, packs, inverse_roots);
            }
            for (Index c = 0; c < ring.inputs; ++c)
                butterflies.template sweep_tiles<split>(x + c * pitch, x + c * pitch, packs, roots);
            std::memset(sums, 0, ring.outputs * packs * sizeof(Pack));
            for (const Term& term : ring.terms) {
                const Pack *filter = product.spectrum(leaf, term.filter),
                           *source = x + term.source * pitch;
                Pack* sum = sums + term.target * packs;
                if constexpr (Field::conjugates) {
                    // On the unit circle, a real polynomial at 1/x is the conjugate of that at x.
                    if (term.mirrored) {
                        for (Index i = 0; i < packs; ++i)
                            sum[i] = field.add(
                                sum[i], field.multiply(field.conjugate(source[i]), filter[i]));
                        continue;
                    }
                }
                for (Index i = 0; i < packs; ++i)
                    sum[i] = field.add(sum[i], field.multiply(source[i], filter[i]));
            }
            for (Index c = 0; c < ring.outputs; ++c)
                butterflies.template sweep_tiles<merge>(sums + c * packs, x + c * pitch, packs,
                                                        inverse_roots);
        }
    };

    Ring ring;
    Transform<Field> transform;
    Geometry<Field> geometry;
    Buffer<Pack> spectra;
    // The last call's memory. Taking it needs no lock, which a fork could leave held.
    mutable std::atomic<Workspace<Pack>*> spare{nullptr};
};

template <class Field>
std::unique_ptr<Product> bind_over(const Ring& ring, const Array& filters) {
    std::vector<Variable> variables = arrange(ring, Field::lanes);
    if (variables.empty()) return nullptr;
    return std::make_unique<BoundProduct<Field>>(ring, std::move(variables), filters);
}

// For vectors of the given width; narrower than a number means one lane.
template <int Bytes>
std::unique_ptr<Product> bind(const Ring& ring, const Array& filters) {
    constexpr int narrow = std::max(Bytes / 4, 1), wide = std::max(Bytes / 8, 1);
    switch (ring.dtype) {
        case Dtype::float32:
        case Dtype::complex64: return bind_over<Complexes<float, narrow>>(ring, filters);
        case Dtype::float64:
        case Dtype::complex128: return bind_over<Complexes<double, wide>>(ring, filters);
        default: return bind_over<Residues<narrow>>(ring, filters);
    }
}

}  // namespace
}  // namespace kernel
