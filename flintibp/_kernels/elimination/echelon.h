// Sparse Gauss-Jordan elimination at one point. Each equation is fully reduced as it arrives, and a solved row is
// brought up to date only when it is used again.
#pragma once
#include <algorithm>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <new>
#include <stdexcept>
#include <utility>
#include <vector>

#include "elimination/accumulator.h"

namespace word {
// A solved column is the sum of its entries. It is stale if it holds columns that were solved later.
struct Row {
    Entry *entries = nullptr;
    u32 size = 0;
    u32 head = 0;      // the first entries, which are in the pivot's own block of columns
    u32 fresh_at = 0;  // the last epoch in which it was known not to be stale
    u32 step = 0;      // of the history that made it
};

const i64 NO_EQUATION = -1;

// How each row was made. Threads may add steps at once; a step's number is above those of the steps that it uses.
class History {
  public:
    struct Step {  // scale * (the equation, if any, + multiples of earlier steps)
        u64 scale;
        i64 equation;
        Span multiples;
    };

  private:
    enum { PAGE = 1 << 10, BLOCK = 1 << 12 };
    std::vector<std::unique_ptr<Step[]>> pages;
    std::vector<std::unique_ptr<Entry[]>> blocks;
    Entry *spare = nullptr;
    size_t spare_count = 0;
    u32 count = 0;
    std::mutex lock;

  public:
    u32 size() const { return count; }
    Step &operator[](u32 number) { return pages[number / PAGE][number % PAGE]; }

    u32 add(u64 scale, i64 equation, const std::vector<Entry> &multiples) {
        std::lock_guard<std::mutex> guard(lock);
        if (count == ~0u) throw std::overflow_error("an elimination can have at most 2^32 steps");
        if (count % PAGE == 0) pages.emplace_back(new Step[PAGE]);
        if (spare_count < multiples.size()) {
            spare_count = std::max<size_t>(multiples.size(), BLOCK);
            spare = blocks.emplace_back(new Entry[spare_count]).get();
        }
        (*this)[count] = {scale, equation, {spare, multiples.size()}};
        spare = std::copy(multiples.begin(), multiples.end(), spare);
        spare_count -= multiples.size();
        return count++;
    }

    std::vector<i64> equations() {
        std::vector<i64> found;
        for (u32 number = 0; number < count; number++)
            if ((*this)[number].equation != NO_EQUATION) found.push_back((*this)[number].equation);
        return found;
    }

    // Visits the equations that occur in a weighted sum of steps, the latest first, each with its share. Unlike a graph
    // of dependencies, running the arithmetic backwards sees which contributions cancel.
    template <class Visit> void trace_back(const std::vector<Entry> &weighted_steps, Field field, Visit visit) {
        std::vector<u64> shares(count);
        for (Entry step : weighted_steps) shares[step.column] = plus(shares[step.column], step.value, field);
        for (u32 number = count; number--;) {
            if (!shares[number]) continue;
            const Step &step = (*this)[number];
            u64 share = times(shares[number], step.scale, field);
            if (step.equation != NO_EQUATION) visit(step.equation, share);
            for (Entry used : step.multiples)
                shares[used.column] = plus(shares[used.column], times(share, used.value, field), field);
        }
    }

    std::vector<i64> equations_in(const std::vector<Entry> &weighted_steps, Field field) {
        std::vector<i64> found;
        trace_back(weighted_steps, field, [&](i64 equation, u64) { found.push_back(equation); });
        return found;
    }
};

struct Echelon {
    Field field;
    bool keeps_history;
    std::vector<Row> rows;
    std::vector<u8> solved;
    History history;

    Echelon(u64 prime, bool keeps_history) : field(make_field(prime)), keeps_history(keeps_history) {}
    ~Echelon() {
        for (Row &row : rows) free(row.entries);
    }

    void widen(size_t width) {
        rows.resize(width);
        solved.resize(width);
    }
};

// One thread's work on an echelon. `Scope` orders the columns, and says which of them this thread may solve for:
//   greater(a, b), owns(column), is_bin(column), makes_stale(column), stale_prefix(row) and claim(column).
// Threads with disjoint scopes can work at once, if the rows that they read outside their scopes are fresh.
template <class Scope> class Reducer : public Accumulator {
    enum { INVERSE_CACHE = 1024 };
    Echelon &echelon;
    std::vector<u32> pending;
    std::vector<Entry> multiples;
    u64 inverted[INVERSE_CACHE] = {}, inverses[INVERSE_CACHE];

    void add_row(u32 column, u64 factor) {
        const Row &row = echelon.rows[column];
        accumulate(row.entries, row.size, factor);
        if (echelon.keeps_history) multiples.push_back({row.step, factor});
    }

    bool needs_look(u32 column) const { return echelon.rows[column].fresh_at != epoch; }

    void substitute_in(u32 column) {
        const Row &row = echelon.rows[column];
        multiples.assign(1, {row.step, field.one});
        size_t plain_from = 0;
        for (size_t index = 0, end = scope.stale_prefix(row); index < end; index++) {
            if (!scope.makes_stale(row.entries[index].column)) continue;
            accumulate(row.entries + plain_from, index - plain_from, field.one);
            add_row(row.entries[index].column, row.entries[index].value);
            plain_from = index + 1;
        }
        accumulate(row.entries + plain_from, row.size - plain_from, field.one);
        collect_nonzero_sums();
        store(column, field.one, NO_EQUATION);
    }

    void store(u32 column, u64 scale, i64 equation) {
        Row &row = echelon.rows[column];
        if (result.size() > row.size || 2 * result.size() < row.size) {
            free(row.entries);
            row.size = 0;
            row.entries = result.empty() ? nullptr : (Entry *)malloc(result.size() * sizeof(Entry));
            if (!result.empty() && !row.entries) throw std::bad_alloc();
        }
        Entry *front = row.entries, *back = row.entries + result.size();
        for (Entry entry : result) {
            if (scale != field.one) entry.value = times(entry.value, scale, field);
            *(scope.owns(entry.column) ? front++ : --back) = entry;
        }
        row.size = result.size(), row.head = front - row.entries, row.fresh_at = epoch;
        if (echelon.keeps_history) row.step = echelon.history.add(scale, equation, multiples);
    }

  public:
    enum Outcome { INTERRUPTED, DEPENDENT, SOLVED, OUTSIDE };
    Scope scope;
    u32 epoch = 1;  // changes whenever a row in the scope may have become stale
    u64 limit = ~0ULL;

    Reducer(Echelon &echelon, Scope scope) : Accumulator(echelon.field), echelon(echelon), scope(scope) {}

    void make_room() { widen(echelon.rows.size()); }
    void allow(u64 budget) { limit = operations + budget; }
    bool is_spent() const { return operations >= limit; }

    // Few distinct pivots occur, and an inversion costs as much as a hundred products.
    u64 cached_inverse(u64 value) {
        size_t at = scramble(value) % INVERSE_CACHE;
        if (inverted[at] != value) inverted[at] = value, inverses[at] = inverse(value, field);
        return inverses[at];
    }

    // Make a row fresh, and so all that it holds, deepest first. False if the budget ran out; call again to go on.
    bool refresh(u32 first) {
        if (!needs_look(first)) return true;
        pending.assign(1, first);
        while (!pending.empty()) {
            u32 column = pending.back();
            Row &row = echelon.rows[column];
            size_t waiting = pending.size();
            bool is_stale = false;
            for (size_t index = 0, end = needs_look(column) ? scope.stale_prefix(row) : 0; index < end; index++) {
                u32 other = row.entries[index].column;
                if (!scope.makes_stale(other)) continue;
                is_stale = true;
                if (needs_look(other)) pending.push_back(other);
            }
            if (pending.size() > waiting) continue;
            pending.pop_back();
            row.fresh_at = epoch;
            if (is_stale) substitute_in(column);
            if (is_stale && is_spent()) break;
        }
        return pending.empty();
    }

    // Solve an equation for its greatest column. If that is OUTSIDE the scope, `result` has what is left.
    // The history adds the multiples of `earlier` steps to it.
    Outcome add_equation(const Entry *terms, size_t count, i64 equation, Span earlier = {}) {
        for (const Entry *term = terms; term < terms + count; term++) __builtin_prefetch(echelon.rows[term->column].entries);
        for (const Entry *term = terms; term < terms + count; term++)
            if (echelon.solved[term->column] && scope.owns(term->column) && !refresh(term->column)) return INTERRUPTED;
        multiples.assign(earlier.begin(), earlier.end());
        for (const Entry *term = terms; term < terms + count; term++) {
            if (!term->value) continue;
            if (echelon.solved[term->column]) add_row(term->column, term->value);
            else accumulate(term, 1, field.one);
        }
        operations += 8;
        collect_nonzero_sums();
        if (result.empty()) return DEPENDENT;
        Entry *greatest = result.data();
        for (Entry &entry : result)
            if (scope.greater(entry.column, greatest->column)) greatest = &entry;
        Entry pivot = *greatest;
        if (scope.is_bin(pivot.column)) return DEPENDENT;
        if (!scope.owns(pivot.column)) return OUTSIDE;
        *greatest = result.back();
        result.pop_back();
        epoch++;
        echelon.solved[pivot.column] = 1;
        scope.claim(pivot.column);
        store(pivot.column, cached_inverse(minus(0, pivot.value, field)), equation);
        return SOLVED;
    }

    // The step in the history of what is left of an equation that was not solved.
    u32 keep_remainder(i64 equation) {
        return echelon.keeps_history ? echelon.history.add(field.one, equation, multiples) : 0;
    }

    // Replace an unsolved column by a random multiple of a bin, which is never solved for. Rows then carry one entry for
    // all such columns, and a sum is free of the bin only if it is free of each of them.
    void discard(u32 column, u32 bin, u64 weight) {
        multiples.clear();
        result.assign(1, {bin, weight});
        echelon.solved[column] = 1;
        epoch++;
        store(column, field.one, NO_EQUATION);
    }

    // Make a spare column stand for a sum of others. Refreshing it then reduces the sum.
    void define(u32 column, const Entry *terms, size_t count) {
        multiples.clear();
        accumulate(terms, count, field.one);
        collect_nonzero_sums();
        store(column, field.one, NO_EQUATION);
        echelon.rows[column].fresh_at = 0;
    }
};

// The scope of a thread that has the echelon to itself.
template <class Order> struct Everything {
    const Echelon *echelon;
    Order order;
    bool greater(u32 a, u32 b) const { return order(a, b); }
    bool owns(u32) const { return true; }
    bool is_bin(u32 column) const { return order.is_bin(column); }
    bool makes_stale(u32 column) const { return echelon->solved[column]; }
    size_t stale_prefix(const Row &row) const { return row.size; }
    void claim(u32) {}
};

// Columns in the order of their numbers, above one bin.
struct ByNumber {
    u32 bin;
    bool operator()(u32 a, u32 b) const { return a != bin && (a > b || b == bin); }
    bool is_bin(u32 column) const { return column == bin; }
};

typedef Reducer<Everything<ByNumber>> PlainReducer;

inline PlainReducer *new_plain_reducer(Echelon *echelon, u32 bin) { return new PlainReducer(*echelon, {echelon, {bin}}); }
}  // namespace word
