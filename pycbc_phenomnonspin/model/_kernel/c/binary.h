/* What the kernel is asked for, and the modes of one binary in it. */

#pragma once

#include "harmonic_form.h"
#include "interpolation.h"

#define SOLAR_MASS_SECONDS 4.925490947641267e-06
#define MEGAPARSEC_SECONDS (3.085677581491367e22 / 299792458.0)

/* In the order of the quantities and of Binaries, in request.py. */
enum { POLARIZATIONS, STRAIN, AMPLITUDE_AND_PHASE, TIME, END_FREQUENCY, DURATION, QUANTITIES };
enum { MASS1, MASS2, DISTANCE, INCLINATION, COA_PHASE, F_REF, LONG_ASC_NODES, F_LOWER,
       COLUMNS };

typedef struct {
    const double *values;
    ptrdiff_t stride; /* 0 if all binaries share one value */
} Column;

typedef struct {
    Family family;
    int quantity;
    /* A bit for each mode that is wanted: as (l, m), and as (l, -m). */
    unsigned direct, mirrored;
    Column column[COLUMNS];
    ptrdiff_t first_row, stop_row;
    /* Without frequencies, they are delta_f times the index. */
    const double *frequencies;
    double delta_f;
    /* Each output has `length` samples a binary. Those from start to stop are filled. */
    ptrdiff_t length, start, stop;
    double *output[2];
} Job;

typedef struct {
    Form form;
    double factor[2][2]; /* complex, for each output */
    Stretch stretch;
} Mode;

/* The polynomials of summed_modes.h. They hold from `first` to below `stop`, and after a
 * failure to fit them, the next attempt waits for the index `retry`. */
typedef struct {
    ptrdiff_t first, stop, next_length, retry;
    double part[2][2][NODES]; /* real and imaginary, for each output */
} Sum;

typedef struct {
    Scale scale;
    int modes;
    Mode mode[MODES];
    Sum sum;
} Binary;

INLINE double value(const Job *job, int column, ptrdiff_t row)
{
    return job->column[column].values[row * job->column[column].stride];
}

/* Turn each mode's size into the factors that make h+ and hx; see _support/modes.py. */
INLINE void orient(const Job *job, ptrdiff_t row, Binary *binary)
{
    const double half = value(job, INCLINATION, row) / 2;
    const double nodes = 2 * value(job, LONG_ASC_NODES, row), c = cos(nodes), s = sin(nodes);
    double cosines[11] = {1, cos(half)}, sines[11] = {1, sin(half)};
    for (int k = 2; k < COUNT(sines); k++) {
        cosines[k] = cosines[k - 1] * cosines[1];
        sines[k] = sines[k - 1] * sines[1];
    }
    Mode *mode = binary->mode;
    for (int k = 0; k < MODES; k++) {
        if (!((job->direct | job->mirrored) >> k & 1))
            continue;
        const int ell = mode_indices[k].ell, m = mode_indices[k].m;
        const double size = mode->factor[0][0], angle = m * value(job, COA_PHASE, row);
        const double re = size * cos(angle), im = size * sin(angle);
        const double direct = (job->direct >> k & 1) * spherical_harmonic(ell, m, cosines, sines);
        const double mirrored = (job->mirrored >> k & 1) * (ell % 2 ? -1. : 1.)
            * spherical_harmonic(ell, -m, cosines, sines);
        const double plus = direct + mirrored, cross = direct - mirrored;
        const double shares[2][2] = {{c * plus, -s * cross}, {-s * plus, -c * cross}};
        for (int j = 0; j < 2; j++) {
            mode->factor[j][0] = shares[j][0] * re - shares[j][1] * im;
            mode->factor[j][1] = shares[j][0] * im + shares[j][1] * re;
        }
        mode++;
    }
}

/* Find the wanted modes of one binary; false if the family has no waveform for it. */
INLINE int prepare(const Job *job, ptrdiff_t row, Binary *binary)
{
    const double mass1 = value(job, MASS1, row), mass2 = value(job, MASS2, row);
    const double total = mass1 + mass2, seconds = total * SOLAR_MASS_SECONDS;
    const double product = mass1 / total * (mass2 / total);
    const double eta = product < 0.25 ? product : 0.25;
    Form dominant;
    if (!dominant_form(&job->family, eta, &dominant))
        return 0;
    binary->scale = scale_of(PI * seconds);
    if (job->quantity < TIME) {
        const double x_ref = binary->scale.f * value(job, F_REF, row);
        dominant.phase[5] -= sample_at(&dominant, x_ref ? x_ref : dominant.merg).phase;
    }
    const double size = sqrt(5 * PI / 24 * eta) * seconds * seconds / MEGAPARSEC_SECONDS
        / value(job, DISTANCE, row);
    /* Every mode's length follows from that of (2,2). */
    const unsigned wanted = job->quantity == DURATION ? 1 : job->direct | job->mirrored;
    binary->modes = 0;
    binary->sum.stop = binary->sum.retry = 0;
    binary->sum.next_length = BLOCK;
    for (int k = 0; k < MODES; k++) {
        if (!(wanted >> k & 1))
            continue;
        Mode *mode = binary->mode + binary->modes++;
        double factor = 1;
        if (k == 0)
            mode->form = dominant;
        else if (!harmonic_form(&job->family, k, eta, (mass1 - mass2) / total, &dominant,
                                &mode->form, &factor))
            return 0;
        mode->factor[0][0] = size * factor;
        mode->factor[0][1] = 0;
        mode->stretch.stop = 0;
        mode->stretch.next_length = 2 * BLOCK;
    }
    if (job->quantity == POLARIZATIONS || (job->quantity == STRAIN && binary->modes > 1))
        orient(job, row, binary);
    return 1;
}

/* The first index of the grid at which a mode has ended. */
INLINE ptrdiff_t end_of_grid(const Job *job, const Binary *binary, const Mode *mode)
{
    const double step = binary->scale.f * job->delta_f, cut = mode->form.cut;
    if (step * (job->stop - 1) < cut)
        return job->stop;
    const ptrdiff_t end = cut / step;
    return end + (step * end < cut);
}
