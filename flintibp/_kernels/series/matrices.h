// A sparse matrix of rational functions of one variable, with real coefficients and one denominator for each row.
#pragma once

#include "floats.h"

namespace series {

// Its coefficients are the matrix's from `first` on, and belong to the powers from `lowest` on.
struct Polynomial {
    long column, lowest, first, count;
};

struct Row {
    Polynomial denominator;
    std::vector<Polynomial> numerators;
};

struct Matrix {
    int limbs, least_columns, bits;
    Numbers coefficients, reciprocals;
    std::vector<Row> rows;

    Matrix(int limbs, int least_columns, int bits)
        : limbs(limbs), least_columns(least_columns), bits(bits), coefficients(limbs, 0, REAL), reciprocals(limbs, 1) {}

    Sum new_sum() const { return Sum(limbs, least_columns); }

    // One over a positive integer. All steps along a path need the same ones.
    const Limb* over(size_t integer) {
        while (reciprocals.size() <= integer) {
            size_t next = reciprocals.append(1);
            Sum(limbs).add_integer(next).store(reciprocals[next]);
            reciprocals.set(next, reciprocal(reciprocals[next], limbs)[0]);
        }
        return reciprocals[integer];
    }

    // Makes each denominator 1 - q1 x - q2 x^2 ..., and holds the q. None may vanish at zero.
    void normalize() {
        Sum sum(limbs);
        Numbers one(limbs, 1), factor(limbs, 1);
        sum.add_integer(1).store(one[0]);
        auto scale = [&](const Polynomial& polynomial) {
            for (long place = polynomial.first; place < polynomial.first + polynomial.count; place++) {
                sum.clear().add_products<REAL>(coefficients[place], factor[0], 1).store(coefficients[place], REAL);
            }
        };
        for (const Row& row : rows) {
            sum.clear().add_products<REAL>(coefficients[row.denominator.first], one[0], 1).store(factor[0]);
            factor = reciprocal(factor[0], limbs);
            for (const Polynomial& numerator : row.numerators) scale(numerator);
            sum.clear().add(factor[0], -1).store(factor[0]);
            scale(row.denominator);
        }
    }
};

}  // namespace series
