/* Interpolation of one mode on a fine, even grid.
 *
 * Amplitude and phase are smooth functions of frequency. Map a stretch of the grid to
 * -1 <= t <= 1, and evaluate either one at the N = 16 Chebyshev points
 * t_j = -cos(pi j / (N - 1)). The polynomial through those values is
 *
 *     p(t) = sum over k < N of c_k T_k(t),
 *
 * where the T_k are Chebyshev's polynomials and the c_k are a cosine transform of the
 * values. For an analytic function the c_k fall geometrically (Trefethen, Approximation
 * Theory and Approximation Practice, chapter 8), so the last two estimate the error. A
 * stretch is halved until that is below the tolerance, and the next one starts twice as
 * long if there was room to spare. Each sample then costs two polynomials, in place of
 * the form's logarithms, arctangents and exponential. */

#pragma once

#include "forms.h"

/* More nodes allow longer stretches, and cost more a sample. 16 is the most that
 * `polynomial` takes, and fills whole vector registers on every instruction set. */
enum { NODES = 16 };
/* Of the amplitude, and in radians: a fifth of the 1e-9 by which the tests let this
 * kernel differ from the NumPy one. A lower tolerance needs shorter stretches. */
#define TOLERANCE 2e-10
/* Chebyshev's points from -1 to 1; and matrices from values at them to a Chebyshev
 * series, and from that to powers. In one step, the rounding would grow by 2^NODES. */
static double nodes[NODES], to_chebyshev[NODES][NODES], to_powers[NODES][NODES];

static void prepare_interpolation(void)
{
    const int last = NODES - 1;
    for (int j = 0; j < NODES; j++) {
        nodes[j] = -cos(PI * j / last);
        for (int k = 0; k < NODES; k++)
            to_chebyshev[j][k] = cos(PI * (k * (last - j) % (2 * last)) / last) / last
                * (j % last ? 2 : 1) * (k % last ? 1 : 0.5);
    }
    to_powers[0][0] = to_powers[1][1] = 1;
    for (int j = 2; j < NODES; j++)
        for (int k = 0; k < NODES; k++)
            to_powers[j][k] = (k ? 2 * to_powers[j - 1][k - 1] : 0) - to_powers[j - 2][k];
}

INLINE void multiply(const double *restrict row, double matrix[NODES][NODES],
                     double *restrict product)
{
#pragma GCC unroll 1 /* Unrolled first, it is vectorised badly. */
    for (int k = 0; k < NODES; k++) {
        double even = 0, odd = 0;
#pragma GCC unroll 8
        for (int j = 0; j < NODES; j += 2) {
            even += row[j] * matrix[j][k];
            odd += row[j + 1] * matrix[j + 1][k];
        }
        product[k] = even + odd;
    }
}

/* The polynomial through `values`, which it overwrites. Returns the size of its last terms. */
INLINE double fit(double *values, double *powers)
{
    double series[NODES], middle = values[NODES / 2];
#pragma GCC unroll 1
    for (int j = 0; j < NODES; j++)
        values[j] -= middle;
    multiply(values, to_chebyshev, series);
    multiply(series, to_powers, powers);
    powers[0] += middle;
    return fabs(series[NODES - 1]) + fabs(series[NODES - 2]) / 4;
}

INLINE void find_nodes(double low, double high, Points *points)
{
    for (int j = 0; j < NODES; j++)
        points->f[j] = (low + high) / 2 + (high - low) / 2 * nodes[j];
    find_powers(points, NODES);
}

/* The rounding error of the phase at the last node, where it matters: beyond the seam,
 * the fitted terms are far larger than their sum. It is taken off the estimated error,
 * which would otherwise never be low enough for a stretch to grow. */
INLINE double rounding_of_terms(const Form *form, const Points *points)
{
    if (!form->log_phase[2]) /* This term exists only there. */
        return 0;
    const double v = points->third[NODES - 1];
    double sum = 0;
    for (int k = COUNT(form->phase) - 1; k >= 7; k--)
        sum = sum * v + fabs(form->phase[k]);
    return 2e-16 * sum * v * v;
}

/* The polynomials of one mode, which hold for the indices from `first` to below `stop`. */
typedef struct {
    ptrdiff_t first, stop, next_length;
    double part[2][NODES]; /* amplitude and phase */
} Stretch;

/* Start a stretch at `first`, halving it until it converges; false if one block is
 * too long. x is `step` times the index, and the mode ends before the index `end`. */
INLINE int start_stretch(Stretch *s, const Form *form, double step, ptrdiff_t first,
                         ptrdiff_t end)
{
    /* Nearer to 0 Hz than its own length, no stretch converges. */
    for (ptrdiff_t length = s->next_length; length >= BLOCK && first >= BLOCK; length /= 2) {
        const ptrdiff_t stop = end - first < length ? end : first + length;
        const double low = step * first, high = step * (stop - 1);
        const int has_kink = form->is_paper
            && ((low <= form->merg && form->merg <= high)
                || (low <= form->ring && form->ring <= high));
        if (has_kink || stop - first < 2 * NODES)
            continue;
        Points points;
        double amplitude[NODES], phase[NODES];
        find_nodes(low, high, &points);
        evaluate(form, UNIT_SCALE, &points, NODES, amplitude, phase);
        const double faintest = fabs(amplitude[0]) < fabs(amplitude[NODES - 1])
            ? fabs(amplitude[0]) : fabs(amplitude[NODES - 1]);
        /* A large phase is rounded by more than the tolerance. */
        const double phase_tolerance = TOLERANCE + 4e-16 * fabs(phase[0]);
        const double error = fit(amplitude, s->part[0]) / (TOLERANCE * faintest)
            + fmax(fit(phase, s->part[1]) - rounding_of_terms(form, &points), 0) / phase_tolerance;
        if (error < 1) {
            s->first = first;
            s->stop = stop;
            /* Doubling multiplies the error by over 1000, unless rounding dominates it. */
            s->next_length = error < 1e-3 || phase_tolerance > 1e-9 ? 2 * length : length;
            return 1;
        }
    }
    s->next_length = BLOCK;
    return 0;
}

/* Two polynomials that span `length` samples, at `count` of them from `offset` on. */
INLINE void interpolate(const double (*restrict powers)[NODES], ptrdiff_t offset,
                        ptrdiff_t length, int count, double *restrict first,
                        double *restrict second)
{
    const double last = length - 1, start = 2. * offset - last, inverse = 1 / last;
    for (int i = 0; i < count; i++) {
        double t = (start + 2 * i) * inverse;
        first[i] = polynomial(powers[0], NODES, t);
        second[i] = polynomial(powers[1], NODES, t);
    }
}
