/* From masses to samples, for any number of binaries: what reference.py does. */

#pragma once

#include "summed_modes.h"

/* This many binaries share the powers of a block of frequencies. More would share the
 * cost further, but their forms would no longer stay in the L1 cache. */
enum { GROUP = 8 };
/* Loops run over a multiple of the doubles in the widest vector register, so that they
 * need no scalar loop for a remainder. */
enum { LANES = 8 };

/* Frequencies, as fractions of the end, at which `duration` looks for extreme times. */
static Points time_grid;

static void prepare_time_grid(void)
{
    for (int i = 0; i < BLOCK; i++)
        time_grid.f[i] = pow(10, 3. * i / (BLOCK - 1) - 3);
    find_powers(&time_grid, BLOCK);
}

/* In units of pi M. _duration in reference.py explains the numbers. */
INLINE double duration(const Form *form, double wanted)
{
    const double x = wanted < form->cut ? wanted : form->cut, fraction = x / form->cut;
    double times[BLOCK];
    evaluate_time(form, scale_of(form->cut), &time_grid, BLOCK, times);
    int i = BLOCK - 2;
    double earliest = times[i + 1], latest = earliest;
    for (; i > 0 && time_grid.f[i] > fraction; i--) {
        earliest = times[i] < earliest ? times[i] : earliest;
        latest = times[i] > latest ? times[i] : latest;
    }
    const double *f = time_grid.f + i;
    const double share = fraction > f[0] ? (f[1] - fraction) / (f[1] - f[0]) : 1;
    earliest += share * fmin(times[i] - earliest, 0);
    latest += share * fmax(times[i] - latest, 0);
    const double start = fmin(fmin(sample_at(form, x).time, earliest), 0);
    const double past_end = x < wanted ? fmax(pow(x / wanted, 8), 1e-100) : 1;
    return (1.05 * (fmax(latest, 0) - start) + 4 / x + 100 / PI) * past_end;
}

INLINE int padded(int count) { return (count + LANES - 1) & -LANES; }

INLINE void find_points(const Job *job, ptrdiff_t first, int count, Points *points)
{
    if (job->frequencies)
        for (int i = 0; i < padded(count); i++)
            points->f[i] = job->frequencies[first + (i < count ? i : 0)];
    else
        for (int i = 0; i < padded(count); i++)
            points->f[i] = job->delta_f * ((double)first + i);
    find_powers(points, padded(count));
}

/* One block of one mode's amplitude and phase. Returns how many are not past its end. */
INLINE int sample_mode(const Job *job, const Binary *binary, Mode *mode, ptrdiff_t first,
                       int count, Points *points, int *has_points,
                       double *restrict amplitude, double *restrict phase)
{
    const double scale = binary->scale.f, cut = mode->form.cut;
    if (job->frequencies) {
        while (count && scale * points->f[count - 1] >= cut)
            count--;
    } else {
        const ptrdiff_t end = end_of_grid(job, binary, mode);
        if (end <= first)
            return 0;
        const int whole = count;
        count = end - first < count ? end - first : count;
        if (first < mode->stretch.stop
            || start_stretch(&mode->stretch, &mode->form, scale * job->delta_f, first, end)) {
            const Stretch *s = &mode->stretch;
            interpolate(s->part, first - s->first, s->stop - s->first, padded(count),
                        amplitude, phase);
            return count;
        }
        if (!*has_points)
            find_points(job, first, whole, points);
        *has_points = 1;
    }
    evaluate(&mode->form, binary->scale, points, padded(count), amplitude, phase);
    if (job->frequencies)
        for (int i = 0; i < padded(count); i++) {
            double x = scale * points->f[i];
            amplitude[i] = ((x > 0) & (x < cut)) ? amplitude[i] : 0;
        }
    return count;
}

/* One block of the sum over a binary's modes. */
INLINE void fill_strain(const Job *job, Binary *binary, ptrdiff_t offset, ptrdiff_t first,
                        int count, Points *points, int *has_points)
{
    if (binary->modes > 1 && !job->frequencies && fill_from_sum(job, binary, offset, first))
        return;
    int filled = 0;
    for (Mode *mode = binary->mode; mode < binary->mode + binary->modes; mode++) {
        double re[BLOCK], im[BLOCK];
        const int live = sample_mode(job, binary, mode, first, count, points, has_points,
                                     re, im);
        to_real_and_imaginary(re, im, padded(live));
        for (int k = 0; k < 2 && job->output[k]; k++) {
            const double a = mode->factor[k][0], b = mode->factor[k][1];
            double *restrict output = job->output[k] + 2 * offset;
            const int shared = live < filled ? live : filled;
            for (ptrdiff_t i = 0; i < shared; i++) {
                output[2 * i] += a * re[i] - b * im[i];
                output[2 * i + 1] += a * im[i] + b * re[i];
            }
            for (ptrdiff_t i = shared; i < live; i++) {
                output[2 * i] = a * re[i] - b * im[i];
                output[2 * i + 1] = a * im[i] + b * re[i];
            }
        }
        filled = live > filled ? live : filled;
    }
    for (int k = 0; k < 2 && job->output[k] && filled < count; k++)
        memset(job->output[k] + 2 * (offset + filled), 0, 16 * (count - filled));
}

/* One block of a real quantity of a binary's first mode. */
INLINE void fill_real(const Job *job, const Binary *binary, ptrdiff_t offset, int count,
                      const Points *points)
{
    const Form *form = &binary->mode->form;
    const double scale = binary->scale.f, cut = form->cut;
    double first[BLOCK], second[BLOCK], *restrict output = job->output[0] + offset;
    if (job->quantity == TIME) {
        evaluate_time(form, binary->scale, points, padded(count), first);
        for (int i = 0; i < count; i++)
            output[i] = scale * first[i];
        return;
    }
    const double size = binary->mode->factor[0][0];
    const double held = sample_at(form, cut).amplitude;
    evaluate(form, binary->scale, points, padded(count), first, second);
    for (int i = 0; i < count; i++)
        output[i] = size * (scale * points->f[i] < cut ? first[i] : held);
    memcpy(job->output[1] + offset, second, count * sizeof(double));
}

INLINE double summary(const Job *job, const Binary *binary, ptrdiff_t row)
{
    const double scale = binary->scale.f;
    if (job->quantity == DURATION) {
        int m = 2;
        for (int k = 0; k < MODES; k++)
            if ((job->direct | job->mirrored) >> k & 1 && mode_indices[k].m > m)
                m = mode_indices[k].m;
        const double start = scale * value(job, F_LOWER, row) * (2. / m);
        return scale * duration(&binary->mode->form, start);
    }
    double cut = 0;
    for (int k = 0; k < binary->modes; k++)
        cut = fmax(cut, binary->mode[k].form.cut);
    return cut / scale;
}

/* False if a frequency is not finite or below 0, or a binary has no waveform. */
INLINE int run(const Job *job)
{
    int good = 1;
    for (ptrdiff_t i = job->start; job->frequencies && i < job->stop; i++)
        good &= (job->frequencies[i] >= 0) & (job->frequencies[i] < INFINITY);
    for (ptrdiff_t row = job->first_row; good && row < job->stop_row; row += GROUP) {
        const int rows = job->stop_row - row < GROUP ? job->stop_row - row : GROUP;
        Binary binaries[GROUP];
        for (int r = 0; r < rows; r++) {
            if (!prepare(job, row + r, binaries + r))
                return 0;
            if (job->quantity >= END_FREQUENCY)
                job->output[0][row + r] = summary(job, binaries + r, row + r);
        }
        for (ptrdiff_t first = job->start; first < job->stop; first += BLOCK) {
            const int count = job->stop - first < BLOCK ? job->stop - first : BLOCK;
            Points points;
            int has_points = job->frequencies != NULL;
            if (has_points)
                find_points(job, first, count, &points);
            for (int r = 0; r < rows; r++) {
                const ptrdiff_t offset = (row + r) * job->length + first;
                if (job->quantity <= STRAIN)
                    fill_strain(job, binaries + r, offset, first, count, &points, &has_points);
                else
                    fill_real(job, binaries + r, offset, count, &points);
            }
        }
    }
    return good;
}
