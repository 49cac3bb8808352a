/* Interpolation of the sum of all modes, on a fine, even grid.
 *
 * Each polarisation is h(f) = sum over modes of factor * amplitude(f) * exp(i phase(f)).
 * A mode's phase has the slope -2 pi t(f), where t(f) is the time from the peak at which
 * it passes f. Most of a grid's samples lie near the merger, where t is small for every
 * mode, so that h itself varies slowly. There the real and imaginary parts of h+ and hx
 * are interpolated as in interpolation.h, and all modes cost about as much as one. The
 * error is held below the tolerance times the summed amplitudes of the modes. Where no
 * stretch converges, sampling.h adds the modes one by one. */

#pragma once

#include "binary.h"

/* Fit the sum's polynomials. Returns their error, over what is allowed. */
INLINE double fit_sum(const Job *job, Binary *binary)
{
    Sum *sum = &binary->sum;
    const double step = binary->scale.f * job->delta_f;
    double values[2][2][NODES] = {0}, sizes[2] = {1e-300, 1e-300}, error = 0;
    Points points;
    find_nodes(step * sum->first, step * (sum->stop - 1), &points);
    for (const Mode *mode = binary->mode; mode < binary->mode + binary->modes; mode++) {
        if (end_of_grid(job, binary, mode) <= sum->first)
            continue;
        double re[NODES], im[NODES];
        evaluate(&mode->form, UNIT_SCALE, &points, NODES, re, im);
        const double size = fabs(mode->factor[0][0]) + fabs(mode->factor[0][1]);
        sizes[0] += size * fabs(re[0]);
        sizes[1] += size * fabs(re[NODES - 1]);
        error -= 2 * size * fabs(re[NODES - 1]) * rounding_of_terms(&mode->form, &points);
        to_real_and_imaginary(re, im, NODES);
        for (int k = 0; k < 2; k++) {
            const double a = mode->factor[k][0], b = mode->factor[k][1];
            for (int j = 0; j < NODES; j++) {
                values[k][0][j] += a * re[j] - b * im[j];
                values[k][1][j] += a * im[j] + b * re[j];
            }
        }
    }
    for (int k = 0; k < 4; k++)
        error += fit(values[k / 2][k % 2], sum->part[k / 2][k % 2]);
    return error / (2 * TOLERANCE * (sizes[0] < sizes[1] ? sizes[0] : sizes[1]));
}

/* As start_stretch, in whole blocks in which no mode ends. */
INLINE int start_sum(const Job *job, Binary *binary, ptrdiff_t first)
{
    Sum *sum = &binary->sum;
    ptrdiff_t room = job->stop - first;
    for (const Mode *mode = binary->mode; mode < binary->mode + binary->modes; mode++) {
        const ptrdiff_t left = end_of_grid(job, binary, mode) - first;
        room = 0 < left && left < room ? left : room;
    }
    if (room < BLOCK || first < sum->retry)
        return 0;
    for (ptrdiff_t length = sum->next_length; length >= BLOCK; length /= 2) {
        sum->first = first;
        sum->stop = first + (length < room ? length : room / BLOCK * BLOCK);
        const double error = fit_sum(job, binary);
        if (error < 1) {
            sum->next_length = error < 1e-3 && length < room ? 2 * length : length;
            return 1;
        }
    }
    /* An attempt costs about as much as a block, and would also fail at a slightly higher
     * frequency. So wait until the frequency has risen by a quarter. */
    sum->retry = first + first / 4 + 2 * BLOCK;
    sum->stop = 0;
    sum->next_length = BLOCK;
    return 0;
}

/* One block of the grid; false if the modes have to be summed one by one. */
INLINE int fill_from_sum(const Job *job, Binary *binary, ptrdiff_t offset, ptrdiff_t first)
{
    const Sum *sum = &binary->sum;
    if (first >= sum->stop && !start_sum(job, binary, first))
        return 0;
    for (int k = 0; k < 2 && job->output[k]; k++) {
        double re[BLOCK], im[BLOCK], *restrict output = job->output[k] + 2 * offset;
        interpolate(sum->part[k], first - sum->first, sum->stop - sum->first, BLOCK, re, im);
        for (int i = 0; i < BLOCK; i++) {
            output[2 * i] = re[i];
            output[2 * i + 1] = im[i];
        }
    }
    return 1;
}
