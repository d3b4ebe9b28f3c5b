/* What a prediction costs, beside a relay that computes nothing and a dense HMM filter. */

#include "formats/frames.h"
#include "formats/truth_files.h"
#include "model/model.h"
#include "proto/wire.h"
#include "tests/bench/bench.h"

#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

#define SALADS DATA_DIR "/salads-mid"

enum { ROUND_TRIPS = 20000, TURN = 250 };

workload *salads_workload(const char *name, const char *path, const char *options) {
    workload *w = workload_new(name, path, options);
    char *rest = (char *)load(SALADS "/splits/test4.txt");
    for (char *stem; (stem = strtok_r(rest, "\n", &rest));) {
        gep_frames *frames = NULL;
        MUST(gep_frames_load(format(SALADS "/probs/%s.npy", stem), w->model, &frames, &error));
        for (size_t i = 0; i < frames->values.count; i++)
            ck_assert(array_push(&w->probs, frames->values.at[i]));
        ck_assert(array_push(&w->ends, workload_frames(w)));
        gep_frames_free(frames);
    }
    return w;
}

static workload *breakfast_workload(const char *name, const char *path, const char *options) {
    workload *w = workload_new(name, path, options);
    truth t = {.labels = (names *)&w->model->labels, .fps = 15};
    int_array chosen = {0}, frames = {0};
    MUST(truth_load(BREAKFAST "/segments.csv", &t, &error));
    MUST(truth_select(&t, BREAKFAST "/splits/test1.txt", &chosen, &error));
    for (size_t i = 0; i < chosen.count; i += 3, frames.count = 0) {
        const span_array *spans = &t.videos.at[chosen.at[i]].spans;
        for (const span *s = spans->at; s < array_end(spans); s++)
            while ((int64_t)frames.count < s->end)
                ck_assert(array_push(&frames, s->label));
        workload_add_truth(w, &frames, 0.3);
    }
    array_free(&chosen);
    array_free(&frames);
    truth_free(&t);
    return w;
}

/* Five alternatives for each nonterminal, in five layers: an action, and then sub-plans from the
 * layer below. */
workload *generated_workload(const char *name, size_t labels, size_t rules) {
    enum { LAYERS = 5, ALTERNATIVES = 5, GOALS = 20 };
    size_t width = rules / ALTERNATIVES / LAYERS;
    uint64_t seed = 1;
    text source = {0};
    text_put(&source, "%fps 30\n%background l0 0.3\n%labels");
    for (size_t k = 0; k < labels; k++)
        text_format(&source, " l%zu", k);
    for (size_t goal = 0; goal < MIN((size_t)GOALS, width); goal++)
        text_format(&source, "\nS -> N0_%zu", goal);
    for (size_t i = 0; i < rules; i++) {
        size_t layer = i / ALTERNATIVES / width;
        text_format(&source, "\nN%zu_%zu -> 'l%zu'", layer, i / ALTERNATIVES % width,
                    1 + random_below(&seed, labels - 1));
        for (size_t parts = 1 + random_below(&seed, 2); layer + 1 < LAYERS && parts > 0; parts--)
            text_format(&source, " N%zu_%zu", layer + 1, random_below(&seed, width));
    }
    workload *w = workload_new(name, save("generated.gep", source.at), NULL);
    text_free(&source);
    workload_simulate(w, 20000, 0.3);
    return w;
}

static workload *made_uniform(workload *w) {
    for (size_t i = 0; i < w->probs.count; i++)
        w->probs.at[i] = 1 / (float)w->labels;
    return w;
}

static void step_chain(const float *restrict from, const float *restrict matrix, size_t n,
                       float *restrict to) {
    memset(to, 0, n * sizeof *to);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            to[j] += from[i] * matrix[i * n + j];
}

/* One filter step, and the likeliest label of each coming frame. */
static spread time_hmm(const workload *w) {
    size_t n = w->labels, horizon = (size_t)lround(3 * gep_model_fps(w->model)), winners = 0;
    ck_assert(n * n * horizon > 0);
    float *matrix = later(free, NEW(float, (n + 3) * n)), *alpha = matrix + n * n;
    for (size_t i = 0; i < n * n; i++)
        matrix[i] = 0.02F / (float)n + (i % (n + 1) ? 0 : 0.98F);
    alpha[0] = 1;
    double_array samples = {0};
    for (size_t t = 0; t < MIN(workload_frames(w), 2000000000 / (n * n * horizon)); t++) {
        double began = seconds_now();
        float sum = 0, *now = alpha + n, *then = now + n;
        step_chain(alpha, matrix, n, now);
        for (size_t k = 0; k < n; k++)
            sum += now[k] *= powf(w->probs.at[t * n + k] + 0.001F, 0.25F);
        for (size_t k = 0; k < n; k++)
            alpha[k] = now[k] /= sum;
        for (size_t h = 0; h < horizon; h++) {
            step_chain(h % 2 ? then : now, matrix, n, h % 2 ? now : then);
            size_t best = 0;
            for (size_t k = 1; k < n; k++)
                best = (h % 2 ? now : then)[k] > (h % 2 ? now : then)[best] ? k : best;
            winners += best + 1;
        }
        ck_assert(array_push(&samples, (seconds_now() - began) * 1e6));
    }
    ck_assert(winners > 0);
    return spread_of(&samples);
}

/* It blocks in ZeroMQ with no event loop, and sends each message back as it came. */
static pid_t start_relay(void) {
    pid_t pid = fork();
    if (pid)
        return pid;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    void *context = zmq_ctx_new(), *in = zmq_socket(context, ZMQ_PULL),
         *out = zmq_socket(context, ZMQ_PUB);
    zmq_msg_t message;
    zmq_msg_init(&message);
    if (zmq_bind(in, "ipc://relay-in") == 0 && zmq_bind(out, "ipc://relay-out") == 0)
        while (zmq_msg_recv(&message, in, 0) >= 0 &&
               zmq_send(out, "prediction/s/", 13, ZMQ_SNDMORE) >= 0)
            zmq_msg_send(&message, out, 0);
    _exit(1);
}

static void round_trips(const workload *w, size_t first, void *ingest, void *subscriber,
                        double_array *samples) {
    text body = {0};
    for (size_t t = first; t < first + TURN; t++) {
        size_t frame = t % workload_frames(w), i = 0;
        while (w->ends.at[i] <= frame)
            i++;
        text_clear(&body);
        put_map(&body, 3);
        put_key_text(&body, "stream", "s");
        put_key_floats(&body, "probs", w->probs.at + frame * w->labels, w->labels);
        put_key_bool(&body, "end", w->ends.at[i] == frame + 1);
        double began = seconds_now();
        zmq_send(ingest, body.at, body.count, 0);
        await_prediction(subscriber);
        ck_assert(array_push(samples, (seconds_now() - began) * 1e6));
    }
    text_free(&body);
}

/* The relay and the daemon take turns, so that both see the same machine. */
static void measure(const workload *w, void *relay_in, void *relay_out) {
    spread hmm = time_hmm(w), library = time_library(w);
    rig *r = rig_start(format("--model %s %s", w->path, workload_flags(w)));
    zmq_setsockopt(r->subscriber, ZMQ_SUBSCRIBE, "prediction/", 11);
    zmq_setsockopt(r->subscriber, ZMQ_UNSUBSCRIBE, "", 0);
    double_array relayed = {0}, served = {0};
    for (size_t first = 0; first < ROUND_TRIPS; first += TURN) {
        round_trips(w, first, relay_in, relay_out, &relayed);
        round_trips(w, first, r->ingest, r->subscriber, &served);
    }
    rig_stop(r);
    spread relay = spread_of(&relayed), daemon = spread_of(&served);
    printf("| %s | %.1f / %.1f | %.1f / %.1f | %.0f / %.0f | %.0f / %.0f | %.2f / %.2f |\n",
           w->name, hmm.median, hmm.p99, library.median, library.p99, relay.median, relay.p99,
           daemon.median, daemon.p99, daemon.median / relay.median, daemon.p99 / relay.p99);
}

void bench_speed(void) {
    pid_t relay = start_relay();
    void *in = socket_to(ZMQ_PUSH, "ipc://relay-in"), *out = socket_to(ZMQ_SUB, "ipc://relay-out");
    zmq_setsockopt(out, ZMQ_SUBSCRIBE, "", 0);
    do {
        send_json(in, "{}");
    } while (!receive(out, 100));
    while (receive(out, 100))
        continue;
    puts("| µs a frame: median / 99th percentile | dense HMM | library | relay | daemon | daemon ÷ "
         "relay |\n|---|---|---|---|---|---|");
    if (access(DATA_DIR, R_OK) == 0) {
        measure(salads_workload("50 Salads, starter.gep", SALADS "/starter.gep", NULL), in, out);
        measure(salads_workload("50 Salads, learned", learn_salads("salads-mid", 3, 4, ""), NULL),
                in, out);
        measure(salads_workload("50 Salads, KARI", DATA_DIR "/kari/50salads.pcfg",
                                "labels=" SALADS
                                "/labels.txt map=action_start=background map=action_end=background "
                                "background=background fps=3"),
                in, out);
        measure(breakfast_workload("Breakfast (simulated), KARI",
                                   DATA_DIR "/kari/breakfast/all.pcfg",
                                   "labels=" BREAKFAST "/labels.txt background=SIL fps=15"),
                in, out);
        measure(breakfast_workload("Breakfast (simulated), learned", learn_breakfast(""), NULL), in,
                out);
        measure(made_uniform(breakfast_workload("Breakfast, learned, uniform classifier",
                                                "breakfast.gep", NULL)),
                in, out);
    }
    measure(generated_workload("500 labels, 10,000 rules (simulated)", 500, 10000), in, out);
    measure(made_uniform(
                generated_workload("500 labels, 10,000 rules, uniform classifier", 500, 10000)),
            in, out);
    await(relay, SIGKILL);
}
