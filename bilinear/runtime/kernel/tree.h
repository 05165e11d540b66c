// The tree of factors of one axis's modulus, with the twiddles of every node.
//
// With ζ a root of unity of order M, each block of n coefficients is a residue modulo xⁿ − ζ^(en)
// for some e < M/n, and its R children have the exponents e + kM/n.
#pragma once

#include "buffer.h"
#include "butterfly.h"

namespace kernel {
namespace {

// What becomes of a block when the data are real: of two conjugate blocks, one is computed and
// counts twice, and the real part of the result is kept.
enum class Role : char { dropped, real, paired };

// Powers of a root of unity, each the product of two entries of short tables.
template <class Field>
class Powers {
  public:
    Powers(const Field& field, Index order) : field(field) {
        while (Index(1) << 2 * shift < order) ++shift;
        for (Index e = 0; e < Index(1) << shift; ++e) fine.push_back(field.root(e, order));
        for (Index e = 0; e <= order; e += Index(1) << shift)
            coarse.push_back(field.root(e, order));
    }

    typename Field::Scalar operator()(Index e) const {
        return field.product(coarse[e >> shift], fine[e & ((Index(1) << shift) - 1)]);
    }

  private:
    const Field& field;
    int shift = 0;
    std::vector<typename Field::Precise> coarse, fine;
};

// The radices of a 5-smooth length. The fours go last, where blocks are small and many.
inline std::vector<int> radices_of(Index length, bool halve_first) {
    std::vector<int> radices;
    if (halve_first) radices.push_back(2), length /= 2;
    const auto start = radices.size();
    for (int radix : {4, 2, 3, 5})
        for (; length % radix == 0; length /= radix) radices.push_back(radix);
    std::reverse(radices.begin() + start, radices.end());
    return radices;
}

template <class Field>
struct Tree {
    using Pack = typename Field::Pack;
    using Scalar = typename Field::Scalar;
    static constexpr int tables = Field::conjugates ? 1 : 2;

    struct Level {
        Index blocks, rows;  // rows in each block
        int radix;           // of the split into the next level
        std::vector<Role> roles;
        Buffer<Scalar> twiddles[tables];
    };

    std::vector<Level> levels;  // the last has blocks of one row
    Buffer<Pack> tile_roots[tables];

    // For x^size − c, where c has order `turns`. A row holds `lanes` coefficients: the field's
    // lanes on the last axis, else 1.
    Tree(const Field& field, Index size, int turns, int lanes, bool halve_first) {
        const Index order = size * turns;
        const Powers<Field> power(field, order);
        const auto signed_power = [&](int table, Index e) { return power(table ? order - e : e); };

        std::vector<Index> exponents{turns > 1};
        levels.push_back({1, size / lanes, 1, {Role::real}, {}});
        for (int radix : radices_of(size / lanes, halve_first)) {
            Level& parent = levels.back();
            Level child{parent.blocks * radix, parent.rows / radix, 1, {}, {}};
            const Index m = child.rows * lanes, step = order / (m * radix);
            parent.radix = radix;
            for (int table = 0; table < tables; ++table) {
                parent.twiddles[table].reserve(parent.blocks * (radix - 1));
                Scalar* w = parent.twiddles[table].data();
                for (Index e : exponents)
                    for (int j = 1; j < radix; ++j) *w++ = signed_power(table, j * e * m);
            }
            std::vector<Index> next(child.blocks);
            child.roles.resize(child.blocks);
            for (Index b = 0; b < parent.blocks; ++b) {
                for (int k = 0; k < radix; ++k) {
                    const Index e = next[b * radix + k] = exponents[b] + k * step;
                    const Role role = parent.roles[b];
                    child.roles[b * radix + k] = role == Role::real ? role_of(e * m, order) : role;
                }
            }
            exponents.swap(next);
            levels.push_back(std::move(child));
        }

        constexpr int L = Field::lanes;
        for (int table = 0; table < tables && lanes == L; ++table) {
            tile_roots[table].reserve(exponents.size() / L);
            for (std::size_t b = 0; b < exponents.size(); ++b)
                field.set_lane(tile_roots[table].data()[b / L], b % L,
                               signed_power(table, exponents[b]));
        }
    }

    static Role role_of(Index power, Index order) {
        if (power == 0 || 2 * power == order) return Role::real;
        return 2 * power < order ? Role::paired : Role::dropped;
    }

    const Scalar* twiddles(Direction direction, int depth, Index block) const {
        const Level& level = levels[depth];
        return level.twiddles[direction % tables].data() + block * (level.radix - 1);
    }

    const Pack* roots(Direction direction, Index row) const {
        return tile_roots[direction % tables].data() + row / Field::lanes;
    }
};

}  // namespace
}  // namespace kernel
