/* Configuration, reloading, logs, restarts, recording and the service manager. */
#include "tests/support/rig.h"

#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define FORMAT_1 SOURCE_DIR "/tests/data/format1"

START_TEST(stored_files_of_format_1_open) {
    rig *r = rig_start("--config " FORMAT_1 "/gepd.conf");
    json_t *models = at(rig_ask(r, "{'op': 'models'}"), "models");
    ck_assert(number_at(models, "0.fps") == 10 && number_at(models, "1.fps") == 15);
    ck_assert_str_eq(text_at(models, "1.background"), "nil");
    output_of(GEP " send --fast " FORMAT_1 "/recording.jsonl" ENDPOINTS);
    ck_assert(number_at(expect(r->subscriber, "prediction/cam/"), "future.0.frames") == 2);
    ck_assert(number_at(expect(r->subscriber, "prediction/cam/"), "missed") == 1);
}
END_TEST

START_TEST(check_names_the_line_of_a_fault) {
    static const char *const cases[][2] = {
        {"[gepd]\nmodel = m.gep\nidel = 3\n",
         "c.conf:3: there is no option 'idel' (did you mean 'idle'?)"},
        {"model = m.gep\n\nidle = soon\n", "c.conf:3: idle must be a number"},
        {"[model a]\nfile = m.gep\nbeam = 0\n", "c.conf:3: beam must be"},
        {"[model a]\nbeam = 5\n", "[model a] has no file"},
        {"[gepd]\nformat = 2\n", "c.conf:2: this release reads format 1"},
        {"[gepd]\nnonsense\n", "c.conf:2: expected 'key = value'"},
        {"model = absent.gep\n", "absent.gep: cannot open it"}};
    save("m.gep", FIVE_STEPS);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        finished f = shell(format(GEPD " --check --config %s", save("c.conf", cases[i][0])));
        ck_assert_int_eq(f.status, 1);
        assert_has(f.err, cases[i][1]);
    }
    output_of(
        "printf '[GEPD]\\r\\n  Model = m.gep\\r\\n  idle = 5\\r\\n' | iconv -t UTF-16 >c.conf");
    ck_assert_str_eq(output_of(GEPD " --check --config c.conf"), "m: ok: 6 labels, 1 rules\n");
}
END_TEST

static const char *next_after(const rig *r, const char *stream, char label) {
    json_t *p = NULL;
    rig_act(r, stream, label, 40, "");
    for (int i = 0; i < 40; i++)
        p = expect(r->subscriber, format("prediction/%s/", stream));
    return text_at(p, "next.label");
}

START_TEST(a_reload_lets_open_episodes_finish_on_the_old_model) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    ck_assert_str_eq(next_after(r, "old", 'a'), "b");
    save("m.gep", "%labels a b c d e x\n%fps 10\nS -> 'a' 'e' 'b'\n");
    if (_i)
        ck_assert(number_at(rig_ask(r, "{'op': 'reload'}"), "ok") == 1);
    else
        kill(r->pid, SIGHUP);
    await_text("log", "reloaded");
    ck_assert_str_eq(next_after(r, "new", 'a'), "e");
    for (const char *label = "bcd"; *label; label++)
        ck_assert(*next_after(r, "old", *label) == *label + 1);
    next_after(r, "old", 'e');
    ck_assert_str_eq(next_after(r, "old", 'a'), "e");
    json_t *status = NULL;
    while (number_at(status = rig_ask(r, "{'op': 'status'}"), "retired") > 0)
        continue;
    ck_assert(number_at(status, "frames") == 7 * 40);
}
END_TEST

static void save_dishes(const char *rules) {
    save("m.gep", format("%%labels idle reach wipe rinse dry stack other\n%%fps 5\n"
                         "%%background idle\n%s",
                         rules));
}

/* Shows the label, and returns how many goals the last prediction has. They may only get fewer. */
static size_t goals_after(const rig *r, int label, int frames, int *next_frame) {
    float probs[7];
    confident_frame(probs, COUNT_OF(probs), label, 0.94F);
    size_t goals = SIZE_MAX;
    for (int i = 0; i < frames; i++) {
        rig_frame(r, "s", probs, COUNT_OF(probs), "");
        json_t *prediction = expect(r->subscriber, "prediction/s/");
        ck_assert_double_eq(number_at(prediction, "frame"), *next_frame);
        ck_assert_uint_le(json_object_size(at(prediction, "goals")), goals);
        goals = json_object_size(at(prediction, "goals"));
        *next_frame += 1;
    }
    return goals;
}

/* The episode reaches the third goal after the reload, and the new model has only two. */
START_TEST(a_stream_moves_to_a_model_with_fewer_goals) {
    enum { IDLE, REACH, WIPE, RINSE, DRY, STACK, OTHER };
    save_dishes("%goals T C D\nS -> T C D\n"
                "T -> 'reach' 'wipe'\nC -> 'rinse'\nD -> 'dry' 'reach' 'stack'\n");
    rig *r = rig_start("--model m.gep");
    int frame = 0;
    goals_after(r, IDLE, 5, &frame);
    goals_after(r, REACH, 20, &frame);
    save_dishes("%goals T C\nS -> T C\nT -> 'reach' 'wipe'\nC -> 'rinse' 'dry' 'stack'\n");
    ck_assert_int_eq(json_typeof(at(rig_ask(r, "{'op': 'reload'}"), "ok")), JSON_TRUE);

    /* The open episode keeps the old model. */
    for (int label = WIPE; label <= DRY; label++)
        ck_assert_uint_eq(goals_after(r, label, 20, &frame), 3);
    /* The person leaves the plan, and later begins again. */
    const int rest[] = {OTHER, REACH, OTHER, REACH, STACK, IDLE, IDLE, REACH, WIPE, RINSE};
    for (size_t i = 0; i < COUNT_OF(rest); i++)
        goals_after(r, rest[i], 20, &frame);
    ck_assert_uint_eq(goals_after(r, DRY, 20, &frame), 2);

    send_json(r->ingest, "{'stream': 's', 'end': true}");
    json_t *episode = NULL;
    do
        episode = expect(r->subscriber, "episode/s/");
    while (strcmp(text_at(episode, "reason"), "end") != 0);
    ck_assert_double_eq(number_at(episode, "end"), frame);
}
END_TEST

START_TEST(a_bad_file_leaves_the_old_model_running) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    save("m.gep", "S -> Broken");
    json_t *reply = rig_ask(r, "{'op': 'reload'}");
    ck_assert(number_at(reply, "ok") == 0 && strstr(text_at(reply, "message"), "m.gep:1:6:"));
    ck_assert_str_eq(next_after(r, "s", 'a'), "b");
}
END_TEST

START_TEST(reloading_under_load_drops_no_frame) {
    rig *r = rig_start("--model " KITCHEN);
    output_of(GEP " sample --frames --count 8 --model " KITCHEN " >k.csv");
    pid_t sender = spawn(GEP " send --speed 100 k.csv" ENDPOINTS);
    int frames = (int)strtol(output_of("wc -l <k.csv"), NULL, 10) - 2;
    for (int frame = 0; frame < frames; frame++) {
        ck_assert(number_at(expect(r->subscriber, "prediction/k/"), "frame") == frame);
        if (frame % 100 == 0)
            kill(r->pid, SIGHUP);
    }
    ck_assert(await(sender, 0) == 0 && number_at(rig_ask(r, "{'op': 'status'}"), "reloads") > 3);
}
END_TEST

START_TEST(a_second_daemon_cannot_take_an_ipc_path) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    finished f = shell(GEPD " --model m.gep" ENDPOINTS);
    ck_assert(f.status == 1 && strstr(f.err, "in use by another daemon"));
    f = shell(GEPD " --model m.gep --publish ipc://m.gep --ingest ipc://i --control ipc://c");
    ck_assert(f.status == 1 && strstr(f.err, "not a socket") &&
              strcmp(load("m.gep"), FIVE_STEPS) == 0);
    ck_assert_str_eq(next_after(r, "s", 'a'), "b");
    output_of(GEP " status" ENDPOINTS);
}
END_TEST

START_TEST(logs_are_limited_and_carry_priorities_for_the_journal) {
    save("m.gep", FIVE_STEPS);
    pid_t pid = spawn("touch log; export JOURNAL_STREAM=$(stat -c %d:%i log); exec " GEPD
                      " --model m.gep" ENDPOINTS " 2>>log");
    await_text("log", "<6>ready");
    void *subscriber = rig_subscribe(), *ingest = socket_to(ZMQ_PUSH, "ipc://in");
    for (int i = 0; i < 200; i++)
        send_json(ingest, format("{'stream': 'bad%d'}", i));
    expect(subscriber, "error/bad199/");
    ck_assert(await(pid, SIGTERM) == 0 && strtol(output_of("grep -c '^<4>' log"), NULL, 10) <= 21);
}
END_TEST

START_TEST(clients_resume_after_kill_9_and_see_a_new_epoch) {
    rig *r = rig_start("--model " KITCHEN);
    output_of(GEP " sample --frames --count 20 --model " KITCHEN " >k.csv");
    spawn(GEP " watch" ENDPOINTS " >lines 2>notes");
    spawn(GEP " send --speed 10 k.csv" ENDPOINTS);
    await_text("lines", "k frame");
    double epoch = number_at(expect(r->subscriber, "prediction/k/"), "epoch");
    ck_assert_int_eq(await(r->pid, SIGKILL), 128 + SIGKILL);
    r->pid = daemon_start("--model " KITCHEN);
    while (number_at(expect(r->subscriber, "prediction/k/"), "epoch") == epoch)
        continue;
    await_text("notes", "new epoch");
    rig_frame(r, "mine", (float[13]){1}, 13, "");
    await_text("lines", "mine frame 0");
    rig_stop(r);
}
END_TEST

START_TEST(a_killed_recording_replays_to_the_same_predictions) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    pid_t recorder = spawn(GEP " record r.jsonl" ENDPOINTS);
    await_text("r.jsonl", "gep_recording");
    while (!strstr(load("r.jsonl"), "warm"))
        next_after(r, "warm", 'a');
    json_t *first[60];
    for (int i = 0; i < 60; i++) {
        rig_act(r, i % 2 ? "p" : "q", "abd"[i / 20], 1,
                format("'seq': %d, 'time': %d.25, 'next_probs': [0.1, 0.1, 0.3, 0.3, 0.1, 0.1]",
                       i + i / 30 * 7, i));
        first[i] = expect(r->subscriber, i % 2 ? "prediction/p/" : "prediction/q/");
    }
    await_text("r.jsonl", "\"time\":59.25");
    await(recorder, SIGKILL);
    output_of("printf '{\"at\":9,\"stream\":\"p\",\"pro' >>r.jsonl");
    rig_ask(r, "{'op': 'reset'}");
    finished f = shell(GEP " send --fast r.jsonl" ENDPOINTS);
    ck_assert(f.status == 0 && strstr(f.err, "cut off"));
    for (int i = 0; i < 60; i++)
        ck_assert(
            json_equal(first[i], expect(r->subscriber, i % 2 ? "prediction/p/" : "prediction/q/")));
    assert_has(shell(GEP " record r.jsonl" ENDPOINTS).err, "--force");
}
END_TEST

static void await_notice(int socket, const char *notice) {
    for (char got[64] = ""; strcmp(got, notice) != 0;) {
        memset(got, 0, sizeof got);
        ck_assert(recv(socket, got, sizeof got - 1, 0) > 0);
    }
}

START_TEST(the_service_manager_hears_ready_watchdog_reload_and_stop) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *name = format("gep-test-%ld", (long)getpid());
    memcpy(address.sun_path + 1, name, strlen(name));
    int manager = socket(AF_UNIX, SOCK_DGRAM, 0);
    ck_assert(bind(manager, (struct sockaddr *)&address,
                   (socklen_t)(sizeof address.sun_family + 1 + strlen(name))) == 0);
    pid_t pid = spawn(format("env NOTIFY_SOCKET=@%s WATCHDOG_USEC=30000000 " GEPD
                             " --model " KITCHEN ENDPOINTS " 2>log",
                             name));
    await_notice(manager, "READY=1");
    await_notice(manager, "WATCHDOG=1");
    kill(pid, SIGHUP);
    await_notice(manager, "RELOADING=1");
    await_notice(manager, "READY=1");
    kill(pid, SIGTERM);
    await_notice(manager, "STOPPING=1");
    ck_assert_int_eq(await(pid, 0), 0);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, stored_files_of_format_1_open);
    tcase_add_test(tests, check_names_the_line_of_a_fault);
    tcase_add_loop_test(tests, a_reload_lets_open_episodes_finish_on_the_old_model, 0, 2);
    tcase_add_test(tests, a_stream_moves_to_a_model_with_fewer_goals);
    tcase_add_test(tests, a_bad_file_leaves_the_old_model_running);
    tcase_add_test(tests, reloading_under_load_drops_no_frame);
    tcase_add_test(tests, a_second_daemon_cannot_take_an_ipc_path);
    tcase_add_test(tests, logs_are_limited_and_carry_priorities_for_the_journal);
    tcase_add_test(tests, clients_resume_after_kill_9_and_see_a_new_epoch);
    tcase_add_test(tests, a_killed_recording_replays_to_the_same_predictions);
    tcase_add_test(tests, the_service_manager_hears_ready_watchdog_reload_and_stop);
}
