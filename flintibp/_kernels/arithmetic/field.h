// Montgomery arithmetic modulo a prime below 2^63.
#pragma once
#include <cstddef>
#include <cstdint>

namespace word {
typedef unsigned __int128 u128;
typedef uint64_t u64;
typedef int64_t i64;
typedef uint32_t u32;
typedef int32_t i32;
typedef int16_t i16;
typedef uint8_t u8;

struct Field {
    u64 prime;
    u64 inverse;  // of the prime, modulo 2^64
    u64 one;      // 2^64, which is 1 in Montgomery form
    u64 square;   // 2^128
};

inline Field make_field(u64 prime) {
    // Two has no Montgomery form. With these constants residues stay plain, and `shrink` takes the last bit.
    if (prime == 2) return {2, 1ULL << 63, 1, 1};
    Field field{prime, prime, (u64)(((u128)1 << 64) % prime), 0};
    for (int step = 0; step < 5; step++) field.inverse *= 2 - prime * field.inverse;
    field.square = (u128)field.one * field.one % prime;
    return field;
}

inline u64 minus(u64 a, u64 b, Field field) {
    i64 rest = a - b;
    return rest + (rest >> 63 & field.prime);
}

inline u64 plus(u64 a, u64 b, Field field) { return minus(a, field.prime - b, field); }

// value / 2^64, for a value below prime * 2^64.
inline u64 shrink(u128 value, Field field) {
    return minus(value >> 64, (u128)((u64)value * field.inverse) * field.prime >> 64, field);
}

// The product is in Montgomery form if both factors are, and plain if one of them is plain.
inline u64 times(u64 a, u64 b, Field field) { return shrink((u128)a * b, field); }
inline u64 encode(u64 plain, Field field) { return times(plain, field.square, field); }
inline u64 decode(u64 value, Field field) { return shrink(value, field); }

// Zero for zero.
inline u64 plain_inverse(u64 value, u64 prime) {
    u64 previous = prime;
    i64 before = 0, now = 1;
    while (value) {
        u64 quotient = previous / value, rest = previous - quotient * value;
        i64 next = before - quotient * now;
        previous = value, value = rest, before = now, now = next;
    }
    return before + (before < 0 ? prime : 0);
}

inline u64 inverse(u64 value, Field field) { return encode(plain_inverse(decode(value, field), field.prime), field); }

inline u64 scramble(u64 value) {
    u128 product = (u128)value * 0x9E3779B97F4A7C15ULL;
    return (u64)product ^ (u64)(product >> 64);
}
}  // namespace word
