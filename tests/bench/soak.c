/* A real daemon under millions of frames: its memory and its cost a frame, warm and at the end. */
#include "proto/wire.h"
#include "tests/bench/bench.h"

#include <signal.h>
#include <unistd.h>

enum { WINDOWS = 20, BATCH = 2000 };

typedef struct {
    double mebibytes, microseconds;
} reading;

/* Waits until the daemon has done this many frames. The cost is its own clock's, for each frame
 * since the last reading. */
static reading take_reading(const rig *r, double frames, double *spent, double *done) {
    json_t *status = NULL;
    while (number_at(status = rig_ask(r, "{'op': 'status'}"), "frames") < frames) {
        json_object_clear(status);
        usleep(20000);
    }
    reading now = {number_at(status, "memory") / (1 << 20),
                   (number_at(status, "latency.sum") - *spent) / (frames - *done) * 1e6};
    *spent = number_at(status, "latency.sum");
    *done = frames;
    return now;
}

/* Sends `total` frames, ending the stream and naming a new one after each `length` of them. A
 * subscriber takes every prediction, and its pace keeps the queues short. */
static void soak(const workload *w, size_t total, size_t length) {
    rig *r = rig_start(format("--model %s", w->path));
    reading warm = {0}, last = {0};
    double spent = 0, done = 0, peak = 0;
    text body = {0};
    for (size_t sent = 0, heard = 0; sent < total;) {
        char name[32];
        (void)snprintf(name, sizeof name, "s%zu", sent / length);
        text_clear(&body);
        put_map(&body, 3);
        put_key_text(&body, "stream", name);
        put_key_floats(&body, "probs", w->probs.at + sent % workload_frames(w) * w->labels,
                       w->labels);
        put_key_bool(&body, "end", ++sent % length == 0);
        zmq_send(r->ingest, body.at, body.count, 0);
        bool window = sent % (total / WINDOWS) == 0;
        for (; heard + (window ? 0 : BATCH / 10) < sent; heard++)
            await_prediction(r->subscriber);
        if (!window)
            continue;
        last = take_reading(r, (double)sent, &spent, &done);
        warm = sent == 2 * (total / WINDOWS) ? last : warm;
        peak = fmax(peak, last.mebibytes);
    }
    printf("| %s | %zu | %.1f | %.1f | %.1f | %.1f | %.1f |\n", w->name, total, warm.mebibytes,
           last.mebibytes, peak, warm.microseconds, last.microseconds);
    text_free(&body);
    rig_stop(r);
}

static void soak_grammar(const char *name, const char *rules) {
    enum { FRAMES = 10000000 };
    workload *w = workload_new(
        name,
        save("m.gep",
             format("%%fps 10\n%%labels idle a b c\n%%background idle 0.2\n%%rest 60\n%s", rules)),
        NULL);
    workload_simulate(w, FRAMES / WINDOWS, 0.3);
    /* Every window then sees the same input, so that their costs compare. */
    w->probs.count = FRAMES / WINDOWS * w->labels;
    soak(w, FRAMES, SIZE_MAX);
}

void bench_soak(void) {
    puts("| Simulated input | frames | MiB warm | MiB at end | MiB at most | µs a frame, warm | at "
         "end |\n|---|---|---|---|---|---|---|");
    soak_grammar("one stream, looping", "S -> 'a' 'b' 'c' S [0.99] | [0.01]");
    soak_grammar("one stream, ambiguous", "S -> S S [0.45] | 'a' 'b' [0.3] | 'c' [0.25]");
    soak_grammar("one stream, self-embedding", "S -> 'a' S 'b' [0.9] | 'c' [0.1]");
    workload *w = workload_new("100,000 streams of 30 frames", KITCHEN, NULL);
    workload_simulate(w, 150000, 0.3);
    w->probs.count = 150000 * w->labels;
    soak(w, 3000000, 30);
}
