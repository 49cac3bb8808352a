/* The Python interface of the compiled kernel. The same loops, in sampling.h, are compiled
 * once for each instruction set. */

#if !defined(__clang__) && __GNUC__ >= 12
#pragma GCC optimize("schedule-insns", "sched-pressure") /* 15 % faster */
#endif

#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "sampling.h"
#include "threads.h"

static int run_baseline(const Job *job) { return run(job); }

#ifdef __x86_64__
__attribute__((target("avx2,fma")))
static int run_avx2(const Job *job) { return run(job); }

__attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
static int run_avx512(const Job *job) { return run(job); }
#endif

/* Those that this processor supports, the fastest last. */
static struct {
    const char *name;
    int (*run)(const Job *);
} variants[3];
static int variant_count;

static void add_variant(const char *name, int (*function)(const Job *))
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

/* The arrays whose memory a job uses: the columns, the frequencies and two outputs. */
typedef struct {
    int count;
    Py_buffer view[COLUMNS + 3];
} Buffers;

static void *refuse(const char *message)
{
    PyErr_SetString(PyExc_ValueError, message);
    return NULL;
}

/* An array's memory, if it has the given type and at least `rows` times `length` items. */
static double *get_buffer(Buffers *buffers, PyObject *array, const char *format, int flags,
                          Py_ssize_t rows, Py_ssize_t length)
{
    Py_buffer *view = buffers->view + buffers->count;
    if (PyObject_GetBuffer(array, view, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0)
        return NULL;
    buffers->count++;
    /* An array from a file may spell out the byte order, though it is the native one. */
    const char native = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>';
    const char *own = view->format + (view->format[0] == native);
    if (strcmp(own, format) || (view->len && (uintptr_t)view->buf % sizeof(double))
        || (rows && view->len / view->itemsize / rows < length))
        return refuse("an array has the wrong type, is unaligned, or is too short");
    return view->buf;
}

static int get_buffers(Job *job, Buffers *buffers, PyObject *binaries, double *shared,
                       PyObject *frequencies, PyObject *outputs)
{
    for (int k = 0; k < COLUMNS; k++) {
        PyObject *column = PyTuple_GetItem(binaries, k);
        if (PyFloat_Check(column)) {
            shared[k] = PyFloat_AsDouble(column);
            job->column[k] = (Column){shared + k, 0};
        } else {
            job->column[k] = (Column){get_buffer(buffers, column, "d", 0, job->stop_row, 1), 1};
            if (!job->column[k].values)
                return 0;
        }
    }
    if (PyFloat_Check(frequencies))
        job->delta_f = PyFloat_AsDouble(frequencies);
    else if (!(job->frequencies = get_buffer(buffers, frequencies, "d", 0, 1, job->stop)))
        return 0;
    for (int k = 0; k < PyList_Size(outputs); k++) {
        job->output[k] = get_buffer(buffers, PyList_GetItem(outputs, k),
                                    job->quantity <= STRAIN ? "Zd" : "d", PyBUF_WRITABLE,
                                    job->stop_row, job->length);
        if (!job->output[k])
            return 0;
    }
    return 1;
}

/* Whether a job's indices stay inside arrays of the lengths that it states. */
static int is_within_bounds(const Job *job, Py_ssize_t table_bytes, Py_ssize_t outputs, int is_grid)
{
    static const int fewest[QUANTITIES] = {1, 1, 2, 1, 0, 0}, most[QUANTITIES] = {2, 1, 2, 1, 1, 1};
    const int quantity = job->quantity;
    if (quantity < 0 || quantity >= QUANTITIES || job->stop_row < 0
        || outputs < fewest[quantity] || outputs > most[quantity])
        return 0;
    const unsigned modes = job->direct | job->mirrored;
    const Py_ssize_t rows = PLUS_NAMES + EXTRA_ROWS + (modes > 1) * (MODES - 1) * HARMONIC_ROWS;
    const Table table = job->family.table;
    if (!modes || modes >> MODES || table.width < 1 || table.high_width < 1 || table.rows < rows
        || table_bytes / (Py_ssize_t)sizeof(double) / table.rows - table.width < table.high_width)
        return 0;
    if (quantity >= END_FREQUENCY)
        return job->length == 1 && job->start == job->stop && (outputs || job->stop_row == 1);
    return job->start >= is_grid && job->stop <= job->length
        && (quantity <= STRAIN || !is_grid);
}

static PyObject *fill(PyObject *Py_UNUSED(module), PyObject *args)
{
    Job job = {0};
    Family *family = &job.family;
    PyObject *binaries, *frequencies, *outputs;
    const char *variant_name, *table;
    Py_ssize_t table_bytes;
    int threads;
    if (!PyArg_ParseTuple(args, "s(py#iiiddd)i(II)O!O(nn)O!nni", &variant_name,
                          &family->is_paper, &table, &table_bytes, &family->table.width,
                          &family->table.high_width, &family->table.rows, &family->seam_eta,
                          &family->least_eta, &family->most_eta, &job.quantity, &job.direct,
                          &job.mirrored, &PyTuple_Type, &binaries, &frequencies, &job.start,
                          &job.stop, &PyList_Type, &outputs, &job.length, &job.stop_row,
                          &threads))
        return NULL;
    family->table.values = (const double *)table;

    int variant = 0;
    while (variant < variant_count && strcmp(variants[variant].name, variant_name))
        variant++;
    if (variant == variant_count || PyTuple_Size(binaries) != COLUMNS || threads > MOST_THREADS
        || !is_within_bounds(&job, table_bytes, PyList_Size(outputs), PyFloat_Check(frequencies)))
        return refuse("wrong instruction set, columns, range, outputs or threads");

    Buffers buffers;
    double shared[COLUMNS], number = 0;
    job.output[0] = &number; /* unless there is an array for it */
    PyObject *result = NULL;
    buffers.count = 0;
    if (get_buffers(&job, &buffers, binaries, shared, frequencies, outputs)) {
        int good;
        Py_BEGIN_ALLOW_THREADS
        good = run_on_threads(variants[variant].run, &job, threads);
        Py_END_ALLOW_THREADS
        result = PyList_Size(outputs) ? PyBool_FromLong(good) : PyFloat_FromDouble(number);
    }
    while (buffers.count)
        PyBuffer_Release(buffers.view + --buffers.count);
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
    {"fill", fill, METH_VARARGS, "Compute a quantity for some binaries; see Kernel.fill."},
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
        prepare_interpolation();
        prepare_time_grid();
        prepare_binomials();
    }
    return PyModule_Create(&definition);
}
