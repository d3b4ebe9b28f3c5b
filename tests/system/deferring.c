/* Predictions that nobody reads are not worked out, and that changes no other. */
#include "proto/wire.h"
#include "tests/support/rig.h"

#include <gep/pack.h>
#include <gep/simulate.h>

#define SAMPLE SOURCE_DIR "/tests/data/format2/model.gep"

static void assert_same(const gep_prediction *a, const gep_prediction *b) {
    text first = {0}, second = {0};
    gep_pack_prediction(&first, a);
    gep_pack_prediction(&second, b);
    ck_assert_uint_eq(first.count, second.count);
    ck_assert_mem_eq(first.at, second.at, first.count);
    text_free(&first);
    text_free(&second);
}

/* The sample has a read-out, which remembers earlier frames. Both streams share a decoder, so the
 * eager one's frame comes between the other's and its completion. */
START_TEST(a_completed_prediction_is_the_eager_one) {
    enum { READ_EVERY = 7, HINT_EVERY = 3 };
    const gep_model *model = model_of(load(SAMPLE), _i ? "delay=0.5" : NULL);
    size_t labels = gep_model_label_count(model);
    gep_simulation *video = NULL;
    gep_decoder *decoder = NULL;
    gep_stream *eager = NULL, *deferring = NULL;
    MUST(gep_simulate(model, 3, 0.3, -1, 1, &video, &error));
    MUST(gep_decoder_new(model, &decoder, &error));
    MUST(gep_stream_new(decoder, 0, &eager, &error));
    MUST(gep_stream_new(decoder, 0, &deferring, &error));
    gep_stream_defer(deferring, true);
    for (size_t f = 0; f < video->frames; f++) {
        gep_frame frame = {sizeof frame, video->probs + f * labels, labels,
                           f % HINT_EVERY ? NULL : video->probs, labels};
        const gep_prediction *whole = NULL, *part = NULL;
        MUST(gep_stream_push_frame(deferring, &frame, &part, &error));
        MUST(gep_stream_push_frame(eager, &frame, &whole, &error));
        ck_assert_int_eq(part->current, whole->current);
        ck_assert_int_eq(part->since, whole->since);
        if (f == 0)
            ck_assert_uint_eq(part->future_count, 0);
        if (f % READ_EVERY)
            continue;
        MUST(gep_stream_complete(deferring, &error));
        assert_same(part, whole);
    }
    gep_stream_free(eager);
    gep_stream_free(deferring);
    gep_decoder_free(decoder);
    gep_simulation_free(video);
}
END_TEST

/* Subscriptions arrive in order, so this one is in force once a heartbeat has come. */
static void *subscribe_to(const char *prefix) {
    void *socket = socket_to(ZMQ_SUB, "ipc://out");
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, prefix, strlen(prefix));
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "status/", strlen("status/"));
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, HEARTBEAT_NOW, strlen(HEARTBEAT_NOW));
    expect(socket, "status/");
    return socket;
}

/* Unlike rig_start(), it subscribes to no predictions. */
static rig start_unwatched(void) {
    return (rig){.pid = daemon_start(format("--model %s", save("m.gep", FIVE_STEPS))),
                 .ingest = socket_to(ZMQ_PUSH, "ipc://in"),
                 .subscriber = subscribe_to("input/"),
                 .control = socket_to(ZMQ_REQ, "ipc://control")};
}

static void act(const rig *r, const char *stream, char label, int count) {
    rig_act(r, stream, label, count, "'fps': 10");
    for (int i = 0; i < count; i++)
        expect(r->subscriber, "input/");
}

START_TEST(latest_answers_though_nobody_subscribes) {
    rig r = start_unwatched();
    void *other = subscribe_to("prediction/watched/");
    act(&r, "alone", 'a', 9);
    act(&r, "watched", 'a', 9);
    json_t *published = NULL, *latest = rig_ask(&r, "{'op': 'latest', 'stream': 'alone'}");
    for (int i = 0; i < 9; i++)
        published = expect(other, "prediction/watched/");
    ck_assert_str_eq(text_at(latest, "next.label"), "b");
    ck_assert(json_equal(at(latest, "next"), at(published, "next")));
    ck_assert(json_equal(at(latest, "future"), at(published, "future")));
}
END_TEST

static const char *const prefixes[] = {"p", "prediction/", "prediction/ca", "prediction/cam",
                                       "prediction/cam/"};

START_TEST(every_matching_prefix_gets_the_next_prediction) {
    rig r = start_unwatched();
    act(&r, "cam", 'a', 3);
    void *late = subscribe_to(prefixes[_i]);
    act(&r, "cam", 'a', 1);
    ck_assert_double_eq(number_at(expect(late, "prediction/cam/"), "frame"), 3);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_completed_prediction_is_the_eager_one, 0, 2);
    tcase_add_test(tests, latest_answers_though_nobody_subscribes);
    tcase_add_loop_test(tests, every_matching_prefix_gets_the_next_prediction, 0,
                        COUNT_OF(prefixes));
}
