/* The C client gives every segment and episode once and in order, or says that it cannot. */
#include "tests/support/pauses.h"
#include "tests/support/rig.h"

#include <gep/client.h>

#include <signal.h>

static void free_client(void *client) {
    gep_client_free(client);
}

START_TEST(subscribers_that_pause_miss_nothing) {
    ck_assert_uint_gt(run_with_pauses(3, 5, 1).finals, 50);
}
END_TEST

static const gep_message *next_of(gep_client *c, const char *kind) {
    const gep_message *m = NULL;
    for (int tries = 0; !m || strcmp(gep_message_kind(m), kind) != 0; tries++) {
        ck_assert_int_lt(tries, 60);
        MUST(gep_client_receive(c, 60, &m, &error));
    }
    return m;
}

START_TEST(with_no_control_endpoint_the_caller_is_told_of_the_gap) {
    const char *flags = format("--model %s --state state", save("m.gep", FIVE_STEPS));
    pid_t daemon = daemon_start(flags);
    gep_client *c = NULL;
    MUST(gep_client_new(&c, &error));
    later(free_client, c);
    MUST(gep_client_set(c, "publish", "ipc://out", &error));
    MUST(gep_client_subscribe(c, "segment", "s", &error));
    MUST(gep_client_subscribe(c, "status", NULL, &error));
    next_of(c, "status");
    await(daemon, SIGTERM);
    const rig *r = rig_start(flags);
    rig_act(r, "s", 'a', 10, "");
    send_json(r->ingest, "{'stream': 's', 'end': true}");
    expect(r->subscriber, "episode/s/");
    ck_assert_str_eq(gep_message_text(next_of(c, "error"), "code"), "gap");
}
END_TEST

START_TEST(a_faulty_request_for_finals_is_refused) {
    const rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    assert_has(text_at(rig_ask(r, "{'op': 'finals', 'after': -1}"), "message"), "after must be");
    assert_has(text_at(rig_ask(r, "{'op': 'finals', 'streams': 's'}"), "message"), "a list");
}
END_TEST

TESTS(subscribers_that_pause_miss_nothing, with_no_control_endpoint_the_caller_is_told_of_the_gap,
      a_faulty_request_for_finals_is_refused)
