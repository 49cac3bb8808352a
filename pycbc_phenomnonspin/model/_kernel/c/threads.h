/* Threads that share a job's binaries. Python's own would cost a tenth of a job of a few
 * milliseconds, in waiting for their start and for the GIL. */

#include <pthread.h>
#include <stdatomic.h>

#include "sampling.h"

enum { MOST_THREADS = 1024 };

typedef struct {
    const Job *job;
    int (*run)(const Job *);
    ptrdiff_t rows_a_turn;
    atomic_ptrdiff_t next_row;
    atomic_int good;
} Team;

/* Take the next rows until none are left, so that no thread waits for a slow one. */
static void *take_turns(void *argument)
{
    Team *team = argument;
    Job part = *team->job;
    const ptrdiff_t rows = part.stop_row, step = team->rows_a_turn;
    while (team->good && (part.first_row = atomic_fetch_add(&team->next_row, step)) < rows) {
        part.stop_row = rows - part.first_row < step ? rows : part.first_row + step;
        if (!team->run(&part))
            team->good = 0;
    }
    return NULL;
}

/* As `run`. The caller works too, and takes the rows of threads that fail to start. */
static int run_on_threads(int (*run)(const Job *), const Job *job, int threads)
{
    if (threads > job->stop_row)
        threads = job->stop_row;
    if (threads < 2)
        return run(job);
    /* Whole groups are faster, unless that leaves a thread few turns. */
    Team team = {job, run, job->stop_row >= 4 * GROUP * threads ? GROUP : 1, 0, 1};
    pthread_t others[MOST_THREADS];
    int started = 0;
    while (started < threads - 1 && !pthread_create(others + started, NULL, take_turns, &team))
        started++;
    take_turns(&team);
    while (started)
        pthread_join(others[--started], NULL);
    return team.good;
}
