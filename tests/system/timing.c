/* Time as it really comes, and the limits that keep a daemon bounded. */
#include "tests/support/rig.h"

#define TIMED "%duration a 10 2\n%duration b 10 2\n" FIVE_STEPS

/* What the daemon says to one frame: "ok", or the error's code. */
static const char *answer(const rig *r, const char *stream, const char *more) {
    rig_act(r, stream, 'a', 1, more);
    for (;;) {
        json_t *m = expect(r->subscriber, "");
        if (json_object_get(m, "current") || json_object_get(m, "code"))
            return json_object_get(m, "code") ? text_at(m, "code") : "ok";
    }
}

static const char *answers(const rig *r, const char *stream, const char *key, const char *values) {
    const char *all = "";
    char *rest = (char *)format("%s", values);
    for (char *value; (value = strtok_r(rest, " ", &rest));)
        all = format("%s%c", all, *answer(r, stream, format("'%s': %s", key, value)));
    return all;
}

/* Six seconds lost must leave about as long to wait as six seconds seen. */
START_TEST(gaps_advance_durations_and_are_counted) {
    rig *r = rig_start(format("--model %s", save("m.gep", TIMED)));
    answers(r, "none", "seq", "0 1");
    answers(r, "seq", "seq", "0 61");
    answers(r, "time", "time", "100.0 106.1");
    rig_act(r, "seen", 'a', 62, "");
    while (number_at(expect(r->subscriber, "prediction/seen/"), "frame") < 61)
        continue;
    double seen = number_at(rig_ask(r, "{'op': 'latest', 'stream': 'seen'}"), "next.in");
    ck_assert(number_at(rig_ask(r, "{'op': 'latest', 'stream': 'none'}"), "next.in") > seen + 3);
    for (int i = 0; i < 2; i++) {
        json_t *p = rig_ask(r, format("{'op': 'latest', 'stream': '%s'}", i ? "seq" : "time"));
        assert_near(number_at(p, "next.in"), seen, 1);
        ck_assert(number_at(p, "frame") == 1 && number_at(p, "missed") == 60);
    }
    json_t *status = rig_ask(r, "{'op': 'status'}");
    ck_assert(number_at(status, "gaps") == 2 && number_at(status, "missed") == 120);
    ck_assert_str_eq(answers(r, "seq", "seq", "4000000000000"), "o");
}
END_TEST

START_TEST(duplicates_and_late_frames_are_not_decoded) {
    rig *r = rig_start(format("--model %s", save("m.gep", TIMED)));
    ck_assert_str_eq(answers(r, "s", "seq", "5 6 6 9 7 10"), "oodolo");
    ck_assert_str_eq(answers(r, "t", "time", "1.0 1.1 1.1 1.2 1.15 1.3"), "oodolo");
    json_t *status = rig_ask(r, "{'op': 'status'}");
    ck_assert(number_at(status, "frames") == 8 && number_at(status, "duplicates") == 2 &&
              number_at(status, "late") == 2);
}
END_TEST

START_TEST(a_restarted_counter_is_not_locked_out) {
    rig *r = rig_start(format("--model %s", save("m.gep", TIMED)));
    ck_assert_str_eq(answers(r, "zero", "seq", "40 41 42 0 1 2"), "oooooo");
    ck_assert_str_eq(answers(r, "far", "seq", "1 900 500 501"), "oooo");
    ck_assert_str_eq(answers(r, "near", "seq", "1 90 20 21 22 23 24"), "oollloo");
    ck_assert_str_eq(answers(r, "clock", "time", "1.0 5000.0 3.0 3.1"), "oooo");
    ck_assert(number_at(rig_ask(r, "{'op': 'status'}"), "restarts") == 4);
}
END_TEST

START_TEST(idle_streams_close_and_their_segments_can_be_fetched) {
    rig *r = rig_start(format("--idle 1 --model %s", save("m.gep", FIVE_STEPS)));
    for (const char *label = "abc"; *label; label++)
        rig_act(r, "s", *label, 30, "");
    ck_assert(number_at(expect(r->subscriber, "segment/s/"), "index") == 0);
    ck_assert_str_eq(text_at(expect(r->subscriber, "episode/s/"), "reason"), "idle");
    json_t *reply = rig_ask(r, "{'op': 'segments', 'stream': 's', 'from': 1}");
    ck_assert(number_at(reply, "sent") == 3 && number_at(reply, "open") == 0 &&
              json_array_size(at(reply, "segments")) == 2);
    ck_assert(number_at(reply, "segments.0.index") == 1 &&
              number_at(reply, "segments.1.end") == 90);
}
END_TEST

START_TEST(a_prediction_tells_how_many_segments_were_sent) {
    rig *r = rig_start(format("--lag 1 --model %s", save("m.gep", "%fps 1\nS -> 'a' 'b' S |")));
    json_t *p = NULL;
    for (int t = 0; t < 600; t++) {
        rig_frame(r, "s", t / 4 % 2 ? (float[]){0, 1} : (float[]){1, 0}, 2, "");
        p = expect(r->subscriber, "prediction/");
    }
    json_t *segments = at(rig_ask(r, "{'op': 'segments', 'stream': 's'}"), "segments");
    ck_assert(json_array_size(segments) == 128 &&
              number_at(segments, "127.index") + 1 == number_at(p, "parse.sent"));
    ck_assert(number_at(segments, "127.end") == number_at(p, "parse.committed") &&
              json_array_size(at(p, "parse.segments")) == 64);
}
END_TEST

START_TEST(limits_refuse_by_name) {
    rig *r = rig_start(
        format("--max-streams 2 --max-message 300 --model %s", save("m.gep", FIVE_STEPS)));
    ck_assert_str_eq(format("%s %s", answer(r, "one", ""), answer(r, "two", "")), "ok ok");
    rig_act(r, "three", 'a', 1, "");
    assert_has(text_at(expect(r->subscriber, "error/three/"), "message"), "--max-streams");
    rig_act(r, "one", 'a', 1, format("'padding': '%0400d'", 0));
    assert_has(text_at(expect(r->subscriber, "error/one/"), "message"), "--max-message");
    zmq_send(r->ingest, "topic", 5, ZMQ_SNDMORE);
    rig_act(r, "one", 'a', 1, "");
    assert_has(text_at(expect(r->subscriber, "error//"), "message"), "2 parts");
    rig_act(r, "one", 'a', 1,
            format("'deep': %s%s", "[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[",
                   "]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]"));
    assert_has(text_at(expect(r->subscriber, "error/one/"), "message"), "nests over 32");
    ck_assert_str_eq(answer(r, "one", ""), "ok");
}
END_TEST

START_TEST(a_flood_and_a_stalled_subscriber_starve_nobody) {
    enum { FLOOD = 20000 };
    rig *r = rig_start(format("--queue 100 --model %s", save("m.gep", FIVE_STEPS)));
    void *stalled = socket_to(ZMQ_SUB, NULL), *flood = socket_to(ZMQ_PUSH, NULL);
    int one = 1, unlimited = 0;
    zmq_setsockopt(stalled, ZMQ_RCVHWM, &one, sizeof one);
    zmq_setsockopt(stalled, ZMQ_SUBSCRIBE, "", 0);
    zmq_setsockopt(flood, ZMQ_SNDHWM, &unlimited, sizeof unlimited);
    ck_assert(zmq_connect(stalled, "ipc://out") == 0 && zmq_connect(flood, "ipc://in") == 0);
    zmq_setsockopt(r->subscriber, ZMQ_SUBSCRIBE, "prediction/quiet/", 17);
    zmq_setsockopt(r->subscriber, ZMQ_UNSUBSCRIBE, "", 0);
    expect(stalled, "status/");
    static const char frame[] = "\x82\xa6stream\xa1z\xa5probs\x96\1\0\0\0\0\0";
    for (int i = 0; i < FLOOD; i++)
        zmq_send(flood, frame, sizeof frame - 1, 0);
    rig_act(r, "quiet", 'a', 1, "");
    expect(r->subscriber, "prediction/quiet/");
    ck_assert(number_at(rig_ask(r, "{'op': 'status'}"), "frames") < FLOOD);
    while (number_at(rig_ask(r, "{'op': 'status'}"), "frames") <= FLOOD)
        continue;
    int received = 0;
    while (receive(stalled, 100))
        received++;
    ck_assert(received > 0 && received < FLOOD / 2);
}
END_TEST

TESTS(gaps_advance_durations_and_are_counted, duplicates_and_late_frames_are_not_decoded,
      a_restarted_counter_is_not_locked_out, idle_streams_close_and_their_segments_can_be_fetched,
      a_prediction_tells_how_many_segments_were_sent, limits_refuse_by_name,
      a_flood_and_a_stalled_subscriber_starve_nobody)
