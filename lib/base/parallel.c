#include "base/parallel.h"

#include "base/array.h"

#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

enum { MAX_THREADS = 16 };

typedef struct {
    size_t count;
    parallel_job *job;
    void *context;
    atomic_size_t next;
} work_list;

typedef struct {
    work_list *list;
    pthread_t thread;
    size_t failed; /* the index of its job that failed, or the count */
    gep_error error;
} worker;

/* After a failure no further job is begun. All with a lower index have been. */
static void *work(void *argument) {
    worker *w = argument;
    work_list *list = w->list;
    for (size_t i; (i = atomic_fetch_add(&list->next, 1)) < list->count;)
        if (list->job(list->context, i, &w->error) != GEP_OK) {
            w->failed = i;
            atomic_store(&list->next, list->count);
        }
    return NULL;
}

gep_status parallel_for(size_t count, parallel_job *job, void *context, gep_error *error) {
    work_list list = {.count = count, .job = job, .context = context};
    worker workers[MAX_THREADS];
    size_t wanted =
        MIN(MIN((size_t)MAX(sysconf(_SC_NPROCESSORS_ONLN), 1), count), (size_t)MAX_THREADS);
    for (size_t i = 0; i < MAX_THREADS; i++)
        workers[i] = (worker){.list = &list, .failed = count};
    size_t started = 1;
    while (started < wanted &&
           pthread_create(&workers[started].thread, NULL, work, &workers[started]) == 0)
        started++;
    const worker *first = &workers[0];
    work(&workers[0]);
    for (size_t i = 1; i < started; i++) {
        pthread_join(workers[i].thread, NULL);
        first = workers[i].failed < first->failed ? &workers[i] : first;
    }
    if (first->failed == count)
        return GEP_OK;
    if (error)
        *error = first->error;
    return first->error.status;
}
