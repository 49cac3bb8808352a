/* The compiled kernel: amplitude(x) exp(i phase(x)) for both forms, where
 * x = pi M f. The same loops are compiled once for each instruction set.
 * _paper_form.py and _plus_form.py hold the reference that they must equal. */

#if !defined(__clang__) && __GNUC__ >= 12
#pragma GCC optimize("schedule-insns", "sched-pressure") /* 15 % faster */
#endif

#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "_vector_math.h"

/* Samples go through each stage a block at a time, which stays in the L1 cache. */
enum { BLOCK = 256 };

/* These list the same numbers, in the same order, as each form's kernel_values. */
typedef struct {
    double merg, ring, sigma, phase[8];
} PaperForm;

typedef struct {
    double centre, width, amplitude_log, amplitude_atan, phase_log, phase_atan;
} Resonance;

typedef struct {
    Resonance resonance[2];
    double amplitude[9], phase[13], log_phase[4];
} PlusForm;

typedef struct {
    int is_plus;
    union {
        PaperForm paper;
        PlusForm plus;
        double values[sizeof(PlusForm) / sizeof(double)];
    } form;
    double cut, amplitude_scale, phase_offset, phase_slope;
    /* x is scale times the frequency or, without frequencies, times the index. */
    const double *frequencies;
    double scale;
    Py_ssize_t start, stop;
    /* Each output is the waveform times its own complex factor. */
    int outputs;
    double *output[2], factor[2][2];
} Job;

typedef struct {
    double x[BLOCK], u[BLOCK], amplitude[BLOCK], phase[BLOCK], re[BLOCK], im[BLOCK];
} Block;

INLINE void paper_form(const PaperForm p, Block *b, int count)
{
    const double merger_scale = 1 / sqrt(p.merg);
    const double ring_scale = merger_scale * pow(p.ring, -2. / 3);
    const double half_width2 = p.sigma * p.sigma / 4;
    for (int i = 0; i < count; i++) {
        double x = b->x[i], u = b->u[i], u2 = u * u, d = x - p.ring;
        double inspiral = u2 * u * sqrt(u), merger = merger_scale * u2;
        double ringdown = ring_scale * half_width2 / (d * d + half_width2);
        double late = x < p.ring ? merger : ringdown;
        b->amplitude[i] = x < p.merg ? inspiral : late;
        b->phase[i] = u2 * u2 * u * polynomial(p.phase, COUNT(p.phase), x * u2);
    }
}

INLINE void plus_form(const PlusForm p, Block *b, int count)
{
    for (int i = 0; i < count; i++) {
        double x = b->x[i], u = b->u[i], u2 = u * u, v = x * u2;
        b->amplitude[i] = polynomial(p.amplitude, COUNT(p.amplitude), v);
        b->phase[i] = u2 * u2 * u * polynomial(p.phase, COUNT(p.phase), v)
            + logarithm(x) * polynomial(p.log_phase, COUNT(p.log_phase), v);
    }
    for (int k = 0; k < COUNT(p.resonance); k++) {
        const Resonance r = p.resonance[k];
        const double inverse_width = 1 / r.width;
        for (int i = 0; i < count; i++) {
            double z = (b->x[i] - r.centre) * inverse_width;
            double log = logarithm(1 + z * z), atan = arctangent(z);
            b->amplitude[i] += r.amplitude_log * log + r.amplitude_atan * atan;
            b->phase[i] += r.phase_log * log + r.phase_atan * atan;
        }
    }
    for (int i = 0; i < count; i++) {
        double u = b->u[i];
        b->amplitude[i] = u * u * u * sqrt(u) * exponential(b->amplitude[i]);
    }
}

/* Fill b->amplitude and b->phase from b->x. */
INLINE void evaluate(const Job *job, Block *b, int count)
{
    const double cut = job->cut, offset = job->phase_offset, slope = job->phase_slope;
    for (int i = 0; i < count; i++)
        b->u[i] = inverse_cube_root(b->x[i]);
    if (job->is_plus)
        plus_form(job->form.plus, b, count);
    else
        paper_form(job->form.paper, b, count);
    for (int i = 0; i < count; i++) {
        double x = b->x[i], phase = b->phase[i] + (offset + slope * x);
        int in_band = (x > 0) & (x < cut);
        b->amplitude[i] = in_band ? b->amplitude[i] : 0;
        b->phase[i] = in_band ? phase : 0;
    }
}

/* On a fine grid, a polynomial through a few points of a block gives all its samples
 * to 1e-10, for a fraction of the work. The points are Chebyshev's, from -1 to 1. */
enum { NODES = 8 };
static double nodes[NODES], lagrange[NODES][NODES];

static void find_lagrange_polynomials(void)
{
    for (int j = 0; j < NODES; j++)
        nodes[j] = -cos(PI * j / (NODES - 1));
    for (int j = 0; j < NODES; j++) {
        lagrange[j][0] = 1;
        for (int m = 0; m < NODES; m++)
            for (int k = NODES - 1; m != j && k >= 0; k--)
                lagrange[j][k] = ((k ? lagrange[j][k - 1] : 0) - nodes[m] * lagrange[j][k])
                    / (nodes[j] - nodes[m]);
    }
}

/* The polynomial through values; true if its last terms show that it has converged. */
INLINE int fit(const double *values, double unit, double *c)
{
    for (int k = 0; k < NODES; k++)
        c[k] = 0;
    for (int j = 1; j < NODES; j++)
        for (int k = 0; k < NODES; k++)
            c[k] += (values[j] - values[0]) * lagrange[j][k];
    c[0] += values[0];
    return fabs(c[NODES - 1]) < 2e-8 * unit && fabs(c[NODES - 2]) < 5e-7 * unit;
}

/* As evaluate, for the block of the grid that starts at first; false if too coarse. */
INLINE int interpolate(const Job *job, Block *b, Py_ssize_t first, int count)
{
    const double low = job->scale * first, high = job->scale * (first + BLOCK - 1);
    const PaperForm *paper = &job->form.paper;
    int has_kink = !job->is_plus
        && ((low <= paper->merg && paper->merg <= high)
            || (low <= paper->ring && paper->ring <= high));
    if (first < 8 * BLOCK || high >= job->cut || has_kink)
        return 0;
    for (int j = 0; j < NODES; j++)
        b->x[j] = (low + high) / 2 + (high - low) / 2 * nodes[j];
    evaluate(job, b, NODES);
    double amplitude[NODES], phase[NODES];
    if (!fit(b->amplitude, b->amplitude[0], amplitude) || !fit(b->phase, 1, phase))
        return 0;
    for (int i = 0; i < count; i++) {
        double t = i * (2. / (BLOCK - 1)) - 1;
        b->amplitude[i] = polynomial(amplitude, NODES, t);
        b->phase[i] = polynomial(phase, NODES, t);
    }
    return 1;
}

INLINE void run(const Job *job)
{
    const double scale = job->scale;
    Block b;
    for (Py_ssize_t first = job->start; first < job->stop; first += BLOCK) {
        const int count = job->stop - first < BLOCK ? job->stop - first : BLOCK;
        if (job->frequencies) {
            for (int i = 0; i < count; i++)
                b.x[i] = scale * job->frequencies[first + i];
            evaluate(job, &b, count);
        } else if (!interpolate(job, &b, first, count)) {
            for (int i = 0; i < count; i++)
                b.x[i] = scale * ((double)first + i);
            evaluate(job, &b, count);
        }
        for (int i = 0; i < count; i++) {
            double sine, cosine;
            sine_cosine(b.phase[i], &sine, &cosine);
            b.re[i] = b.amplitude[i] * cosine;
            b.im[i] = b.amplitude[i] * sine;
        }
        for (int k = 0; k < job->outputs; k++) {
            const double re = job->amplitude_scale * job->factor[k][0];
            const double im = job->amplitude_scale * job->factor[k][1];
            double *restrict output = job->output[k] + 2 * first;
            for (int i = 0; i < count; i++) {
                output[2 * i] = re * b.re[i] - im * b.im[i];
                output[2 * i + 1] = re * b.im[i] + im * b.re[i];
            }
        }
    }
}

static void run_baseline(const Job *job) { run(job); }

#ifdef __x86_64__
__attribute__((target("avx2,fma"))) static void run_avx2(const Job *job) { run(job); }

__attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
static void run_avx512(const Job *job) { run(job); }
#endif

/* Those that this processor supports, the fastest last. */
static struct {
    const char *name;
    void (*run)(const Job *);
} variants[3];
static int variant_count;

static void add_variant(const char *name, void (*function)(const Job *))
{
    variants[variant_count].name = name;
    variants[variant_count++].run = function;
}

static void find_variants(void)
{
    add_variant("baseline", run_baseline);
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return;
    add_variant("avx2", run_avx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")
        && __builtin_cpu_supports("avx512vl"))
        add_variant("avx512", run_avx512);
#endif
}

static int refuse(const char *message)
{
    PyErr_SetString(PyExc_ValueError, message);
    return -1;
}

static int read_form(Job *job, const char *name, PyObject *values)
{
    job->is_plus = !strcmp(name, "plus");
    size_t bytes = job->is_plus ? sizeof(PlusForm) : sizeof(PaperForm);
    Py_ssize_t count = bytes / sizeof(double);
    if (PyTuple_Size(values) != count)
        return refuse("wrong number of values for this form");
    for (Py_ssize_t i = 0; i < count; i++)
        job->form.values[i] = PyFloat_AsDouble(PyTuple_GetItem(values, i));
    return PyErr_Occurred() ? -1 : 0;
}

/* Borrow an array's memory, if it has the given type and reaches job->stop. */
static int borrow(const Job *job, PyObject *array, const char *format, int flags,
                  Py_buffer *view)
{
    if (PyObject_GetBuffer(array, view, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0)
        return -1;
    if (strcmp(view->format, format) || view->len / view->itemsize < job->stop)
        return refuse("an array has the wrong type, or is too short");
    return 0;
}

static PyObject *fill(PyObject *Py_UNUSED(module), PyObject *args)
{
    Job job = {0};
    Py_buffer views[3] = {{0}};
    PyObject *values, *frequencies, *outputs, *factors, *result = NULL;
    const char *variant_name, *form_name;
    if (!PyArg_ParseTuple(args, "ssO!ddddOdnnO!O!", &variant_name, &form_name,
                          &PyTuple_Type, &values, &job.cut, &job.amplitude_scale,
                          &job.phase_offset, &job.phase_slope, &frequencies, &job.scale,
                          &job.start, &job.stop, &PyList_Type, &outputs, &PyTuple_Type,
                          &factors)
        || read_form(&job, form_name, values) < 0)
        return NULL;

    int variant = 0;
    while (variant < variant_count && strcmp(variants[variant].name, variant_name))
        variant++;
    Py_ssize_t count = PyList_Size(outputs);
    if (variant == variant_count || job.start < 0 || count > 2
        || count != PyTuple_Size(factors)) {
        refuse("bad instruction set, start or number of outputs");
        return NULL;
    }
    job.outputs = count;
    for (int k = 0; k < count; k++) {
        if (borrow(&job, PyList_GetItem(outputs, k), "Zd", PyBUF_WRITABLE, views + k) < 0)
            goto done;
        job.output[k] = views[k].buf;
        job.factor[k][0] = PyComplex_RealAsDouble(PyTuple_GetItem(factors, k));
        job.factor[k][1] = PyComplex_ImagAsDouble(PyTuple_GetItem(factors, k));
    }
    if (PyErr_Occurred()
        || (frequencies != Py_None && borrow(&job, frequencies, "d", 0, views + 2) < 0))
        goto done;
    job.frequencies = views[2].buf;

    Py_BEGIN_ALLOW_THREADS
    variants[variant].run(&job);
    Py_END_ALLOW_THREADS
    result = Py_NewRef(Py_None);
done:
    for (int k = 0; k < COUNT(views); k++)
        PyBuffer_Release(views + k);
    return result;
}

static PyObject *instruction_sets(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args))
{
    PyObject *names = PyTuple_New(variant_count);
    for (int k = 0; names && k < variant_count; k++) {
        PyObject *name = PyUnicode_FromString(variants[k].name);
        if (!name || PyTuple_SetItem(names, k, name) < 0)
            Py_CLEAR(names);
    }
    return names;
}

static PyMethodDef methods[] = {
    {"fill", fill, METH_VARARGS, "Write a waveform into one or two complex arrays."},
    {"instruction_sets", instruction_sets, METH_NOARGS,
     "The instruction sets that this processor supports, the fastest last."},
    {0},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = methods};

PyMODINIT_FUNC PyInit__compiled(void)
{
    if (!variant_count) {
        find_variants();
        find_lagrange_polynomials();
    }
    return PyModule_Create(&definition);
}
