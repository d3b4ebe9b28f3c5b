/* The protocol, through real sockets. */
#include "tests/support/oracle.h"
#include "tests/support/rig.h"

#include <signal.h>

START_TEST(plain_predictions_equal_brute_force) {
    enum { MODELS = 12, FRAMES = 5 };
    uint64_t seed = 11;
    toy grammars[MODELS];
    float probs[MODELS][FRAMES * TOY_LABELS];
    const char *flags = "--plain";
    for (int i = 0; i < MODELS; i++) {
        toy_frames(&seed, probs[i], FRAMES);
        do {
            grammars[i] = toy_random_proper(&seed);
        } while (toy_enumerate(&grammars[i], probs[i], 1).total == 0);
        flags =
            format("%s --model m%d=%s", flags, i, save(format("%d.gep", i), grammars[i].source));
    }
    rig *r = rig_start(flags);
    for (int t = 0; t < FRAMES; t++)
        for (int i = 0; i < MODELS; i++) {
            rig_frame(r, format("s%d", i), probs[i] + (size_t)t * TOY_LABELS, TOY_LABELS,
                      format("'model': 'm%d'", i));
            json_t *p = expect(r->subscriber, format("prediction/s%d/", i));
            toy_posterior truth = toy_enumerate(&grammars[i], probs[i], t + 1);
            for (int k = 0; k < TOY_LABELS; k++) {
                assert_near(number_at(p, format("current.probs.%d", k)), truth.current[k], 1e-5);
                assert_near(number_at(p, format("next.probs.%d", k)), truth.next[k], 1e-5);
            }
            assert_near(number_at(p, "next.end"), truth.end, 1e-5);
            assert_near(number_at(p, "parse.p"), truth.best_prefix, 1e-5);
        }
}
END_TEST

START_TEST(parse_online_prints_what_the_daemon_publishes) {
    const char *mode = _i ? "--plain --beam 50" : "";
    output_of(GEP " sample --frames --count 2 --model " KITCHEN " >k.csv");
    rig *r = rig_start(format("--model " KITCHEN " %s", mode));
    output_of(GEP " send --fast k.csv" ENDPOINTS);
    const char *lines = output_of(format(GEP " parse --online k.csv --model " KITCHEN " %s", mode));
    int count = 0;
    for (; *lines; lines = strchr(lines, '\n') + 1, count++) {
        json_t *published = expect(r->subscriber, "prediction/k/");
        json_t *printed = json_of(format("%.*s", (int)strcspn(lines, "\n"), lines));
        json_object_del(published, "topic");
        json_object_set(published, "epoch", at(printed, "epoch"));
        ck_assert_msg(json_equal(published, printed), "frame %d differs", count);
    }
    ck_assert(count > 200 && number_at(rig_ask(r, "{'op': 'status'}"), "frames") == count);
}
END_TEST

START_TEST(a_prediction_has_every_field) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    rig_act(r, "cam", 'a', 1,
            "'seq': 9007199254740993, 'time': 1766210000.125, 'fps': 20, 'unknown': [{}]");
    json_t *p = expect(r->subscriber, "prediction/cam/");
    ck_assert(json_integer_value(at(p, "seq")) == 9007199254740993 &&
              number_at(p, "time") == 1766210000.125);
    ck_assert(number_at(p, "v") == 1 && number_at(p, "frame") == 0 && number_at(p, "epoch") > 0);
    ck_assert(number_at(p, "current.id") == 0 && number_at(p, "current.since") == 0 &&
              number_at(p, "parse.committed") == 0);
    ck_assert(number_at(p, "future.0.frames") == 60 && number_at(p, "goals.S") == 1 &&
              number_at(p, "fit") > 0.5);
    ck_assert(number_at(p, "next.id") == 1 && number_at(p, "next.in") > 0 &&
              number_at(p, "parse.segments.0.end") == 1);
    ck_assert_str_eq(format("%s %s %s %s", text_at(p, "stream"), text_at(p, "current.label"),
                            text_at(p, "next.label"), text_at(p, "parse.path.0")),
                     "cam a b S");
}
END_TEST

#define BYTES(literal) literal, sizeof(literal) - 1
#define NAMED "\x82\xa6stream\xa1s\xa5probs"

START_TEST(bad_messages_are_named_and_change_nothing) {
    static const struct {
        const char *bytes;
        size_t size; /* 0 for JSON to be packed */
        const char *topic, *code, *message;
    } cases[] = {
        {BYTES(NAMED "\x92\x01"), "error/s/", "bad_message", "truncated"},
        {BYTES(NAMED "\xdd\xff\xff\xff\xff"), "error/s/", "bad_message",
         "claims a size of at least 4294967300"},
        {BYTES("\xdf\x7f\xff\xff\xff"), "error//", "bad_message", "claims a size"},
        {BYTES(NAMED "\x92\xca\x7f\xc0\0\0\x01"), "error/s/", "bad_value", "NaN"},
        {BYTES(NAMED "\xc4\x03xyz"), "error/s/", "wrong_length", "3 bytes"},
        {BYTES(NAMED "\x92\0\x01\0"), "error/s/", "bad_message", "1 bytes follow"},
        {BYTES(NAMED "\xc1"), "error/s/", "bad_message", "not valid MessagePack"},
        {BYTES("{\"stream\": \"s\"}"), "error//", "bad_message", "JSON"},
        {"{'stream': 's', 'probs': [1, 0, 0]}", 0, "error/s/", "wrong_length",
         "length 3, but the model has 2"},
        {"{'stream': 's', 'probs': [-0.5, 1.5], 'end': true}", 0, "error/s/", "bad_value",
         "negative"},
        {"{'stream': 's', 'probs': [0, 0]}", 0, "error/s/", "bad_value", "all zero"},
        {"{'stream': 's', 'probs': [1, 'x']}", 0, "error/s/", "bad_message",
         "probs[1] is not a number"},
        {"{'stream': 's', 'probs': [1, 0], 'model': 'other'}", 0, "error/s/", "unknown_model",
         "'other'"},
        {"{'stream': 'new', 'probs': [0, 0]}", 0, "error/new/", "bad_value", "all zero"},
        {"{'stream': 'new', 'end': true}", 0, "error/new/", "unknown_stream", "no open stream"},
        {"{'stream': 'a/b', 'probs': [1, 0]}", 0, "error//", "bad_message", "no '/'"},
        {"{'stream': 'a\\u001b', 'probs': [1, 0]}", 0, "error//", "bad_message", "control"},
    };
    rig *r = rig_start(format("--model %s", save("m.gep", "S -> 'a' 'b'")));
    double rejected = number_at(rig_ask(r, "{'op': 'status'}"), "rejected");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        rig_frame(r, "s", (float[]){0.3F, 0.7F}, 2, "");
        rig_frame(r, "clean", (float[]){0.3F, 0.7F}, 2, "");
        json_t *troubled = expect(r->subscriber, "prediction/s/"),
               *clean = expect(r->subscriber, "prediction/clean/");
        ck_assert(json_equal(at(troubled, "current"), at(clean, "current")) &&
                  number_at(troubled, "frame") == (double)i);
        if (cases[i].size)
            zmq_send(r->ingest, cases[i].bytes, cases[i].size, 0);
        else
            send_json(r->ingest, cases[i].bytes);
        json_t *e = expect(r->subscriber, "error/");
        ck_assert_str_eq(text_at(e, "topic"), cases[i].topic);
        ck_assert_str_eq(text_at(e, "code"), cases[i].code);
        assert_has(text_at(e, "message"), cases[i].message);
    }
    json_t *status = rig_ask(r, "{'op': 'status'}");
    ck_assert(number_at(status, "streams") == 2 &&
              (size_t)(number_at(status, "rejected") - rejected) == COUNT_OF(cases));
    rig_frame(r, "s", (float[]){0, 0}, 2, "'seq': 77");
    ck_assert(number_at(expect(r->subscriber, "error/s/"), "seq") == 77);
}
END_TEST

/* Reads a stream's messages up to its closing one, and checks that segments cover it. */
static json_t *closing_of(void *subscriber, double frames) {
    for (double covered = 0;;) {
        json_t *m = expect(subscriber, "");
        if (string_starts(text_at(m, "topic"), "segment/")) {
            ck_assert(number_at(m, "start") == covered);
            covered = number_at(m, "end");
        } else if (string_starts(text_at(m, "topic"), "episode/")) {
            ck_assert(covered == frames && number_at(m, "end") == frames);
            return m;
        }
    }
}

START_TEST(ending_a_stream_frees_its_name) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    for (const char *label = "abcde"; *label; label++)
        rig_act(r, "cam", *label, 30, "");
    rig_act(r, "cam", 'e', 1, "'end': true");
    json_t *episode = closing_of(r->subscriber, 151);
    ck_assert_str_eq(format("%s %s %s", text_at(episode, "reason"), text_at(episode, "goal"),
                            text_at(episode, "tree.children.4.symbol")),
                     "end S e");
    ck_assert(number_at(episode, "complete") == 1 &&
              number_at(episode, "tree.children.1.start") == 30);
    rig_act(r, "cam", 'a', 1, "");
    ck_assert(number_at(expect(r->subscriber, "prediction/cam/"), "frame") == 0);
}
END_TEST

START_TEST(sigterm_flushes_and_exits_zero) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    void *second = rig_subscribe();
    rig_act(r, "cam", 'a', 30, "");
    rig_act(r, "cam", 'b', 30, "");
    while (number_at(expect(r->subscriber, "prediction/"), "frame") < 59)
        continue;
    rig_stop(r);
    json_t *episode = closing_of(second, 60);
    ck_assert_str_eq(text_at(episode, "reason"), "shutdown");
    ck_assert(number_at(episode, "complete") == 0 &&
              json_equal(at(episode, "remaining"), json_of("['c', 'd', 'e']")));
}
END_TEST

START_TEST(control_answers_every_op) {
    rig *r = rig_start(format("--model %s --model k=" KITCHEN, save("five.gep", FIVE_STEPS)));
    rig_act(r, "cam", 'a', 1, "");
    expect(r->subscriber, "prediction/");
    ck_assert_str_eq(text_at(rig_ask(r, "{'op': 'models'}"), "models.0.name"), "five");
    ck_assert_str_eq(text_at(rig_ask(r, "{'op': 'models'}"), "models.1.labels.1"), "take_cup");
    ck_assert_str_eq(text_at(rig_ask(r, "{'op': 'streams'}"), "streams.0.stream"), "cam");
    ck_assert_str_eq(text_at(rig_ask(r, "{'op': 'latest', 'stream': 'cam'}"), "next.label"), "b");
    ck_assert_str_eq(
        text_at(rig_ask(r, "{'op': 'tree', 'stream': 'cam'}"), "tree.children.0.symbol"), "a");
    ck_assert(number_at(expect(r->subscriber, "status/"), "streams") == 1);
    ck_assert(number_at(rig_ask(r, "{'op': 'reset', 'stream': 'cam'}"), "ok") == 1);
    ck_assert_str_eq(text_at(rig_ask(r, "{'op': 'latest', 'stream': 'cam'}"), "code"),
                     "unknown_stream");
    ck_assert(number_at(rig_ask(r, "{'op': 'dance'}"), "ok") == 0 &&
              number_at(rig_ask(r, "[1]"), "ok") == 0);
}
END_TEST

START_TEST(a_deep_tree_can_be_unpacked) {
    rig *r = rig_start(format("--model %s", save("m.gep", "%fps 1\nS -> 'a' 'b' S |")));
    for (int t = 0; t < 400; t++)
        rig_frame(r, "s", t / 4 % 2 ? (float[]){0, 1} : (float[]){1, 0}, 2,
                  t == 399 ? "'end': true" : "");
    json_t *node = at(closing_of(r->subscriber, 400), "tree");
    while (json_array_size(at(node, "children")) == 3)
        node = at(node, "children.2");
    json_t *last = json_array_get(at(node, "children"), json_array_size(at(node, "children")) - 1);
    ck_assert(number_at(node, "depth") == 13 && number_at(last, "depth") == 50);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, parse_online_prints_what_the_daemon_publishes, 0, 2);
    tcase_add_test(tests, plain_predictions_equal_brute_force);
    tcase_add_test(tests, a_prediction_has_every_field);
    tcase_add_test(tests, bad_messages_are_named_and_change_nothing);
    tcase_add_test(tests, ending_a_stream_frees_its_name);
    tcase_add_test(tests, sigterm_flushes_and_exits_zero);
    tcase_add_test(tests, control_answers_every_op);
    tcase_add_test(tests, a_deep_tree_can_be_unpacked);
}
