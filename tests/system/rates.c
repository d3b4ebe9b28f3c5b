/* Streams at another rate than their model's, and the producer's times on what is final. */
#include "proto/cadence.h"
#include "tests/support/rig.h"

#include <unistd.h>

#define SLOW_MODEL "%labels a b c d e x\n%fps 3\n%duration a 10 1\nS -> 'a' 'b' 'c' 'd' 'e'\n"

static json_t *frame_at(const rig *r, const char *stream, char label, const char *more) {
    rig_act(r, stream, label, 1, more);
    return expect(r->subscriber, "prediction/");
}

/* After 4 s of an action of 10 s, 6 are left, whatever the rate. */
START_TEST(the_rate_follows_the_frames_times) {
    static const struct {
        double fps, jitter;
        int seq_step;
    } cases[] = {{30, 0, 0}, {30, 0.2, 1}, {0.75, 0, 0}, {1.875, 0, 16}, {3, 0.1, 1}};
    rig *r = rig_start(format("--model %s", save("m.gep", SLOW_MODEL)));
    json_t *p = NULL;
    uint64_t seed = 1;
    double fps = cases[_i].fps;
    for (int frame = 0; frame <= 4 * fps; frame++) {
        double time = 1000 + (frame + cases[_i].jitter * (random_unit(&seed) - 0.5)) / fps;
        p = frame_at(
            r, "s", 'a',
            format("'time': %.6f%s", time,
                   cases[_i].seq_step ? format(", 'seq': %d", frame * cases[_i].seq_step) : ""));
    }
    assert_near(number_at(p, "fps"), fps, 0.03 * fps);
    assert_near(number_at(p, "next.when.1"), 6, 0.5 + 1 / fps);
    ck_assert(number_at(p, "missed") == 0);
}
END_TEST

START_TEST(a_stated_rate_stands_and_so_does_one_against_milliseconds) {
    rig *r = rig_start(format("--model %s", save("m.gep", SLOW_MODEL)));
    for (int frame = 0; frame < 40; frame++) {
        ck_assert(
            number_at(frame_at(r, "stated", 'a', format("'fps': 10, 'time': %g", frame / 30.0)),
                      "fps") == 10);
        ck_assert(number_at(frame_at(r, "ms", 'a', format("'time': %d", frame * 333)), "fps") == 3);
    }
}
END_TEST

static double uneven_time(double frame) {
    return 500 + frame / 10 + 0.01 * ((int)frame % 3);
}

/* The first action is far longer than the times that a stream keeps. */
START_TEST(final_messages_carry_the_producers_times) {
    enum { LONG = 3000, FRAMES = LONG + 400 };
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    void *finals = socket_to(ZMQ_SUB, "ipc://out");
    zmq_setsockopt(finals, ZMQ_SUBSCRIBE, "s", 1);
    zmq_setsockopt(finals, ZMQ_SUBSCRIBE, "episode", strlen("episode"));
    expect(finals, "status/");
    for (int frame = 0; frame < FRAMES; frame++)
        json_object_clear(frame_at(r, "s", (char)(frame < LONG ? 'a' : 'b' + (frame - LONG) / 100),
                                   format("'time': %.17g", uneven_time(frame))));
    send_json(r->ingest, "{'stream': 's', 'end': true}");
    for (int i = 0; i < 6; i++) {
        json_t *m = expect(finals, i < 5 ? "segment/" : "episode/");
        double end = number_at(m, "end");
        ck_assert(number_at(m, "start_time") == uneven_time(number_at(m, "start")));
        assert_near(number_at(m, "end_time"),
                    end < FRAMES ? uneven_time(end) : uneven_time(end - 1) + 0.1, 1e-9);
        ck_assert(i == 5 || number_at(m, "p") > 0.95);
    }
    frame_at(r, "untimed", 'a', "");
    send_json(r->ingest, "{'stream': 'untimed', 'end': true}");
    json_t *time = at(expect(finals, "segment/"), "start_time");
    ck_assert(json_is_null(time));
}
END_TEST

/* What a minute of frames at this rate makes of a model of 3 fps. */
static double noticed_rate(double rate) {
    arrivals seen = {0};
    double noticed = 0;
    for (int frame = 0; frame < 60 * rate; frame++)
        noticed = fmax(noticed, arrivals_note(&seen, 1000 + frame / rate, 3));
    return noticed;
}

START_TEST(only_a_rate_that_is_far_off_and_that_a_camera_could_have_is_noticed) {
    assert_near(noticed_rate(20), 20, 1e-6);
    assert_near(noticed_rate(1), 1, 1e-6);
    assert_near(noticed_rate(20.0 / 7), 0, 0);
    assert_near(noticed_rate(3.5), 0, 0);
    assert_near(noticed_rate(2000), 0, 0);
}
END_TEST

/* A busy machine makes the frames unsteady for a time, so they go on until the daemon has noticed,
 * and then for as long as it would take to notice again. */
START_TEST(a_camera_at_another_rate_is_warned_of_once_and_a_replay_never) {
    enum { PERIOD_MICROSECONDS = 50000, FRAMES_AFTER = 40 };
    rig *r = rig_start(format("--model %s", save("m.gep", SLOW_MODEL)));
    output_of("yes .9,.1,0,0,0,0 | head -130 >replay.csv");
    spawn(GEP " send replay.csv --speed 7 --keep-open" ENDPOINTS);
    for (int left = FRAMES_AFTER; left > 0; left -= strstr(load("log"), "arrive at") != NULL) {
        usleep(PERIOD_MICROSECONDS);
        rig_act(r, "camera", 'a', 1, "");
        rig_act(r, "stated", 'a', 1, "'fps': 3");
    }
    json_t *warnings = at(rig_ask(r, "{'op': 'status'}"), "warnings");
    ck_assert(json_array_size(warnings) == 1 &&
              strcmp(text_at(warnings, "0.stream"), "camera") == 0);
    assert_has(output_of(GEP " status" ENDPOINTS), "decoded at 3 fps");
    ck_assert_str_eq(output_of("grep -c 'frames arrive at' log"), "1\n");
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_rate_follows_the_frames_times, 0, 5);
    tcase_add_test(tests, a_stated_rate_stands_and_so_does_one_against_milliseconds);
    tcase_add_test(tests, final_messages_carry_the_producers_times);
    tcase_add_test(tests, only_a_rate_that_is_far_off_and_that_a_camera_could_have_is_noticed);
    tcase_add_test(tests, a_camera_at_another_rate_is_warned_of_once_and_a_replay_never);
}
