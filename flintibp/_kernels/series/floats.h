// Floating-point numbers of many limbs, made for long sums of products.
//
// A number is an exponent e, the limbs of its real part, and those of its imaginary part if it has one. A part is the
// sum of limb[i] * 2^(56 (e - i)). Limbs are signed and leave room in 128 bits, so a sum needs no carry until its end.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <vector>

namespace series {

using Limb = int64_t;
using Wide = __int128;

constexpr int LIMB_BITS = 56, LIMB_BYTES = 7;
constexpr Limb BASE = Limb(1) << LIMB_BITS;
// The exponent of zero. A product with it stays below IS_ZERO.
constexpr Limb ZERO = -(Limb(1) << 48), IS_ZERO = ZERO / 2;
constexpr int REAL = 1, COMPLEX = 2;

inline bool is_zero(const Limb* number) { return number[0] < IS_ZERO; }

class Numbers {
public:
    Numbers() = default;
    Numbers(int limbs, size_t count, int parts = COMPLEX) : width(1 + parts * limbs) { append(count); }

    Limb* operator[](size_t place) { return data.data() + place * width; }
    const Limb* operator[](size_t place) const { return data.data() + place * width; }
    size_t size() const { return data.size() / width; }
    void set(size_t place, const Limb* number) { std::copy(number, number + width, (*this)[place]); }

    // Zeros. Returns the place of the first.
    size_t append(size_t count) {
        size_t first = size();
        data.resize((first + count) * width);
        for (size_t place = first; place < first + count; place++) data[place * width] = ZERO;
        return first;
    }

private:
    size_t width = 1;
    std::vector<Limb> data;
};

// Adds the first `count` columns of a long multiplication. COUNT repeats it where it is known to the compiler.
template <int COUNT, int SIGN>
__attribute__((always_inline)) inline void add_columns(Wide* sum, const Limb* a, const Limb* b, int count) {
#pragma GCC unroll 10
    for (int k = 0; k < (COUNT ? COUNT : count); k++) {
        Wide column = 0;
#pragma GCC unroll 10
        for (int i = 0; i <= k; i++) column += Wide(a[i]) * b[k - i];
        sum[k] += SIGN > 0 ? column : -column;
    }
}

// A sum has as many columns as a number has limbs, counted down from its `top`: the greatest exponent of any term.
// What lies below them is never computed. So a sum that is given the top of a series' first terms gets the later,
// smaller ones at a fraction of the cost.
class Sum {
public:
    explicit Sum(int limbs, int least_columns = 0)
        : limbs(limbs), least_columns(least_columns), columns(2 * limbs), digits(2 * (limbs + 2)) {}

    Sum& clear(Limb least_top = ZERO) {
        std::fill(columns.begin(), columns.end(), 0);
        top = least_top, greatest = ZERO;
        return *this;
    }

    // For the sum that gives the series' next term. With too few columns, rounding would keep a recurrence alive.
    Limb next_top() const { return std::min(top, greatest + limbs - least_columns); }

    Sum& add(const Limb* number, int sign = 1) {
        for (int k = first_column(number[0]), i = 1; k < limbs; k++, i++) {
            columns[k] += sign * number[i];
            columns[limbs + k] += sign * number[limbs + i];
        }
        return *this;
    }

    // One part, as an integer in two's complement with its least byte first.
    Sum& add_bytes(int part, const unsigned char* bytes, Limb exponent) {
        for (int k = first_column(exponent), i = 0; k < limbs; k++, i++) {
            Limb limb = 0;
            for (int byte = LIMB_BYTES; byte--;) limb = limb << 8 | bytes[(limbs - 1 - i) * LIMB_BYTES + byte];
            columns[part * limbs + k] += i == 0 && limb >= BASE / 2 ? limb - BASE : limb;
        }
        return *this;
    }

    Sum& add_integer(Limb integer) {
        if (int k = first_column(integer ? 0 : ZERO); k < limbs) columns[k] += integer;
        return *this;
    }

    // The first factor has so many parts, and the second is complex.
    template <int PARTS>
    __attribute__((always_inline)) Sum& add_product(const Limb* a, const Limb* b) {
        int first = first_column(a[0] + b[0]);
        switch (limbs - first) {
            case 0: break;
            case 1: multiply<PARTS, 1>(first, a + 1, b + 1); break;
            case 2: multiply<PARTS, 2>(first, a + 1, b + 1); break;
            case 3: multiply<PARTS, 3>(first, a + 1, b + 1); break;
            case 4: multiply<PARTS, 4>(first, a + 1, b + 1); break;
            case 5: multiply<PARTS, 5>(first, a + 1, b + 1); break;
            case 6: multiply<PARTS, 6>(first, a + 1, b + 1); break;
            case 7: multiply<PARTS, 7>(first, a + 1, b + 1); break;
            case 8: multiply<PARTS, 8>(first, a + 1, b + 1); break;
            default: multiply<PARTS, 0>(first, a + 1, b + 1);
        }
        return *this;
    }

    // Of `count` adjacent numbers, and as many complex ones that lie `stride` numbers apart.
    template <int PARTS>
    __attribute__((noinline)) Sum& add_products(const Limb* a, const Limb* b, long count, long stride = 1) {
        for (long i = 0; i < count; i++) {
            add_product<PARTS>(a + i * (1 + PARTS * limbs), b + i * stride * (1 + COMPLEX * limbs));
        }
        return *this;
    }

    Sum& add_product(const Limb* a, const Limb* b) { return add_products<COMPLEX>(a, b, 1); }

    void store(Limb* number, int parts = COMPLEX) {
        const int length = limbs + 2;
        int first = length;
        for (int part = 0; part < parts; part++) {
            Wide carry = 0;
            for (int k = length; k--;) {
                carry += BASE / 2 + (k < 2 ? 0 : columns[part * limbs + k - 2]);
                Limb digit = digits[part * length + k] = (Limb(carry) & (BASE - 1)) - BASE / 2;
                carry >>= LIMB_BITS;
                first = digit && k < first ? k : first;
            }
        }
        number[0] = first == length ? ZERO : top + 2 - first;
        for (int part = 0; part < parts; part++) {
            for (int i = 0; i < limbs; i++) {
                number[1 + part * limbs + i] = first + i < length ? digits[part * length + first + i] : 0;
            }
        }
    }

private:
    int limbs, least_columns;
    Limb top = ZERO, greatest = ZERO;
    std::vector<Wide> columns;
    std::vector<Limb> digits;

    // Where a term with this exponent begins, or `limbs` if it is too small to count.
    __attribute__((always_inline)) int first_column(Limb exponent) {
        if (exponent < IS_ZERO) return limbs;
        greatest = std::max(greatest, exponent);
        if (exponent > top) raise_top(exponent);
        return int(std::min<Limb>(top - exponent, limbs));
    }

    __attribute__((noinline)) void raise_top(Limb exponent) {
        int shift = int(std::min<Limb>(exponent - top, limbs));
        for (Wide* part : {columns.data(), columns.data() + limbs}) {
            for (int k = limbs; k--;) part[k] = k < shift ? 0 : part[k - shift];
        }
        top = exponent;
    }

    template <int PARTS, int COUNT>
    __attribute__((always_inline)) void multiply(int first, const Limb* a, const Limb* b) {
        const int size = limbs, count = size - first;
        Wide *real = columns.data() + first, *imaginary = real + size;
        add_columns<COUNT, 1>(real, a, b, count);
        add_columns<COUNT, 1>(imaginary, a, b + size, count);
        if (PARTS == COMPLEX) {
            add_columns<COUNT, -1>(real, a + size, b + size, count);
            add_columns<COUNT, 1>(imaginary, a + size, b, count);
        }
    }
};

// About the binary logarithm of a complex number's modulus.
inline Limb magnitude(const Limb* number, int limbs) {
    uint64_t leading = std::abs(number[1]) | std::abs(number[1 + limbs]) | 1;
    return number[0] * LIMB_BITS + 64 - __builtin_clzll(leading);
}

// By Newton's method, for a complex number that is not zero. There are at least three limbs.
inline Numbers reciprocal(const Limb* number, int limbs) {
    auto leading = [&](int part) { return number[1 + part * limbs] + double(number[2 + part * limbs]) / BASE; };
    std::complex<double> guess = 1.0 / std::complex<double>(leading(0), leading(1));
    Numbers result(limbs, 1), residual(limbs, 1);
    for (int part = 0; part < COMPLEX; part++) {
        double rest = part ? guess.imag() : guess.real();
        for (int i = 0; i < 3; i++, rest = (rest - std::round(rest)) * BASE) {
            result[0][1 + part * limbs + i] = Limb(std::round(rest));
        }
    }
    result[0][0] = -number[0];
    Sum sum(limbs);
    sum.add(result[0]).store(result[0]);
    for (int bits = 48; bits < LIMB_BITS * (limbs - 1); bits *= 2) {
        sum.clear().add_product(number, result[0]).add_integer(-1).store(residual[0]);
        sum.clear().add_product(residual[0], result[0]).store(residual[0]);
        sum.clear().add(result[0]).add(residual[0], -1).store(result[0]);
    }
    return result;
}

// Tells when the terms of a series have fallen so many bits below their peak, and stayed there.
class Tail {
public:
    Tail(int limbs, int bits) : limbs(limbs), bits(bits) {}

    void see(const Limb* term, long order) {
        if (!is_zero(term)) peak = std::max(peak, magnitude(term, limbs));
        if (!counts(term)) return;
        if (last == IS_ZERO) first = order;
        last = order;
        if (last - first > MOST_TERMS + 8L * bits) throw std::overflow_error("a series does not converge");
    }

    bool counts(const Limb* term) const { return !is_zero(term) && magnitude(term, limbs) > peak - bits; }
    bool is_reached(long order) const { return order > last + PATIENCE; }

private:
    static constexpr long PATIENCE = 3, MOST_TERMS = 20000;
    int limbs, bits;
    Limb peak = IS_ZERO, first = 0, last = IS_ZERO;
};

}  // namespace series
