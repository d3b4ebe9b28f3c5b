/* The C client and `gep`, when the daemon or their own process misbehaves. */
#include "tests/support/rig.h"

#include <gep/client.h>

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static const float frame[6] = {1};

static void free_client(void *client) {
    gep_client_free(client);
}

static gep_client *client_with(const char *name, const char *value) {
    gep_client *c = NULL;
    MUST(gep_client_new(&c, &error));
    later(free_client, c);
    MUST(gep_client_set(c, "ingest", "ipc://in", &error));
    MUST(gep_client_set(c, "publish", "ipc://out", &error));
    MUST(gep_client_set(c, "control", "ipc://control", &error));
    MUST(gep_client_set(c, name, value, &error));
    return c;
}

static void send_frames(gep_client *c, const char *stream, int count) {
    while (count--)
        MUST(gep_client_send(c, stream, frame, COUNT_OF(frame), &error));
}

static double status_of(gep_client *c, const char *key) {
    const gep_message *reply = NULL;
    MUST(gep_client_request(c, "status", NULL, 60, &reply, &error));
    return gep_message_number(reply, key);
}

static const char *five_steps(const char *more) {
    return format("--model %s %s", save("m.gep", FIVE_STEPS), more);
}

START_TEST(old_frames_are_dropped_and_new_ones_delivered) {
    gep_client *c = client_with("max-age", "0.3");
    send_frames(c, "old", 900);
    MUST(gep_client_tell(c, "told", "done", "a", &error));
    while (gep_client_count(c, GEP_DROPPED) < 900)
        usleep(10000);
    ck_assert_uint_eq(gep_client_count(c, GEP_DROPPED), 900);
    ck_assert_uint_eq(gep_client_count(c, GEP_WAITING), 1);
    MUST(gep_client_set(c, "max-age", "600", &error));
    send_frames(c, "new", 600);
    daemon_start(five_steps(""));
    /* No call of the client's is needed for them to go. */
    gep_client *other = client_with("linger", "0");
    while (status_of(other, "frames") < 600)
        usleep(10000);
    MUST(gep_client_flush(c, 60, &error));
    ck_assert(status_of(c, "frames") == 600 && status_of(c, "streams") == 2);
    ck_assert(gep_client_count(c, GEP_DELIVERED) == 601 && !gep_client_count(c, GEP_UNCONFIRMED));
}

START_TEST(what_a_dead_daemon_never_read_is_sent_again) {
    pid_t daemon = daemon_start(five_steps(""));
    gep_client *c = client_with("max-age", "0");
    send_frames(c, "s", 3);
    MUST(gep_client_flush(c, 60, &error));
    kill(daemon, SIGSTOP);
    send_frames(c, "s", 7);
    ck_assert_int_eq(gep_client_flush(c, 0.1, NULL), GEP_ERROR_TIMEOUT);
    await(daemon, SIGKILL);
    ck_assert(gep_client_count(c, GEP_DELIVERED) == 3 && gep_client_count(c, GEP_UNCONFIRMED) == 7);
    daemon_start(five_steps(""));
    MUST(gep_client_flush(c, 60, &error));
    ck_assert(status_of(c, "frames") == 7 && gep_client_count(c, GEP_DELIVERED) == 10);
}

START_TEST(a_ticket_that_comes_again_is_not_decoded_again) {
    rig *r = rig_start(five_steps(""));
    static const char *const tickets[] = {"ab 1", "ab 2", "ab 2", "ab 1", "ab 3", "junk", "junk"};
    for (size_t i = 0; i < COUNT_OF(tickets); i++)
        rig_act(r, "s", 'a', 1, format("'ticket': '%s'", tickets[i]));
    send_json(r->ingest, "{'stream': 's', 'end': true, 'ticket': 'ab 4'}");
    rig_act(r, "s", 'a', 1, "'ticket': 'ab 3'");
    send_json(r->ingest, "{'stream': 's', 'end': true, 'ticket': 'ab 4'}");
    ck_assert(number_at(expect(r->subscriber, "episode/"), "end") == 5);
    json_t *beat = expect(r->subscriber, "status/");
    ck_assert(number_at(beat, "receipts.ab") == 4 && number_at(beat, "frames") == 5);
}

START_TEST(a_request_that_timed_out_is_never_run) {
    gep_client *c = client_with("linger", "0");
    const gep_message *reply = NULL;
    ck_assert_int_eq(gep_client_request(c, "reload", NULL, 0.1, &reply, NULL), GEP_ERROR_TIMEOUT);
    pid_t daemon = daemon_start(five_steps(""));
    ck_assert(status_of(c, "reloads") == 0);
    await(daemon, SIGKILL);
    ck_assert_int_eq(gep_client_request(c, "reload", NULL, 0.1, &reply, NULL), GEP_ERROR_TIMEOUT);
    ck_assert(!gep_client_connected(c, GEP_CONTROL));
    daemon_start(five_steps(""));
    ck_assert(status_of(c, "reloads") == 0);
}

/* The request goes out while the old connection is still being closed. That is a race, so it is run
 * many times. */
START_TEST(a_request_to_a_dying_daemon_does_not_spoil_the_next) {
    enum { RESTARTS = 20 };
    gep_client *c = client_with("linger", "0");
    for (int i = 0; i < RESTARTS; i++) {
        const gep_message *reply = NULL;
        pid_t daemon = daemon_start(five_steps(""));
        ck_assert(status_of(c, "reloads") == 0);
        await(daemon, SIGKILL);
        ck_assert_int_eq(gep_client_request(c, "reload", NULL, 0, &reply, NULL), GEP_ERROR_TIMEOUT);
        while (gep_client_connected(c, GEP_CONTROL))
            usleep(1000);
    }
}

START_TEST(a_late_reply_is_not_taken_for_the_next) {
    gep_client *c = client_with("linger", "0");
    const gep_message *reply = NULL;
    pid_t daemon = daemon_start(five_steps(""));
    ck_assert(status_of(c, "frames") == 0);
    kill(daemon, SIGSTOP);
    ck_assert(waitpid(daemon, NULL, WUNTRACED) == daemon);
    ck_assert_int_eq(gep_client_request(c, "no-such-op", NULL, 0, &reply, NULL), GEP_ERROR_TIMEOUT);
    kill(daemon, SIGCONT);
    ck_assert(status_of(c, "frames") == 0);
}

START_TEST(a_client_works_on_both_sides_of_a_fork) {
    daemon_start(five_steps(""));
    gep_client *c = client_with("linger", "10");
    send_frames(c, "parent", 2);
    MUST(gep_client_flush(c, 60, &error));
    pid_t child = fork();
    if (!child)
        _exit(gep_client_send(c, "child", frame, COUNT_OF(frame), NULL) ||
              gep_client_flush(c, 10, NULL) || gep_client_count(c, GEP_DELIVERED) != 1);
    ck_assert_int_eq(await(child, 0), 0);
    send_frames(c, "parent", 2);
    MUST(gep_client_flush(c, 60, &error));
    ck_assert(status_of(c, "frames") == 5);
}

static const char *table_of(int frames) {
    const char *table = "";
    while (frames--)
        table = format("%s1,0,0,0,0,0\n", table);
    return save("s.csv", table);
}

START_TEST(send_reports_a_daemon_that_died) {
    rig *r = rig_start(five_steps(""));
    pid_t sender =
        spawn(format(GEP " send %s --fps 30 --json" ENDPOINTS " >out.json 2>err", table_of(60)));
    for (int i = 0; i < 11; i++)
        expect(r->subscriber, "prediction/");
    await(r->pid, SIGKILL);
    r->pid = 0;
    double accepted = 11;
    for (json_t *late; (late = receive(r->subscriber, 100));)
        accepted += string_starts(text_at(late, "topic"), "prediction/");
    ck_assert_int_eq(await(sender, 0), 1);
    json_t *said = json_of(load("out.json"));
    double sent = number_at(said, "sent"), unconfirmed = number_at(said, "unconfirmed");
    ck_assert(sent <= accepted && accepted <= sent + unconfirmed);
    ck_assert(sent + unconfirmed + number_at(said, "dropped") == 60);
    assert_has(load("err"), "check that gepd is running");
}

START_TEST(record_has_the_first_frame_beside_a_busy_stream) {
    rig *r = rig_start(five_steps(""));
    zmq_setsockopt(r->subscriber, ZMQ_UNSUBSCRIBE, "", 0);
    spawn(format(GEP " send %s --fps 1000 --stream busy" ENDPOINTS,
                 save("busy.csv", output_of("yes 1,0,0,0,0,0 | head -20000"))));
    for (int run = 0; run < 8; run++) {
        pid_t recorder = spawn(
            format(GEP " record r%d --stream s%d --count 1" ENDPOINTS " 2>err%d", run, run, run));
        await_text(format("err%d", run), "recording to");
        rig_act(r, format("s%d", run), 'a', 1, "'seq': 0");
        rig_act(r, format("s%d", run), 'a', 1, "'seq': 1");
        await_text(format("r%d", run), "\"seq\":0");
        ck_assert_int_eq(await(recorder, 0), 0);
    }
}

START_TEST(record_names_the_true_cause_of_a_short_write) {
    rig *r = rig_start(five_steps(""));
    pid_t recorder = spawn("ulimit -f 1; exec " GEP " record r" ENDPOINTS " 2>err");
    await_text("err", "recording to");
    rig_act(r, "s", 'a', 20, "");
    ck_assert_int_eq(await(recorder, 0), 1);
    assert_has(load("err"), "File too large");
    assert_has(shell(GEP " record /dev/full --force" ENDPOINTS).err, "No space left");
}

START_TEST(a_recording_goes_on_through_a_restart) {
    pid_t daemon = daemon_start(five_steps("--state state"));
    pid_t recorder = spawn(GEP " record r" ENDPOINTS " --count 6 2>err");
    await_text("err", "recording to");
    output_of(format(GEP " send %s --fast --keep-open" ENDPOINTS, table_of(3)));
    ck_assert_int_eq(await(daemon, SIGTERM), 0);
    daemon_start(five_steps("--state state"));
    /* Nothing shows when the recorder has reconnected, so frames go on until it has enough. */
    spawn("for i in $(seq 1000); do " GEP " send s.csv --fast --keep-open" ENDPOINTS "; done");
    ck_assert_int_eq(await(recorder, 0), 0);
    ck_assert(!strstr(load("r"), "\"end\"") && !strstr(load("r"), "ticket"));
}

START_TEST(ports_do_not_wrap) {
    finished daemon =
        shell(format(GEPD " %s --check --publish tcp://127.0.0.1:71148", five_steps("")));
    ck_assert(daemon.status == 2 && strstr(daemon.err, "65535"));
    gep_client *c = client_with("control", "tcp://127.0.0.1:65536");
    ck_assert_int_eq(gep_client_connect(c, GEP_CONTROL, 0.1, &error), GEP_ERROR_USAGE);
    assert_has(error.message, "65535");
}

TESTS(old_frames_are_dropped_and_new_ones_delivered, what_a_dead_daemon_never_read_is_sent_again,
      a_ticket_that_comes_again_is_not_decoded_again, a_request_that_timed_out_is_never_run,
      a_request_to_a_dying_daemon_does_not_spoil_the_next, a_late_reply_is_not_taken_for_the_next,
      a_client_works_on_both_sides_of_a_fork, send_reports_a_daemon_that_died,
      record_has_the_first_frame_beside_a_busy_stream, record_names_the_true_cause_of_a_short_write,
      a_recording_goes_on_through_a_restart, ports_do_not_wrap)
