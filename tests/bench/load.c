/* Many streams at 30 fps through one daemon, with the sender and a subscriber on the same cores. */
#include "proto/wire.h"
#include "tests/bench/bench.h"

#include <unistd.h>

enum { FPS = 30, SECONDS = 30 };

static void send_frame(const rig *r, const workload *w, size_t number, size_t streams, double due,
                       text *body) {
    char name[32];
    size_t stream = number % streams,
           frame = (stream * 7919 + number / streams) % workload_frames(w);
    (void)snprintf(name, sizeof name, "camera%zu", stream);
    text_clear(body);
    put_map(body, 4);
    put_key_text(body, "stream", name);
    put_key_int(body, "seq", (int64_t)(number / streams));
    put_key_double(body, "time", due);
    put_key_floats(body, "probs", w->probs.at + frame * w->labels, w->labels);
    ck_assert(zmq_send(r->ingest, body->at, body->count, 0) >= 0);
}

/* Latency counts from when a frame was due, so a sender that falls behind hides nothing. */
static bool take_prediction(const rig *r, int flags, double_array *latencies) {
    char topic = 0, start[256];
    if (zmq_recv(r->subscriber, &topic, 1, flags) < 0)
        return false;
    int size = zmq_recv(r->subscriber, start, sizeof start, 0);
    msgpack_object due;
    if (topic == 'p')
        ck_assert(wire_peek(start, MIN((size_t)size, sizeof start), "time", &due) &&
                  array_push(latencies, (seconds_now() - due.via.f64) * 1e3));
    return true;
}

/* Only the first stream's predictions, and all final messages. */
static void watch_one_stream(const rig *r) {
    static const char *const prefixes[] = {"prediction/camera0/", "segment/", "episode/"};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++)
        zmq_setsockopt(r->subscriber, ZMQ_SUBSCRIBE, prefixes[i], strlen(prefixes[i]));
    zmq_setsockopt(r->subscriber, ZMQ_UNSUBSCRIBE, "", 0);
}

static void run_load(const workload *w, size_t streams, size_t seconds, const char *flags,
                     bool watches_all) {
    rig *r = rig_start(format("--model %s %s %s", w->path, workload_flags(w), flags));
    if (!watches_all)
        watch_one_stream(r);
    double idle_memory = number_at(rig_ask(r, "{'op': 'status'}"), "memory"), began = seconds_now(),
           rate = (double)(FPS * streams);
    size_t total = FPS * streams * seconds, watched = watches_all ? total : FPS * seconds;
    double_array latencies = {0};
    text body = {0};
    ck_assert(array_reserve(&latencies, total));
    for (size_t sent = 0; sent < total; usleep(500)) {
        for (double now = seconds_now(); sent < total && began + (double)sent / rate <= now; sent++)
            send_frame(r, w, sent, streams, began + (double)sent / rate, &body);
        while (take_prediction(r, ZMQ_DONTWAIT, &latencies))
            continue;
    }
    for (double until = seconds_now() + 5; latencies.count < watched && seconds_now() < until;)
        take_prediction(r, 0, &latencies);
    json_t *status = rig_ask(r, "{'op': 'status'}");
    size_t lost = watched - MIN(latencies.count, watched);
    spread s = spread_of(&latencies);
    printf("| %s%s%s%s | %zu | %zu | %.1f | %.1f | %.1f | %.0f |\n", w->name, *flags ? ", " : "",
           flags, watches_all ? "" : ", one stream's predictions", streams, lost, s.median, s.p99,
           number_at(status, "latency.sum") / (double)total * 1e6,
           (number_at(status, "memory") - idle_memory) / 1024 / (double)streams);
    text_free(&body);
    rig_stop(r);
}

void bench_load(void) {
    puts("| Simulated, 30 fps | streams | lost | median ms | 99th percentile ms | daemon's µs a "
         "frame | KiB a stream |\n|---|---|---|---|---|---|---|");
    workload *w = workload_new("starter.gep", DATA_DIR "/salads-mid/starter.gep", "fps=30");
    workload_simulate(w, 200000, 0.3);
    run_load(w, 100, SECONDS / 3, "", true);
    run_load(w, 1000, SECONDS, "", true);
    run_load(w, 1000, SECONDS, "--state state", true);
    run_load(w, 1500, SECONDS, "", true);
    run_load(w, 1500, SECONDS, "", false);
}
