// Elimination with pivots by Markowitz's rule: the one that updates the fewest entries, among those of the shortest row
// and the shortest column. What is left goes to dense.h once it has filled in.
#pragma once
#include <memory>
#include <vector>

#include "elimination/echelon.h"
#include "sparse/dense.h"

namespace word {
const u32 NOWHERE = ~0u;

// Rows or columns by their lengths. Those of length zero are not listed.
class ByLength {
    struct Item {
        u32 length = 0, before, after;
    };
    std::vector<Item> items;
    std::vector<u32> firsts;
    u32 least = 1;

  public:
    size_t count = 0;

    ByLength(size_t size, size_t longest) : items(size), firsts(longest + 1, NOWHERE) {}

    void set(u32 number, u32 length) {
        Item &item = items[number];
        if (item.length) {
            (item.before == NOWHERE ? firsts[item.length] : items[item.before].after) = item.after;
            if (item.after != NOWHERE) items[item.after].before = item.before;
            count--;
        }
        item.length = length;
        if (!length) return;
        item.before = NOWHERE, item.after = std::exchange(firsts[length], number);
        if (item.after != NOWHERE) items[item.after].before = number;
        least = std::min(least, length), count++;
    }

    u32 shortest() {
        while (firsts[least] == NOWHERE) least++;
        return firsts[least];
    }
};

class Markowitz {
    // The rest counts as dense once a step would visit this share of its places.
    enum { DENSE_SHARE = 24, LEAST_DENSE_PLACES = 1 << 10 };
    Echelon &echelon;
    PlainReducer &reducer;
    const Field field;
    std::vector<std::vector<Entry>> rows;
    std::vector<std::vector<u32>> rows_of;  // may list a row twice, and rows that have lost the column
    std::vector<u32> counts, place_in_pivot_row, last_visit;
    ByLength listed_rows, listed_columns;
    std::vector<Entry> pivot_row, holders;  // a holder is a row's number, with its entry in the pivot's column
    std::unique_ptr<DenseEchelon> dense;
    size_t next_row = 0, substituted = 0;

    u32 choose_column() {
        u32 column = listed_columns.shortest();
        const std::vector<Entry> &row = rows[listed_rows.shortest()];
        if (counts[column] == 1) return column;
        u64 shortest_holder = NOWHERE;
        for (u32 number : rows_of[column])
            if (!rows[number].empty()) shortest_holder = std::min<u64>(shortest_holder, rows[number].size());
        u32 rival = row[0].column;
        for (Entry entry : row)
            if (counts[entry.column] < counts[rival]) rival = entry.column;
        work += (rows_of[column].size() + row.size()) / 2;
        return (row.size() - 1) * (counts[rival] - 1) < (shortest_holder - 1) * (counts[column] - 1) ? rival : column;
    }

    bool has_filled_in(u32 column) const {
        double places = (double)listed_rows.count * listed_columns.count;
        double visited = (counts[column] - 1.0) * entry_count / listed_rows.count;
        return places >= LEAST_DENSE_PLACES && DENSE_SHARE * visited >= places;
    }

    void take_column(u32 column) {
        holders.clear();
        for (u32 number : std::exchange(rows_of[column], {})) {
            std::vector<Entry> &row = rows[number];
            auto found = std::find_if(row.begin(), row.end(), [&](Entry entry) { return entry.column == column; });
            work += 4 + (found - row.begin()) / 8;
            if (found == row.end()) continue;
            holders.push_back({number, found->value});
            *found = row.back();
            row.pop_back();
        }
        entry_count -= holders.size();
        listed_columns.set(column, counts[column] = 0);
    }

    void take_pivot_row() {
        auto shorter = [&](Entry a, Entry b) { return rows[a.column].size() < rows[b.column].size(); };
        std::iter_swap(std::min_element(holders.begin(), holders.end(), shorter), holders.end() - 1);
        Entry pivot = holders.back();
        holders.pop_back();
        pivot_row = std::exchange(rows[pivot.column], {});
        listed_rows.set(pivot.column, 0);
        entry_count -= pivot_row.size();
        u64 scale = pivot_row.empty() ? 0 : reducer.cached_inverse(minus(0, pivot.value, field));
        for (size_t place = 0; place < pivot_row.size(); place++) {
            Entry &entry = pivot_row[place];
            entry.value = times(entry.value, scale, field);
            counts[entry.column]--, place_in_pivot_row[entry.column] = place;
        }
        last_visit.assign(pivot_row.size(), NOWHERE);
    }

    void add_pivot_row(u32 number, u64 factor) {
        std::vector<Entry> &row = rows[number];
        size_t kept = 0, met = 0;
        entry_count -= row.size();
        work += 4 + row.size() / 2 + pivot_row.size();
        for (Entry entry : row) {
            if (u32 place = place_in_pivot_row[entry.column]; place != NOWHERE) {
                last_visit[place] = number, met++;
                entry.value = plus(entry.value, times(factor, pivot_row[place].value, field), field);
                counts[entry.column] -= !entry.value;
            }
            row[kept] = entry;
            kept += entry.value != 0;
        }
        size_t size = kept + pivot_row.size() - met;
        row.resize(kept);
        if (size > row.capacity()) row.reserve(size + size / 4);
        for (size_t place = 0; row.size() < size; place++) {
            if (last_visit[place] == number) continue;
            u32 column = pivot_row[place].column;
            row.push_back({column, times(factor, pivot_row[place].value, field)});
            counts[column]++, rows_of[column].push_back(number);
        }
        if (row.empty()) row.shrink_to_fit();
        entry_count += size;
        listed_rows.set(number, size);
    }

    void eliminate(u32 column) {
        take_column(column);
        take_pivot_row();
        for (Entry holder : holders) add_pivot_row(holder.column, holder.value);
        for (Entry entry : pivot_row) {
            place_in_pivot_row[entry.column] = NOWHERE;
            listed_columns.set(entry.column, counts[entry.column]);
        }
        work += 16 + 2 * pivot_row.size();
        keep_solution(column);
    }

    void keep_solution(u32 column) {
        echelon.solved[column] = 1;
        if (keeps_solutions) reducer.define(column, pivot_row.data(), pivot_row.size());
    }

    void turn_dense() {
        std::vector<u32> columns;
        for (u32 column = 0; column < counts.size(); column++)
            if (counts[column]) columns.push_back(column);
        rows_of = {};
        dense = std::make_unique<DenseEchelon>(field, std::move(columns), counts.size());
    }

    // False once there is nothing left to do.
    bool dense_step() {
        if (next_row < rows.size()) {
            std::vector<Entry> row = std::move(rows[next_row++]);
            work += row.empty() ? 0 : dense->add(span_of(row));
            return true;
        }
        if (keeps_solutions && dense->rank + substituted < dense->columns.size()) {
            work += dense->substitute_back(dense->rank + substituted++);
            return true;
        }
        for (size_t place = 0; place < dense->rank; place++) {
            if (keeps_solutions) dense->solution(place, pivot_row);
            keep_solution(dense->columns[place]);
        }
        return false;
    }

  public:
    const bool keeps_solutions;
    u64 work = 0, entry_count = 0;

    // The solutions go to the echelon as they are. Refreshing them there is the back substitution.
    Markowitz(Echelon &echelon, PlainReducer &reducer, const i64 *starts, const i32 *columns, const u64 *values,
              size_t height, size_t width, bool keeps_solutions)
        : echelon(echelon), reducer(reducer), field(echelon.field), rows(height), rows_of(width), counts(width),
          place_in_pivot_row(width, NOWHERE), listed_rows(height, width), listed_columns(width, height),
          keeps_solutions(keeps_solutions) {
        for (i64 at = 0; at < starts[height]; at++) counts[columns[at]] += values[at] != 0;
        for (size_t column = width; column--;) {
            rows_of[column].reserve(counts[column]);
            listed_columns.set(column, counts[column]);
        }
        for (size_t number = height; number--;) {
            rows[number].reserve(starts[number + 1] - starts[number]);
            for (i64 at = starts[number]; at < starts[number + 1]; at++) {
                if (!values[at]) continue;
                rows[number].push_back({(u32)columns[at], values[at]});
                rows_of[columns[at]].push_back(number);
            }
            listed_rows.set(number, rows[number].size());
            entry_count += rows[number].size();
        }
    }

    // Do about so much work, and return whether all is eliminated.
    bool advance(u64 budget) {
        for (budget += work; work < budget;) {
            if (dense) {
                if (!dense_step()) return true;
            } else if (!listed_rows.count) return true;
            else if (u32 column = choose_column(); has_filled_in(column)) turn_dense();
            else eliminate(column);
        }
        return false;
    }
};
}  // namespace word
