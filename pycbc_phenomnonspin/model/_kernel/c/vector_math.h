/* Elementary functions without branches, tables or calls, so that a compiler can
 * vectorise the loops that use them. Most polynomials are Taylor series, cut where
 * the next term is below 1e-13. Arguments must be finite and normal. */

#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

#define PI 3.14159265358979323846
#define LN2 0.69314718055994530942
#define SQRT2 1.41421356237309504880

/* Adding this rounds to a whole number, which is left in the low bits. */
#define ROUNDER 0x1.8p52

INLINE uint64_t to_bits(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double from_bits(uint64_t bits)
{
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Exact below 2^52. AVX2 has no instruction for this conversion. */
INLINE double whole_to_double(uint64_t n)
{
    return from_bits(n | to_bits(0x1p52)) - 0x1p52;
}

INLINE double cubic_at_most(const double *c, int count, double x)
{
    double low = count > 1 ? c[0] + c[1] * x : c[0];
    return count > 2 ? low + (count > 3 ? c[2] + c[3] * x : c[2]) * (x * x) : low;
}

/* c[0] + c[1] x + ... + c[count - 1] x^(count - 1), for count <= 16. Estrin's
 * scheme: Horner's would leave the processor waiting on one long chain. */
INLINE double polynomial(const double *c, int count, double x)
{
    double x4 = (x * x) * (x * x);
    double groups[] = {
        cubic_at_most(c, count, x),
        count > 4 ? cubic_at_most(c + 4, count - 4, x) : 0,
        count > 8 ? cubic_at_most(c + 8, count - 8, x) : 0,
        count > 12 ? cubic_at_most(c + 12, count - 12, x) : 0,
    };
    return cubic_at_most(groups, (count + 3) / 4, x4);
}

/* x^(-1/3). A float's bits are nearly its logarithm, which gives a guess within
 * 4 %; two steps along the series of (1 - r)^(-1/3) bring that to rounding. */
INLINE double inverse_cube_root(double x)
{
    static const double step[] = {1. / 3, 2. / 9, 14. / 81, 35. / 243};
    const double bias = 4. / 3 * (1023 - 0.05) * 0x1p40;
    double guess = bias - whole_to_double(to_bits(x) >> 12) * (1. / 3);
    double u = from_bits(to_bits(guess + 0x1p52) << 12);
    double r = 1 - x * u * (u * u);
    u += u * r * polynomial(step, 4, r);
    r = 1 - x * u * (u * u);
    return u + u * r * polynomial(step, 2, r);
}

INLINE double logarithm(double x)
{
    static const double atanh_series[] = {
        1., 1. / 3, 1. / 5, 1. / 7, 1. / 9, 1. / 11, 1. / 13, 1. / 15, 1. / 17, 1. / 19};
    uint64_t biased = to_bits(x * SQRT2) >> 52;
    double m = from_bits(to_bits(x) - ((biased - 1023) << 52));
    double s = (m - 1) / (m + 1);
    return (whole_to_double(biased) - 1023) * LN2
        + 2 * s * polynomial(atanh_series, COUNT(atanh_series), s * s);
}

INLINE double exponential(double x)
{
    static const double series[] = {
        1., 1., 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320,
        1. / 362880, 1. / 3628800, 1. / 39916800};
    x = x < -700 ? -700 : x;
    x = x > 700 ? 700 : x;
    double rounded = x * (1 / LN2) + ROUNDER;
    double r = x - (rounded - ROUNDER) * LN2;
    return polynomial(series, COUNT(series), r)
        * from_bits((to_bits(rounded) + 1023) << 52);
}

INLINE double arctangent(double z)
{
    static const double series[] = {
        1., -1. / 3, 1. / 5, -1. / 7, 1. / 9, -1. / 11, 1. / 13, -1. / 15, 1. / 17,
        -1. / 19, 1. / 21, -1. / 23, 1. / 25, -1. / 27, 1. / 29};
    /* Turn back by 0, 45 or 90 degrees, which leaves |t| <= tan(pi / 8). */
    double a = fabs(z);
    double sine = a > SQRT2 - 1 ? 1 : 0, cosine = a > SQRT2 + 1 ? 0 : 1;
    double t = (a * cosine - sine) / (cosine + a * sine);
    double turned = PI / 4 * (1 + sine - cosine);
    return copysign(turned + t * polynomial(series, COUNT(series), t * t), z);
}

/* From the half angle, which needs no choice of quadrant. The polynomials interpolate
 * sin(pi t) / t and cos(pi t) at Chebyshev's points in t^2, to 8e-13 for |t| <= 1/2. */
INLINE void sine_cosine(double angle, double *sine, double *cosine)
{
    static const double sine_series[] = {
        3.141592653589636, -5.167712779988138, 2.5501640359146416, -0.599264434062856,
        0.08214479560514781, -0.007364008675462431, 0.0004474962396281106};
    static const double cosine_series[] = {
        0.9999999999992482, -4.9348022002498855, 4.058712107539018, -1.3352623152877476,
        0.2353254367875966, -0.025776317139388986, 0.0018399903949882304};
    double turns = angle * (0.5 / PI);
    /* From 2^51 turns on, rounding has left no fraction of a turn. */
    double t = fabs(turns) < 0x1p51 ? turns - ((turns + ROUNDER) - ROUNDER) : 0;
    double s = t * polynomial(sine_series, COUNT(sine_series), t * t);
    double c = polynomial(cosine_series, COUNT(cosine_series), t * t);
    *sine = (s + s) * c;
    *cosine = 1 - (s + s) * s;
}

/* From amplitudes and phases, in place. */
INLINE void to_real_and_imaginary(double *restrict re, double *restrict im, int count)
{
    for (int i = 0; i < count; i++) {
        double amplitude = re[i], sine, cosine;
        sine_cosine(im[i], &sine, &cosine);
        re[i] = amplitude * cosine;
        im[i] = amplitude * sine;
    }
}
