// Dense elimination, one row at a time. The triangular factor is held by columns, so that each entry of a new row is
// one dot product, which is reduced modulo the prime only once.
//
// Most rows that are left of a sparse matrix are dependent. Random null vectors tell those at the cost of their length.
#pragma once
#include <random>
#include <utility>
#include <vector>

#include "elimination/accumulator.h"

namespace word {
inline u64 dot(const u64 *left, const u64 *right, size_t size, Field field) {
    u128 total = 0;
    u64 carries = 0;
    size_t at = 0;
    for (; at + 4 <= size; at += 4) {
        u128 four = (u128)left[at] * right[at] + (u128)left[at + 1] * right[at + 1] +
                    (u128)left[at + 2] * right[at + 2] + (u128)left[at + 3] * right[at + 3];
        carries += __builtin_add_overflow(total, four, &total);
    }
    for (; at < size; at++) carries += __builtin_add_overflow(total, (u128)left[at] * right[at], &total);
    u64 high = encode(shrink((u128)carries << 64 | (u64)(total >> 64), field), field);
    return shrink((u128)high << 64 | (u64)total, field);
}

// The column at place k < rank is solved: it is the sum over j > k of factors[j][k] times the column at place j.
class DenseEchelon {
    // A product in a dot product takes this much less time than one in a sparse row.
    enum { SPEED = 8, SURE_BITS = 64 };
    const Field field;
    std::vector<std::vector<u64>> factors, triangle;
    std::vector<u64> row, by_column;
    std::vector<std::vector<u64>> null_vectors;  // by column; none once the rank has grown
    const size_t null_vector_count;              // an independent row passes them all with a chance below 2^-SURE_BITS
    size_t dependent_in_a_row = 0;
    std::mt19937_64 random;

    u64 draw_null_vector() {
        for (size_t place = 0; place < columns.size(); place++) row[place] = place < rank ? 0 : random() % field.prime;
        for (size_t place = columns.size(); place--;)
            for (size_t solved = 0; solved < factors[place].size(); solved++)
                row[solved] = plus(row[solved], times(row[place], factors[place][solved], field), field);
        std::vector<u64> &vector = null_vectors.emplace_back(by_column.size());
        for (size_t place = 0; place < columns.size(); place++) vector[columns[place]] = row[place];
        return rank * columns.size() / 3;
    }

    bool seems_dependent(Span entries) const {
        for (const std::vector<u64> &vector : null_vectors) {
            u64 total = 0;
            for (Entry entry : entries) total = plus(total, times(entry.value, vector[entry.column], field), field);
            if (total) return false;
        }
        return !null_vectors.empty();
    }

    void solve_for(size_t pivot) {
        std::swap(row[pivot], row[rank]), std::swap(columns[pivot], columns[rank]), factors[pivot].swap(factors[rank]);
        u64 scale = inverse(minus(0, row[rank], field), field);
        for (size_t place = ++rank; place < columns.size(); place++)
            factors[place].push_back(times(row[place], scale, field));
    }

    // The factors among the solved columns, by rows.
    void take_triangle() {
        triangle.resize(rank);
        for (size_t place = 0; place < rank; place++) triangle[place].reserve(rank - 1 - place);
        for (size_t later = 0; later < rank; later++) {
            std::vector<u64> taken = std::move(factors[later]);
            for (size_t place = 0; place < later; place++) triangle[place].push_back(taken[place]);
        }
    }

  public:
    std::vector<u32> columns;  // by place
    size_t rank = 0;

    DenseEchelon(Field field, std::vector<u32> columns, size_t width)
        : field(field), factors(columns.size()), row(columns.size()), by_column(width),
          null_vector_count(1 + SURE_BITS / (63 - __builtin_clzll(field.prime))), columns(std::move(columns)) {}

    // Returns the work, in products of sparse rows.
    u64 add(Span entries) {
        const size_t width = columns.size();
        if (rank == width || seems_dependent(entries)) return 1 + null_vectors.size() * entries.size / 2;
        for (Entry entry : entries) by_column[entry.column] = entry.value;
        for (size_t place = 0; place < width; place++) {
            u64 inherited = dot(row.data(), factors[place].data(), factors[place].size(), field);
            row[place] = plus(std::exchange(by_column[columns[place]], 0), inherited, field);
        }
        size_t pivot = rank;
        while (pivot < width && !row[pivot]) pivot++;
        u64 work = 2 * width + rank * (width - rank / 2) / SPEED;
        if (pivot < width) solve_for(pivot), null_vectors.clear(), dependent_in_a_row = 0;
        // By now the dependent rows have cost as much as the vectors will.
        else if (++dependent_in_a_row == 3 * null_vector_count)
            while (null_vectors.size() < null_vector_count) work += draw_null_vector();
        return work;
    }

    // Once all rows are added: rewrite the factors of the unsolved place, so that no solution needs a solved column.
    u64 substitute_back(size_t unsolved) {
        if (triangle.size() < rank) take_triangle();
        std::vector<u64> &values = factors[unsolved];
        for (size_t place = rank; place--;) {
            u64 inherited = dot(triangle[place].data(), values.data() + place + 1, triangle[place].size(), field);
            values[place] = plus(values[place], inherited, field);
        }
        return 1 + 2 * rank + rank * rank / (2 * SPEED);
    }

    // Of the solved place, after `substitute_back` of all the unsolved ones.
    void solution(size_t place, std::vector<Entry> &entries) const {
        entries.clear();
        for (size_t unsolved = rank; unsolved < columns.size(); unsolved++)
            if (u64 value = factors[unsolved][place]) entries.push_back({columns[unsolved], value});
    }
};
}  // namespace word
