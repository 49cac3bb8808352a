/* A higher mode's numbers, as in _forms/harmonic.py, and its share of h+ and hx, as in
 * _support/modes.py. */

#pragma once

#include "forms.h"

/* The rows of a mode's table: its coefficient_names, and then its harmonic_constants. */
enum {
    MODE_F_RING, MODE_RING_WIDTH, MODE_RING_AMPLITUDE_LOG, MODE_RING_AMPLITUDE_ATAN,
    MODE_RING_PHASE_LOG, MODE_RING_PHASE_ATAN,
    MODE_PLUNGE_AMPLITUDE_LOG, MODE_PLUNGE_AMPLITUDE_ATAN,
    MODE_PLUNGE_PHASE_LOG, MODE_PLUNGE_PHASE_ATAN,
    MODE_AMPLITUDE_4, MODE_AMPLITUDE_5, MODE_AMPLITUDE_6, MODE_AMPLITUDE_7, MODE_AMPLITUDE_8,
    MODE_PSI_9, MODE_PSI_10, MODE_PSI_11, MODE_PSI_12,
    MODE_PSI_7, MODE_PSI_8, MODE_PSI_7_LOG, MODE_PSI_8_LOG,
    MODE_F_MIXED, MODE_MIXED_WIDTH, MODE_MIXING_REAL, MODE_MIXING_IMAGINARY,
    HARMONIC_NAMES
};
enum { PN_FIRST = HARMONIC_NAMES, PN_SECOND, PN_THIRD_REAL, PN_THIRD_IMAGINARY, PN_ANGLE,
       PN_POWER, HARMONIC_ROWS };

/* In pi M f, as in _forms/harmonic.py. */
#define TAIL 0.2
#define LEAST_WIDTH 1e-9

typedef struct {
    int ell, m;
} ModeIndex;

static const ModeIndex mode_indices[] = {{2, 2}, {2, 1}, {3, 3}, {3, 2}, {4, 4}, {4, 3}, {5, 5}};
enum { MODES = COUNT(mode_indices) };

INLINE void add_pole_and_zero(const double *values, Form *form)
{
    const double centre = values[MODE_F_MIXED], width = values[MODE_MIXED_WIDTH];
    const double re = 1 + values[MODE_MIXING_REAL], im = values[MODE_MIXING_IMAGINARY];
    const double norm = re * re + im * im, zero_im = (width * re - centre * im) / norm;
    form->resonance[form->resonances++] = (Resonance){centre, width, -0.5, 0, 0, -1};
    form->resonance[form->resonances++] = (Resonance){
        (centre * re + width * im) / norm, fmax(fabs(zero_im), LEAST_WIDTH), 0.5, 0, 0,
        copysign(1, zero_im)};
}

/* The mode number `index` of mode_indices. Its amplitude is times `factor`, and it shares
 * the time and orbital phase of `dominant`. False if there is no waveform at this eta. */
INLINE int harmonic_form(const Family *family, int index, double eta, double mass_difference,
                         const Form *dominant, Form *form, double *factor)
{
    const ModeIndex mode = mode_indices[index];
    double values[HARMONIC_ROWS];
    rows_at(family, PLUS_NAMES + EXTRA_ROWS + (index - 1) * HARMONIC_ROWS, HARMONIC_ROWS, eta,
            values);
    const double half = mode.m / 2., first = values[PN_FIRST];
    const Scale root = scale_of(1 / half);
    *form = (Form){.resonances = 2, .power = values[PN_POWER] / 3};
    *factor = first * exponential((form->power - 2. / 3) * root.log)
        * (mode.m % 2 ? fabs(mass_difference) : 1);

    double scale = half;
    for (int k = 0; k < 8; k++, scale *= root.third) {
        form->phase[k + 5] = scale * dominant->phase[k + 5];
        if (k < COUNT(form->log_phase)) {
            form->log_phase[k] = scale * dominant->log_phase[k];
            form->phase[k + 5] += root.log * form->log_phase[k];
        }
    }
    scale = half * root.minus_five_thirds;
    for (int k = 0; k < 5; k++, scale *= root.third)
        form->phase[k] = scale * dominant->phase[k];
    const Start ring = start_of(dominant->resonance[RING]);
    form->phase[5] += half * ring.phase + (1 - half) * PI / 4 - values[PN_ANGLE]
        + (mode.m % 2 && mass_difference < 0 ? PI : 0);
    form->phase[8] += ring.phase_slope - values[PN_THIRD_IMAGINARY] / first / half;
    for (int k = 0; k < 4; k++)
        form->phase[9 + k] += values[MODE_PSI_9 + k] / eta;
    for (int k = 0; k < 2; k++) {
        form->phase[7 + k] += values[MODE_PSI_7 + k] / eta;
        form->log_phase[2 + k] += values[MODE_PSI_7_LOG + k] / eta;
    }
    form->amplitude[2] = (values[PN_SECOND] / first + dominant->amplitude[2])
        * root.third * root.third;
    form->amplitude[3] = values[PN_THIRD_REAL] / first / half;
    memcpy(form->amplitude + 4, values + MODE_AMPLITUDE_4, 5 * sizeof(double));

    const Resonance plunge = dominant->resonance[PLUNGE];
    memcpy(form->resonance + RING, values + MODE_F_RING, sizeof(Resonance));
    form->resonance[PLUNGE] = (Resonance){
        half * plunge.centre, half * plunge.width,
        values[MODE_PLUNGE_AMPLITUDE_LOG], values[MODE_PLUNGE_AMPLITUDE_ATAN],
        values[MODE_PLUNGE_PHASE_LOG] / eta, values[MODE_PLUNGE_PHASE_ATAN] / eta};
    if (mode.ell > mode.m && mode.m >= 2)
        add_pole_and_zero(values, form);
    for (int k = 0; k < form->resonances; k++) {
        const Start start = start_of(form->resonance[k]);
        form->amplitude[0] -= start.amplitude;
        form->amplitude[3] -= start.amplitude_slope;
        form->phase[5] -= start.phase;
        form->phase[8] -= start.phase_slope;
    }
    form->resonance[PLUNGE].phase_log += half * plunge.phase_log;
    form->resonance[PLUNGE].phase_atan += half * plunge.phase_atan;
    form->cut = values[MODE_F_RING] + TAIL;
    return values[MODE_F_RING] > 0 && values[MODE_RING_WIDTH] > 0
        && (form->resonances == 2 || values[MODE_MIXED_WIDTH] > 0);
}

static double binomials[11][11];

static void prepare_binomials(void)
{
    for (int n = 0; n < COUNT(binomials); n++)
        for (int k = 0; k <= n; k++)
            binomials[n][k] = k ? binomials[n - 1][k - 1] + binomials[n - 1][k] : 1;
}

/* From the powers of the cosine and the sine of half the inclination. */
INLINE double spherical_harmonic(int ell, int m, const double *cosines, const double *sines)
{
    double sum = 0;
    for (int k = m + 2 > 0 ? m + 2 : 0; k <= ell + 2 && k <= ell + m; k++) {
        const int power = 2 * k - 2 - m;
        sum += ((ell + m + k) % 2 ? -1 : 1) * binomials[ell + 2][k]
            * binomials[ell - 2][k - 2 - m] * cosines[power] * sines[2 * ell - power];
    }
    return sum
        * sqrt((2 * ell + 1) / 5. * binomials[2 * ell][ell + 2] / binomials[2 * ell][ell + m]);
}
