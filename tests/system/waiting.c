/* The daemon sleeps on its ingest socket, and must still attend to everything else. */
#include "tests/support/rig.h"

#include <signal.h>
#include <time.h>

enum { BACKLOG = 900 };

static rig *start(void) {
    return rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
}

/* Were requests served only by the 250 ms tick, they would outlast the test's time limit. */
START_TEST(requests_wake_it_and_the_rings_count_as_nothing) {
    const rig *r = start();
    double rejected = number_at(rig_ask(r, "{'op': 'status'}"), "rejected");
    for (int i = 0; i < 1000; i++) {
        json_t *status = rig_ask(r, "{'op': 'status'}");
        ck_assert(number_at(status, "frames") == 0 && number_at(status, "rejected") == rejected);
    }
}
END_TEST

START_TEST(a_message_with_the_bytes_of_a_ring_is_refused_like_any_other) {
    const rig *r = start();
    zmq_send(r->ingest, "", 1, 0);
    assert_has(text_at(expect(r->subscriber, "error//"), "message"), "not a map");
}
END_TEST

/* A gap before each frame makes it costly, so the backlog lasts for many turns of the loop. */
START_TEST(a_request_does_not_wait_for_a_backlog_of_frames) {
    const rig *r = rig_start("--model " KITCHEN " --beam 1024");
    kill(r->pid, SIGSTOP);
    for (int i = 0; i < BACKLOG; i++)
        rig_frame(r, "s", (float[13]){1, 1, 1, 1, 1, 1, 1}, 13, format("'seq': %d", 40 * i));
    kill(r->pid, SIGCONT);
    expect(r->subscriber, "prediction/s/");
    ck_assert(number_at(rig_ask(r, "{'op': 'status'}"), "frames") < BACKLOG);
    for (int i = 1; i < BACKLOG; i++)
        ck_assert(number_at(expect(r->subscriber, "prediction/s/"), "frame") == i);
}
END_TEST

static double processor_seconds(pid_t pid) {
    clockid_t clock = 0;
    struct timespec used = {0};
    ck_assert(clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &used) == 0);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

START_TEST(it_beats_while_idle_and_does_not_spin) {
    const rig *r = start();
    expect(r->subscriber, "status/");
    double used = processor_seconds(r->pid);
    expect(r->subscriber, "status/");
    expect(r->subscriber, "status/");
    /* A tenth of the two periods. Other programs add nothing to its processor time. */
    ck_assert_double_lt(processor_seconds(r->pid) - used, 0.2);
}
END_TEST

TESTS(requests_wake_it_and_the_rings_count_as_nothing,
      a_message_with_the_bytes_of_a_ring_is_refused_like_any_other,
      a_request_does_not_wait_for_a_backlog_of_frames, it_beats_while_idle_and_does_not_spin)
