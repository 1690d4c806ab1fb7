// One step of f' = A f by a Taylor series in t, where x = center + t * step.
//
// The numerators are not shifted to the center, which would make them complex and double the work. They multiply the
// series of x^k f instead, each of which follows from the one before.
#pragma once

#include "matrices.h"

namespace series {

// The current term of x^k f for one function f, and the term before it.
class Multiples {
public:
    Multiples(int limbs, long count) : terms(limbs, 2 * count), tops(count, ZERO) {}

    // Those of successive k lie two numbers apart.
    const Limb* current(long power) const { return terms[2 * power]; }

    // `line` holds the center and the step.
    void advance(const Limb* term, const Numbers& line, Sum& sum) {
        for (size_t power = 0; power < tops.size(); power++) {
            terms.set(2 * power + 1, terms[2 * power]);
            if (power == 0) {
                terms.set(0, term);
            } else {
                sum.clear(tops[power]).add_products<COMPLEX>(line[0], terms[2 * power - 2], 2).store(terms[2 * power]);
                tops[power] = sum.next_top();
            }
        }
    }

private:
    Numbers terms;
    std::vector<Limb> tops;
};

// Divides a series by a row's denominator, term by term.
class Quotient {
public:
    Quotient(const Matrix& matrix, const Polynomial& denominator, const Numbers& line, Sum& sum)
        : weights(matrix.limbs, denominator.count), terms(matrix.limbs, 0) {
        Numbers one(matrix.limbs, 1);
        sum.clear().add_integer(1).store(one[0]);
        for (long power = denominator.count; power--;) {
            for (long k = denominator.count - 1 - power; k > 0; k--) {
                sum.clear().add_products<COMPLEX>(line[0], weights[k], 2, -1).store(weights[k]);
            }
            sum.clear().add_products<REAL>(matrix.coefficients[denominator.first + power], one[0], 1);
            sum.add_product(line[0], weights[0]).store(weights[0]);
        }
        weights.set(0, reciprocal(weights[0], matrix.limbs)[0]);
        for (size_t k = 1; k < weights.size(); k++) {
            sum.clear().add_product(weights[k], weights[0]).store(weights[k]);
            sum.clear().add(weights[k], -1).store(weights[k]);
        }
    }

    // Turns the next term of the dividend, which the sum holds, into that of the quotient.
    const Limb* next(Sum& sum) {
        size_t order = terms.append(1);
        sum.store(terms[order]);
        sum.clear(top).add_products<COMPLEX>(weights[0], terms[order], std::min(order + 1, weights.size()), -1);
        sum.store(terms[order]);
        top = sum.next_top();
        return terms[order];
    }

private:
    Numbers weights, terms;
    Limb top = ZERO;
};

// The values at t = 1, from at least so many terms. No pole may be as near to the center as the step is long.
inline Numbers taylor_step(Matrix& matrix, const Numbers& values, const Numbers& line, long least_terms) {
    const int limbs = matrix.limbs;
    const size_t size = values.size();
    Sum sum = matrix.new_sum();
    std::vector<long> powers(size, 0);
    std::vector<Quotient> slopes;
    for (const Row& row : matrix.rows) {
        for (const Polynomial& p : row.numerators) powers[p.column] = std::max(powers[p.column], p.lowest + p.count);
        slopes.emplace_back(matrix, row.denominator, line, sum);
    }
    std::vector<Multiples> multiples;
    for (long count : powers) multiples.emplace_back(limbs, count);

    Numbers terms = values, factor(limbs, 1);
    std::vector<Sum> totals(size, Sum(limbs));
    std::vector<Tail> tails(size, Tail(limbs, matrix.bits));
    std::vector<Limb> tops(size, ZERO);
    for (long order = 0;; order++) {
        bool is_done = order >= least_terms;
        for (size_t i = 0; i < size; i++) {
            totals[i].add(terms[i]);
            tails[i].see(terms[i], order);
            is_done &= tails[i].is_reached(order);
            multiples[i].advance(terms[i], line, sum);
        }
        if (is_done) break;
        sum.clear().add_product(line[1], matrix.over(order + 1)).store(factor[0]);
        for (size_t i = 0; i < size; i++) {
            sum.clear(tops[i]);
            for (const Polynomial& p : matrix.rows[i].numerators) {
                sum.add_products<REAL>(matrix.coefficients[p.first], multiples[p.column].current(p.lowest), p.count, 2);
            }
            tops[i] = sum.next_top();
            const Limb* slope = slopes[i].next(sum);
            sum.clear().add_product(factor[0], slope).store(terms[i]);
        }
    }
    for (size_t i = 0; i < size; i++) totals[i].store(terms[i]);
    return terms;
}

}  // namespace series
