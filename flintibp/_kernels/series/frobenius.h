// Series at a regular singular point: x^exponent times a sum of terms x^order log(x)^level / level!.
//
// The variable is scaled so that the series are used at |x| of about one. A term then counts by its size alone, and
// each series ends where its terms no longer do. The matrices are normalized.
#pragma once

#include <climits>

#include "matrices.h"

namespace series {

struct Series {
    long start = 0, levels = 0;
    Numbers terms;

    Series() = default;
    Series(int limbs, long start, long levels) : start(start), levels(levels), terms(limbs, 0) {}

    long end() const { return start + (levels ? terms.size() / levels : 0); }
    bool has(long order, long level) const { return start <= order && order < end() && level < levels; }
    Limb* at(long order, long level) { return terms[(order - start) * levels + level]; }
    const Limb* at(long order, long level) const { return terms[(order - start) * levels + level]; }

    // Without the orders and levels at either end that do not count.
    Series trimmed(const Tail& tail, int limbs) const {
        long first = LONG_MAX, last = LONG_MIN, highest = -1;
        for (long order = start; order < end(); order++) {
            for (long level = 0; level < levels; level++) {
                if (!tail.counts(at(order, level))) continue;
                first = std::min(first, order), last = order, highest = std::max(highest, level);
            }
        }
        Series result(limbs, highest < 0 ? 0 : first, highest + 1);
        for (long order = first; order <= last; order++) {
            size_t place = result.terms.append(result.levels);
            for (long level = 0; level <= highest; level++) result.terms.set(place + level, at(order, level));
        }
        return result;
    }

    // The factor of each level at a point, without the power x^start.
    Numbers sums_at(const Limb* point, int limbs) const {
        Numbers sums(limbs, levels);
        Sum sum(limbs);
        for (long order = end(); order-- > start;) {
            for (long level = 0; level < levels; level++) {
                sum.clear().add_product(point, sums[level]).add(at(order, level)).store(sums[level]);
            }
        }
        return sums;
    }
};

// Null stands for zero.
using Column = std::vector<const Series*>;

// The terms of one row of a matrix times a column of series, in increasing order.
class RowProduct {
public:
    RowProduct(const Matrix& matrix, const Row& row, long start, long levels)
        : series(matrix.limbs, start, levels), matrix(matrix), row(row) {}

    Series series;

    void append_order(const Column& column, Sum& sum) {
        const long order = series.end();
        series.terms.append(series.levels);
        Limb next_top = ZERO;
        for (long level = 0; level < series.levels; level++) {
            sum.clear(std::max(top, next_top));
            for (const Polynomial& p : row.numerators) {
                if (column[p.column]) convolve(p, *column[p.column], order, level, sum);
            }
            // The term of this order is still zero.
            convolve(row.denominator, series, order, level, sum);
            sum.store(series.at(order, level));
            next_top = std::max(next_top, sum.next_top());
        }
        top = next_top;
    }

private:
    const Matrix& matrix;
    const Row& row;
    Limb top = ZERO;

    void convolve(const Polynomial& p, const Series& factor, long order, long level, Sum& sum) const {
        const long latest = order - p.lowest;
        const long first = std::max(0L, latest - factor.end() + 1), last = std::min(p.count, latest - factor.start + 1);
        if (level >= factor.levels || first >= last) return;
        const Limb* coefficients = matrix.coefficients[p.first + first];
        sum.add_products<REAL>(coefficients, factor.at(latest - first, level), last - first, -factor.levels);
    }
};

inline std::vector<Series> multiply(const Matrix& matrix, const Column& column, long least_terms) {
    std::vector<Series> products;
    Sum sum = matrix.new_sum();
    for (const Row& row : matrix.rows) {
        long start = LONG_MAX, least_end = LONG_MIN, levels = 0;
        for (const Polynomial& p : row.numerators) {
            if (const Series* factor = column[p.column]) {
                start = std::min(start, factor->start + p.lowest);
                least_end = std::max(least_end, std::max(factor->end(), factor->start + least_terms) + p.lowest);
                levels = std::max(levels, factor->levels);
            }
        }
        RowProduct product(matrix, row, start, levels);
        Tail tail(matrix.limbs, matrix.bits);
        for (long order = start; levels && (order < least_end || !tail.is_reached(order)); order++) {
            product.append_order(column, sum);
            for (long level = 0; level < levels; level++) tail.see(product.series.at(order, level), order);
        }
        products.push_back(product.series.trimmed(tail, matrix.limbs));
    }
    return products;
}

// What is known of one function of a block. The series' exponent exceeds the function's own, which is on the diagonal
// of the residue, by `fraction` - `resonance`. If the fraction is zero, the term of the order `resonance` is `free`.
struct Component {
    const Series* source;
    long resonance;
    Numbers fraction, free;
};

// Solves x f' = B f + source, where B has no pole and B(0) is lower triangular.
class Frobenius {
public:
    Frobenius(const Matrix& matrix, const std::vector<Component>& components, bool has_logarithms, long least_terms)
        : matrix(matrix), components(components), sum(matrix.new_sum()), scratch(matrix.limbs, 1) {
        long source_levels = 1, resonances = 0;
        for (const Component& component : components) {
            if (const Series* source = component.source) {
                cover(source->start, std::max(source->end(), source->start + least_terms));
                source_levels = std::max(source_levels, source->levels);
            }
            if (!is_zero(component.free[0])) cover(component.resonance, component.resonance + least_terms);
        }
        for (const Component& component : components) {
            if (!is_zero(component.fraction[0])) continue;
            resonances++;
            if (start < LONG_MAX) least_end = std::max(least_end, component.resonance + 1);
        }
        levels = has_logarithms ? source_levels + resonances : 1;
    }

    std::vector<Series> solve() {
        const size_t size = components.size();
        std::vector<Series> functions(size, Series(matrix.limbs, start, levels));
        std::vector<RowProduct> products;
        std::vector<Tail> tails(size, Tail(matrix.limbs, matrix.bits));
        Column column;
        for (size_t i = 0; i < size; i++) {
            products.emplace_back(matrix, matrix.rows[i], start, levels);
            column.push_back(&functions[i]);
        }
        bool is_done = start == LONG_MAX;
        for (long order = start; !is_done; order++) {
            is_done = order >= least_end;
            for (size_t i = 0; i < size; i++) {
                products[i].append_order(column, sum);
                append_order(components[i], products[i].series, functions[i]);
                add_diagonal(i, functions[i], products[i].series);
                for (long level = 0; level < levels; level++) tails[i].see(functions[i].at(order, level), order);
                is_done &= tails[i].is_reached(order);
            }
        }
        for (size_t i = 0; i < size; i++) functions[i] = functions[i].trimmed(tails[i], matrix.limbs);
        return functions;
    }

private:
    const Matrix& matrix;
    const std::vector<Component>& components;
    Sum sum;
    Numbers scratch;
    long start = LONG_MAX, least_end = LONG_MIN, levels;

    void cover(long first, long end) { start = std::min(start, first), least_end = std::max(least_end, end); }

    // Each level has gap * f[level] + f[level + 1] = product[level] + source[level].
    void append_order(const Component& component, const Series& product, Series& function) {
        const long order = function.end();
        function.terms.append(levels);
        auto right_side = [&](long level) -> Sum& {
            sum.clear().add(product.at(order, level));
            const Series* source = component.source;
            return source && source->has(order, level) ? sum.add(source->at(order, level)) : sum;
        };
        if (order == component.resonance && is_zero(component.fraction[0])) {
            function.terms.set(function.terms.size() - levels, component.free[0]);
            for (long level = 1; level < levels; level++) right_side(level - 1).store(function.at(order, level));
            return;
        }
        sum.clear().add(component.fraction[0]).add_integer(order - component.resonance).store(scratch[0]);
        const Numbers over_gap = reciprocal(scratch[0], matrix.limbs);
        for (long level = levels; level--;) {
            right_side(level);
            if (level + 1 < levels) sum.add(function.at(order, level + 1), -1);
            sum.store(scratch[0]);
            if (is_zero(scratch[0])) continue;
            sum.clear().add_product(over_gap[0], scratch[0]).store(function.at(order, level));
        }
    }

    // The product was taken before the function had its newest term.
    void add_diagonal(size_t i, const Series& function, Series& product) {
        const long order = function.end() - 1;
        for (const Polynomial& p : matrix.rows[i].numerators) {
            for (long level = 0; p.column == i && p.lowest == 0 && level < levels; level++) {
                sum.clear().add_products<REAL>(matrix.coefficients[p.first], function.at(order, level), 1);
                sum.add(product.at(order, level)).store(product.at(order, level));
            }
        }
    }
};

}  // namespace series
