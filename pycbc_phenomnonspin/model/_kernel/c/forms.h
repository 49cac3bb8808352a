/* One mode of one binary, as a function of x = pi M f: from a family's coefficients
 * to the form's numbers, and from those to amplitude, phase and time.
 * _forms/paper.py, _forms/plus.py and reference.py are the NumPy versions of this. */

#pragma once

#include "vector_math.h"

/* Samples go through each stage a block at a time, which stays in the L1 cache. */
enum { BLOCK = 128 };
/* The first rows of a table are the coefficients of one form, named and ordered as in
 * _forms/paper.py or _forms/plus.py. Either form has PLUS_NAMES rows. */
enum { PAPER_F_MERG, PAPER_F_RING, PAPER_SIGMA, PAPER_F_CUT,
       PAPER_PSI_0, PAPER_PSI_2, PAPER_PSI_3, PAPER_PSI_4, PAPER_PSI_6, PAPER_PSI_7 };
enum {
    PLUS_F_RING, PLUS_RING_WIDTH, PLUS_RING_AMPLITUDE_LOG, PLUS_RING_AMPLITUDE_ATAN,
    PLUS_RING_PHASE_LOG, PLUS_RING_PHASE_ATAN,
    PLUS_F_PLUNGE, PLUS_PLUNGE_WIDTH, PLUS_PLUNGE_AMPLITUDE_LOG, PLUS_PLUNGE_AMPLITUDE_ATAN,
    PLUS_PLUNGE_PHASE_LOG, PLUS_PLUNGE_PHASE_ATAN,
    PLUS_AMPLITUDE_5, PLUS_AMPLITUDE_6, PLUS_AMPLITUDE_7, PLUS_AMPLITUDE_8,
    PLUS_PSI_8_LOG, PLUS_PSI_9, PLUS_PSI_10, PLUS_PSI_11, PLUS_PSI_12,
    PLUS_AMPLITUDE_4, PLUS_PSI_7, PLUS_PSI_7_LOG,
    PLUS_NAMES
};
/* These rows follow. */
enum { PEAK_TO_RING, MASS_SCALE, ETA_SCALE, EXTRA_ROWS };

/* `rows` polynomials in eta, by the power, with the highest first: `width` powers up to
 * the seam, and then `high_width` for beyond it. See _coefficients.py. */
typedef struct {
    const double *values;
    int width, high_width, rows;
} Table;

typedef struct {
    int is_paper;
    Table table;
    double seam_eta, least_eta, most_eta; /* the last two of the calibration */
} Family;

typedef struct {
    double centre, width, amplitude_log, amplitude_atan, phase_log, phase_atan;
} Resonance;

/* The places of the first two in Form's `resonance`. */
enum { RING, PLUNGE };

typedef struct {
    int is_paper, resonances;
    double merg, ring, sigma, cut;
    Resonance resonance[4];
    double power; /* of x in the amplitude, over that of the (2,2) mode */
    /* Of v^k, v^(k-5) and v^k log(x). So phase[5] is a constant, and phase[8] a delay. */
    double amplitude[9], phase[13], log_phase[4];
} Form;

/* Frequencies, with the powers of them that every mode and binary needs. */
typedef struct {
    double f[BLOCK], third[BLOCK], minus_five_thirds[BLOCK], minus_seven_sixths[BLOCK];
    double log[BLOCK];
} Points;

/* The factor from those frequencies to x, with the same powers. */
typedef struct {
    double f, third, minus_five_thirds, minus_seven_sixths, log;
} Scale;

static const Scale UNIT_SCALE = {1, 1, 1, 1, 0};

INLINE Scale scale_of(double f)
{
    double u = inverse_cube_root(f), u2 = u * u;
    return (Scale){f, f * u2, u2 * u2 * u, u2 * u * sqrt(u), logarithm(f)};
}

INLINE void find_powers(Points *restrict p, int count)
{
    for (int i = 0; i < count; i++) {
        Scale powers = scale_of(p->f[i]);
        p->third[i] = powers.third;
        p->minus_five_thirds[i] = powers.minus_five_thirds;
        p->minus_seven_sixths[i] = powers.minus_seven_sixths;
        p->log[i] = powers.log;
    }
}

INLINE void evaluate_paper(const Form *restrict form, Scale s, const Points *restrict p,
                           int count, double *restrict amplitude, double *restrict phase)
{
    const double merger_scale = 1 / sqrt(form->merg), ring = form->ring;
    const double u = inverse_cube_root(ring), half_width2 = form->sigma * form->sigma / 4;
    const double ring_scale = merger_scale * u * u * half_width2;
    for (int i = 0; i < count; i++) {
        double x = s.f * p->f[i], d = x - ring;
        double leading = s.minus_five_thirds * p->minus_five_thirds[i];
        double inspiral = s.minus_seven_sixths * p->minus_seven_sixths[i];
        double merger = merger_scale * x * leading;
        double ringdown = ring_scale / (d * d + half_width2);
        double late = x < ring ? merger : ringdown;
        amplitude[i] = x < form->merg ? inspiral : late;
        phase[i] = leading * polynomial(form->phase, 9, s.third * p->third[i]);
    }
}

INLINE void evaluate_plus(const Form *restrict form, Scale s, const Points *restrict p,
                          int count, double *restrict amplitude, double *restrict phase)
{
    for (int i = 0; i < count; i++) {
        double v = s.third * p->third[i];
        amplitude[i] = polynomial(form->amplitude, COUNT(form->amplitude), v)
            + form->power * (s.log + p->log[i]);
        phase[i] = s.minus_five_thirds * p->minus_five_thirds[i]
                * polynomial(form->phase, COUNT(form->phase), v)
            + (s.log + p->log[i]) * polynomial(form->log_phase, COUNT(form->log_phase), v);
    }
    for (int k = 0; k < form->resonances; k++) {
        const Resonance r = form->resonance[k];
        const double inverse_width = 1 / r.width;
        for (int i = 0; i < count; i++) {
            double z = (s.f * p->f[i] - r.centre) * inverse_width;
            double log = logarithm(1 + z * z), atan = arctangent(z);
            amplitude[i] += r.amplitude_log * log + r.amplitude_atan * atan;
            phase[i] += r.phase_log * log + r.phase_atan * atan;
        }
    }
    for (int i = 0; i < count; i++)
        amplitude[i] = s.minus_seven_sixths * p->minus_seven_sixths[i]
            * exponential(amplitude[i]);
}

/* Amplitude and phase at x above 0, continued past the end. */
INLINE void evaluate(const Form *form, Scale s, const Points *p, int count,
                     double *amplitude, double *phase)
{
    if (form->is_paper)
        evaluate_paper(form, s, p, count, amplitude, phase);
    else
        evaluate_plus(form, s, p, count, amplitude, phase);
}

/* The stationary-phase time, -(dphase/dx) / (2 pi), in units of pi M. */
INLINE void evaluate_time(const Form *restrict form, Scale s, const Points *restrict p,
                          int count, double *restrict time)
{
    double powers[COUNT(form->phase)], logs[COUNT(form->log_phase)];
    for (int k = 0; k < COUNT(powers); k++)
        powers[k] = form->phase[k] * (k - 5) * (1. / 3);
    for (int k = 0; k < COUNT(logs); k++) {
        logs[k] = form->log_phase[k] * k * (1. / 3);
        powers[k + 5] += form->log_phase[k];
    }
    for (int i = 0; i < count; i++) {
        double v = s.third * p->third[i];
        double slope = s.minus_five_thirds * p->minus_five_thirds[i]
                * polynomial(powers, COUNT(powers), v)
            + (s.log + p->log[i]) * polynomial(logs, COUNT(logs), v);
        time[i] = slope / (-2 * PI * s.f * p->f[i]);
    }
    for (int k = 0; k < form->resonances; k++) {
        const Resonance r = form->resonance[k];
        for (int i = 0; i < count; i++) {
            double offset = s.f * p->f[i] - r.centre;
            time[i] += (2 * offset * r.phase_log + r.width * r.phase_atan)
                / (-2 * PI * (offset * offset + r.width * r.width));
        }
    }
}

typedef struct {
    double amplitude, phase, time;
} Sample;

INLINE Sample sample_at(const Form *form, double x)
{
    Points one;
    Sample sample;
    one.f[0] = x;
    find_powers(&one, 1);
    evaluate(form, UNIT_SCALE, &one, 1, &sample.amplitude, &sample.phase);
    evaluate_time(form, UNIT_SCALE, &one, 1, &sample.time);
    return sample;
}

/* The values of `count` of a family's polynomials, from the row `first` on. */
INLINE void rows_at(const Family *family, int first, int count, double eta,
                    double *restrict values)
{
    const Table table = family->table;
    const int beyond = eta < family->seam_eta, width = beyond ? table.high_width : table.width;
    const double *power = table.values + first + beyond * table.width * table.rows;
    for (int row = 0; row < count; row++)
        values[row] = power[row];
    for (int k = 1; k < width; k++)
        for (int row = 0; row < count; row++)
            values[row] = values[row] * eta + power[k * table.rows + row];
}

INLINE double row_at(const Family *family, int row, double eta)
{
    double value;
    rows_at(family, row, 1, eta, &value);
    return value;
}

/* As paper_parameters, with all frequencies a `factor` higher. */
INLINE void paper_form(const double *values, double eta, double factor, Form *form)
{
    static const int orders[] = {0, 2, 3, 4, 6, 7};
    form->merg = factor * values[PAPER_F_MERG];
    form->ring = factor * values[PAPER_F_RING];
    form->sigma = factor * values[PAPER_SIGMA];
    form->cut = factor * values[PAPER_F_CUT];
    for (int k = 0; k < COUNT(orders); k++)
        form->phase[orders[k]] = values[PAPER_PSI_0 + k] / eta
            * (factor == 1 ? 1 : pow(factor, (5 - orders[k]) / 3.));
}

/* As pn_phase and pn_log_amplitude. */
INLINE void post_newtonian(double eta, Form *form)
{
    const double newtonian = -3 / (128 * eta), euler_gamma = 0.5772156649015329;
    double *psi = form->phase;
    psi[0] = newtonian;
    psi[2] = newtonian * (3715. / 756 + 55. / 9 * eta);
    psi[3] = newtonian * (-16 * PI);
    psi[4] = newtonian * (15293365. / 508032 + (27145. / 504 + 3085. / 72 * eta) * eta);
    psi[6] = newtonian
        * (11583231236531. / 4694215680 - 640. / 3 * PI * PI
           - 6848. / 21 * (euler_gamma + 2 * LN2)
           + (2255. / 12 * PI * PI - 15737765635. / 3048192) * eta
           + (76055. / 1728 - 127825. / 1296 * eta) * eta * eta);
    psi[7] = newtonian * PI
        * (77096675. / 254016 + (378515. / 1512 - 74045. / 756 * eta) * eta);
    form->log_phase[0] = newtonian * PI * (38645. / 756 - 65. / 9 * eta);
    form->log_phase[1] = newtonian * (-6848. / 63);
    double first = 451. / 168 * eta - 323. / 224;
    form->amplitude[2] = first;
    form->amplitude[4] = (105271. / 24192 * eta - 1975055. / 338688) * eta
        - 27312085. / 8128512 - first * first / 2;
}

/* What a resonance adds to log h at x = 0, and the slope of that. */
typedef struct {
    double amplitude, phase, amplitude_slope, phase_slope;
} Start;

INLINE Start start_of(Resonance r)
{
    const double z = -r.centre / r.width, log = logarithm(1 + z * z), atan = arctangent(z);
    const double slope = 1 / (r.width * (1 + z * z));
    return (Start){r.amplitude_log * log + r.amplitude_atan * atan,
                   r.phase_log * log + r.phase_atan * atan,
                   (2 * z * r.amplitude_log + r.amplitude_atan) * slope,
                   (2 * z * r.phase_log + r.phase_atan) * slope};
}

/* In units of f_ring, as in _forms/plus.py. */
#define MERGER 0.65
#define CUTOFF 1.7

/* As plus_parameters. */
INLINE void plus_form(const double *values, double eta, Form *form)
{
    post_newtonian(eta, form);
    form->resonances = 2;
    /* The rows of the ring-down and the plunge are in the order of a Resonance. */
    memcpy(form->resonance, values + PLUS_F_RING, 2 * sizeof(Resonance));
    form->resonance[PLUNGE].phase_log /= eta;
    form->resonance[PLUNGE].phase_atan /= eta;
    for (int k = 0; k < 4; k++) {
        form->amplitude[5 + k] = values[PLUS_AMPLITUDE_5 + k];
        form->phase[9 + k] = values[PLUS_PSI_9 + k] / eta;
    }
    form->log_phase[3] = values[PLUS_PSI_8_LOG] / eta;
    form->amplitude[4] += values[PLUS_AMPLITUDE_4];
    form->phase[7] += values[PLUS_PSI_7] / eta;
    form->log_phase[2] = values[PLUS_PSI_7_LOG] / eta;
    for (int k = 0; k < form->resonances; k++) {
        const Start start = start_of(form->resonance[k]);
        form->amplitude[0] -= start.amplitude;
        form->amplitude[3] -= start.amplitude_slope;
    }
    form->ring = values[PLUS_F_RING];
    form->sigma = values[PLUS_RING_WIDTH];
    form->merg = MERGER * form->ring;
    form->cut = CUTOFF * form->ring;
}

INLINE int has_waveform(const Form *form)
{
    int good = form->merg > 0 && form->ring > 0 && form->sigma > 0 && form->cut > 0;
    for (int k = 0; k < form->resonances; k++)
        good &= form->resonance[k].centre > 0 && form->resonance[k].width > 0;
    return good;
}

/* The (2,2) mode with its peak at t = 0; false if there is no waveform at this eta. */
INLINE int dominant_form(const Family *family, double eta, Form *form)
{
    double mass_scale = 1, inner = eta;
    if (family->is_paper) { /* Only this form is re-parametrised. */
        const double above = eta > family->least_eta ? eta : family->least_eta;
        const double held = above < family->most_eta ? above : family->most_eta;
        mass_scale = row_at(family, PLUS_NAMES + MASS_SCALE, held);
        inner *= row_at(family, PLUS_NAMES + ETA_SCALE, held);
    }
    double values[PLUS_NAMES];
    rows_at(family, 0, PLUS_NAMES, inner, values);
    *form = (Form){.is_paper = family->is_paper};
    if (family->is_paper)
        paper_form(values, inner, 1 / mass_scale, form);
    else
        plus_form(values, inner, form);
    if (!(inner > 0 && mass_scale > 0 && has_waveform(form)))
        return 0;
    double delay = row_at(family, PLUS_NAMES + PEAK_TO_RING, eta) / PI;
    form->phase[8] += 2 * PI * (sample_at(form, form->ring).time - delay);
    return 1;
}
