// Splits a function into partial fractions by peeling off its poles.
//
// Where one factor vanishes, most others cancel in the residue. The residue is split in the same way, modulo that
// factor. Its fractions are taken from the function, which lowers the order of the pole by one. No fraction has a
// factor, or a power of one, that the function's denominator lacks.
#pragma once
#include <functional>

#include "fractions/ideals.h"

namespace word {
typedef std::vector<i16> Powers;  // of each factor

// Fraction i has the terms starts[i]:starts[i + 1], with plain values, over the product of the factors to its powers.
struct Fractions {
    std::vector<i64> starts{0};
    std::vector<i32> exponents;
    std::vector<u64> values;
    std::vector<i16> powers;
};

struct Splitter {
    std::function<void()> look;  // may throw, to stop the work
    virtual ~Splitter() { SpareBlocks::of_this_thread().release(); }
    virtual void add_factor(const i32 *exponents, const u64 *values, size_t count) = 0;
    // The result depends only on the sum, which must have a fraction. Its polynomial part comes first.
    virtual Fractions split(const Fractions &sum) = 0;
};

template <size_t WORDS> class SplitterIn : public Splitter {
    typedef typename Ring<WORDS>::Polynomial Polynomial;
    struct Fraction {
        Polynomial numerator;
        Powers powers;
    };
    enum : u64 { OPERATIONS_BETWEEN_LOOKS = 1 << 24 };
    Ring<WORDS> ring;
    Ideal<WORDS> nothing{ring};
    std::vector<Polynomial> factors;
    std::vector<size_t> order, longest_first;  // of the factors that the function has
    u64 next_look = OPERATIONS_BETWEEN_LOOKS;

    void pace() {
        if (ring.operations >= next_look) next_look = ring.operations + OPERATIONS_BETWEEN_LOOKS, look();
    }

    // Gives the ideal modulo which the result is needed.
    Ideal<WORDS> *cancel(Ideal<WORDS> *ideal, Fraction &fraction) {
        for (auto factor = longest_first.rbegin(); factor != longest_first.rend(); factor++)
            for (i16 &power = fraction.powers[*factor]; power; power--, pace()) {
                Ideal<WORDS> *pole = ideal->with(*factor, factors[*factor]);
                std::optional<Polynomial> quotient = pole ? pole->quotient(fraction.numerator) : std::nullopt;
                if (!quotient) break;
                fraction.numerator = std::move(*quotient), ideal = &pole->colon();
            }
        return ideal;
    }

    Polynomial expanded(Ideal<WORDS> &ideal, Fraction fraction, const Powers &powers) {
        for (size_t factor : longest_first) {
            const Polynomial reduced = fraction.powers[factor] < powers[factor] ? ideal.normal(factors[factor]) : Polynomial();
            for (i16 power = fraction.powers[factor]; power < powers[factor]; power++, pace())
                fraction.numerator = ideal.normal(ring.product(fraction.numerator, reduced));
        }
        return std::move(fraction.numerator);
    }

    // By halves, since neighbours have much the same denominator.
    Fraction sum_of(Ideal<WORDS> &ideal, const Fraction *fractions, size_t count) {
        if (count == 1) return *fractions;
        Fraction left = sum_of(ideal, fractions, count / 2), right = sum_of(ideal, fractions + count / 2, count - count / 2);
        Powers common = left.powers;
        for (size_t factor : order) common[factor] = std::max(common[factor], right.powers[factor]);
        const Polynomial first = expanded(ideal, std::move(left), common);
        return {ring.sum(first, expanded(ideal, std::move(right), common), ring.field.one), common};
    }

    // Lowers the power of one factor.
    void peel_one(Ideal<WORDS> &ideal, Ideal<WORDS> &pole, Fraction &rest, std::vector<Fraction> &found) {
        if (Polynomial residue = pole.remainder(rest.numerator); !residue.empty()) {
            const size_t first = found.size();
            peel_all(&pole, {std::move(residue), rest.powers}, found);
            const Polynomial taken = expanded(ideal, sum_of(ideal, &found[first], found.size() - first), rest.powers);
            rest.numerator = ring.sum(rest.numerator, taken, minus(0, ring.field.one, ring.field));
        }
        rest.numerator = pole.quotient(rest.numerator).value();
    }

    // Appends fractions whose sum is the given one modulo the ideal. Its numerator is in normal form, and not zero.
    void peel_all(Ideal<WORDS> *ideal, Fraction rest, std::vector<Fraction> &found) {
        ideal = cancel(ideal, rest);
        for (size_t factor : order)
            for (; rest.powers[factor] && !rest.numerator.empty(); rest.powers[factor]--, pace()) {
                Ideal<WORDS> *pole = ideal->with(factor, factors[factor]);
                if (!pole) break;
                peel_one(*ideal, *pole, rest, found);
                ideal = &pole->colon();
            }
        if (!rest.numerator.empty()) found.push_back(std::move(rest));
    }

    // The least of its degrees in the variables that it has.
    i32 lowest_degree(const Polynomial &factor) const {
        i32 lowest = INT32_MAX;
        for (size_t variable = 0; variable < ring.packing.variables; variable++) {
            i32 degree = 0;
            for (const auto &term : factor) degree = std::max(degree, term.power.exponent(variable, ring.packing));
            if (degree) lowest = std::min(lowest, degree);
        }
        return lowest;
    }

    // The factors of high degree first, as their residues hold the fewest others. But one that is linear in no variable,
    // such as a Gram determinant, touches the others and keeps them all: it comes last.
    void choose_order(const std::vector<Fraction> &fractions) {
        order.clear();
        for (size_t factor = 0; factor < factors.size(); factor++)
            if (std::any_of(fractions.begin(), fractions.end(), [&](const Fraction &x) { return x.powers[factor]; })) order.push_back(factor);
        auto size = [&](size_t factor) { return std::pair(factors[factor][0].power.degree(ring.packing), factors[factor].size()); };
        std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) { return size(a) > size(b); });
        longest_first = order;
        std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) { return lowest_degree(factors[a]) < lowest_degree(factors[b]); });
    }

    Fraction added_up(const Fractions &sum) {
        const std::vector<Fraction> fractions = unpacked(sum);
        choose_order(fractions);
        return sum_of(nothing, fractions.data(), fractions.size());
    }

    std::vector<Fraction> unpacked(const Fractions &given) {
        std::vector<Fraction> fractions;
        for (size_t number = 0; number + 1 < given.starts.size(); number++) {
            const size_t first = given.starts[number], count = given.starts[number + 1] - first;
            const i16 *powers = given.powers.data() + number * factors.size();
            fractions.push_back({ring.from(given.exponents.data() + first * ring.packing.variables, given.values.data() + first, count), Powers(powers, powers + factors.size())});
        }
        return fractions;
    }

    Fractions packed(const std::vector<Fraction> &fractions) {
        Fractions flat;
        for (const Fraction &fraction : fractions) {
            for (const auto &term : fraction.numerator) {
                for (size_t variable = 0; variable < ring.packing.variables; variable++) flat.exponents.push_back(term.power.exponent(variable, ring.packing));
                flat.values.push_back(decode(term.value, ring.field));
            }
            flat.starts.push_back(flat.values.size());
            flat.powers.insert(flat.powers.end(), fraction.powers.begin(), fraction.powers.end());
        }
        return flat;
    }

  public:
    SplitterIn(Packing packing, u64 prime) : ring(packing, prime) {}

    void add_factor(const i32 *exponents, const u64 *values, size_t count) override { factors.push_back(ring.from(exponents, values, count)); }

    Fractions split(const Fractions &sum) override {
        std::vector<Fraction> found;
        if (Fraction whole = added_up(sum); !whole.numerator.empty()) peel_all(&nothing, std::move(whole), found);
        std::reverse(found.begin(), found.end());
        return packed(found);
    }
};

// For monomials with exponents of so many bits. The caller's function returns a negative number to stop the work.
inline Splitter *new_splitter(size_t variables, size_t bits, u64 prime, void *caller, int (*look)(void *)) {
    Packing packing(variables, bits + 1);
    const size_t words = packing.words();
    if (words > 32) throw std::overflow_error("partial fractions take at most 2,048 bits for a monomial");
    packing = Packing(variables, std::min<size_t>(31, 64 / (variables / words + 1)));
    Splitter *made = words == 1 ? (Splitter *)new SplitterIn<1>(packing, prime)
                     : words == 2 ? (Splitter *)new SplitterIn<2>(packing, prime)
                     : words <= 6 ? (Splitter *)new SplitterIn<6>(packing, prime) : new SplitterIn<32>(packing, prime);
    made->look = [=] { if (look(caller) < 0) throw std::runtime_error("stopped"); };
    return made;
}
}  // namespace word
