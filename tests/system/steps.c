/* The ids, texts, chances and frames of steps, through the programs and real sockets. */
#include "base/label.h"
#include "tests/support/rig.h"

#include <gep/client.h>

#include <signal.h>

#define LABELS "%labels a b c d e x\n%fps 10\n"
#define B_TWICE LABELS "S -> 'a' 'b' 'c' 'b' 'd' 'e'\n"

/* Each action lasts 4 s, and its boundaries may be placed half a second off. */
enum { STEP_FRAMES = 40, SLACK_FRAMES = 5 };

static rig *start_with(const char *model) {
    return rig_start(format("--model %s", save("m.gep", model)));
}

/* Returns the last prediction. */
static json_t *perform(const rig *r, const char *labels) {
    json_t *prediction = NULL;
    for (; *labels; labels++) {
        rig_act(r, "cam", *labels, STEP_FRAMES, "");
        for (int i = 0; i < STEP_FRAMES; i++)
            prediction = expect(r->subscriber, "prediction/cam/");
    }
    return prediction;
}

static json_t *end_stream(const rig *r) {
    send_json(r->ingest, "{'stream': 'cam', 'end': true}");
    return expect(r->subscriber, "episode/cam/");
}

static json_t *plan_of(const rig *r) {
    return rig_ask(r, "{'op': 'plan', 'stream': 'cam'}");
}

/* The item of a list that is the `nth`, from 1, to have this value under this key. */
static json_t *nth_with(const json_t *list, int nth, const char *key, const char *value) {
    for (size_t i = 0; i < json_array_size(list); i++)
        if (strcmp(text_at(json_array_get(list, i), key), value) == 0 && --nth == 0)
            return json_array_get(list, i);
    ck_abort_msg("too few items have the %s '%s'", key, value);
}

static json_t *nth_step(const json_t *body, int nth, const char *label) {
    return nth_with(at(body, "steps"), nth, "label", label);
}

static json_t *step_by_id(const json_t *body, const char *id) {
    return nth_with(at(body, "steps"), 1, "id", id);
}

static json_t *mistake_of_kind(const json_t *body, const char *kind) {
    return nth_with(at(body, "mistakes"), 1, "kind", kind);
}

/* `place` counts the actions that were performed before it. */
static void assert_seen(const json_t *step, int place) {
    ck_assert_str_eq(text_at(step, "state"), "done");
    ck_assert_double_gt(number_at(step, "done"), 0.5);
    assert_near(number_at(step, "start"), place * STEP_FRAMES, SLACK_FRAMES);
    assert_near(number_at(step, "end"), (place + 1) * STEP_FRAMES, SLACK_FRAMES);
}

static void assert_unseen(const json_t *step, const char *state) {
    ck_assert_str_eq(text_at(step, "state"), state);
    ck_assert_int_eq(json_typeof(at(step, "start")), JSON_NULL);
    ck_assert_int_eq(json_typeof(at(step, "end")), JSON_NULL);
}

START_TEST(a_checklist_gives_each_step_an_id_a_text_a_chance_and_frames) {
    rig *r = start_with(B_TWICE);
    perform(r, "abc");
    json_t *plan = plan_of(r);
    ck_assert_str_eq(text_at(nth_step(plan, 1, "a"), "text"), "a");
    ck_assert_str_ne(text_at(nth_step(plan, 1, "b"), "id"), text_at(nth_step(plan, 2, "b"), "id"));
    assert_seen(nth_step(plan, 1, "a"), 0);
    assert_seen(nth_step(plan, 1, "b"), 1);
    assert_unseen(nth_step(plan, 2, "b"), "ready");
    ck_assert_double_lt(number_at(nth_step(plan, 2, "b"), "done"), 0.5);

    perform(r, "bde");
    json_t *episode = end_stream(r);
    assert_seen(step_by_id(episode, text_at(nth_step(plan, 1, "b"), "id")), 1);
    assert_seen(step_by_id(episode, text_at(nth_step(plan, 2, "b"), "id")), 3);
}
END_TEST

START_TEST(each_round_of_a_loop_has_steps_of_its_own) {
    rig *r = start_with(LABELS "S -> 'a' ('b' 'c')+ 'd'\n");
    perform(r, "abc");
    const char *first = text_at(nth_step(plan_of(r), 1, "b"), "id");
    perform(r, "bcd");
    json_t *episode = end_stream(r);
    assert_seen(step_by_id(episode, first), 1);
    assert_seen(nth_step(episode, 2, "b"), 3);
    ck_assert_str_ne(text_at(nth_step(episode, 2, "b"), "id"), first);
}
END_TEST

START_TEST(a_forgotten_step_has_one_id_in_every_message) {
    rig *r = start_with(FIVE_STEPS);
    void *mistakes = socket_to(ZMQ_SUB, "ipc://out");
    zmq_setsockopt(mistakes, ZMQ_SUBSCRIBE, "mistake/", strlen("mistake/"));
    zmq_setsockopt(mistakes, ZMQ_SUBSCRIBE, "status/", strlen("status/"));
    expect(mistakes, "status/");
    json_t *prediction = perform(r, "abde");
    json_t *plan = plan_of(r);
    json_t *episode = end_stream(r);
    const char *id = text_at(nth_step(plan, 1, "c"), "id");

    json_t *news = NULL;
    do
        news = expect(mistakes, "mistake/cam/");
    while (strcmp(text_at(news, "label"), "c") != 0);
    ck_assert_str_eq(text_at(news, "step"), id);
    ck_assert_str_eq(text_at(nth_with(at(plan, "mistakes"), 1, "label", "c"), "step"), id);
    ck_assert_str_eq(text_at(nth_with(at(episode, "mistakes"), 1, "label", "c"), "step"), id);
    assert_unseen(step_by_id(episode, id), "skipped");
    ck_assert_double_lt(number_at(step_by_id(episode, id), "done"), 0.5);
    ck_assert_double_gt(number_at(nth_with(at(prediction, "skipped"), 1, "label", "c"), "p"), 0.5);
    ck_assert_double_gt(number_at(nth_with(at(episode, "skipped"), 1, "label", "c"), "p"), 0.5);
}
END_TEST

START_TEST(an_extra_action_is_about_no_step) {
    rig *r = start_with(FIVE_STEPS);
    perform(r, "abxcde");
    ck_assert_int_eq(json_typeof(at(mistake_of_kind(end_stream(r), "extra"), "step")), JSON_NULL);
}
END_TEST

/* Performs B_TWICE without its second `b`, and returns that step's id. */
static const char *forget_second_b(const rig *r) {
    perform(r, "abcde");
    return text_at(nth_step(plan_of(r), 2, "b"), "id");
}

/* A frame follows the tell through the same socket, so its prediction shows that both are in. */
static json_t *plan_after_tell(const rig *r, const char *key, const char *id, char label) {
    send_json(r->ingest, format("{'stream': 'cam', 'tell': {'%s': '%s'}}", key, id));
    rig_act(r, "cam", label, 1, "");
    expect(r->subscriber, "prediction/cam/");
    return plan_of(r);
}

START_TEST(gep_tell_takes_an_id_and_a_recording_keeps_it) {
    rig *r = start_with(B_TWICE);
    pid_t recorder = spawn(GEP " record r.jsonl" ENDPOINTS " 2>said");
    await_text("said", "recording");
    expect(r->subscriber, "status/");
    expect(r->subscriber, "status/");
    const char *id = forget_second_b(r);
    output_of(format(GEP " tell cam done '%s'" ENDPOINTS, id));
    json_t *episode = end_stream(r);
    assert_unseen(step_by_id(episode, id), "done");
    assert_near(number_at(step_by_id(episode, id), "done"), 1, 0.01);
    ck_assert_uint_eq(json_array_size(at(episode, "mistakes")), 0);

    await_text("r.jsonl", "\"end\"");
    await(recorder, SIGINT);
    json_t *replayed = json_of(output_of(GEP " parse --json --model m.gep r.jsonl"));
    assert_unseen(step_by_id(at(replayed, "episodes.0"), id), "done");
}
END_TEST

START_TEST(not_done_by_id_takes_back_that_step_alone) {
    rig *r = start_with(B_TWICE);
    perform(r, "abcbd");
    const char *first = text_at(nth_step(plan_of(r), 1, "b"), "id");
    json_t *plan = plan_after_tell(r, "not_done", first, 'd');
    ck_assert_double_lt(number_at(step_by_id(plan, first), "done"), 0.5);
    assert_seen(nth_step(plan, 2, "b"), 3);
}
END_TEST

START_TEST(the_id_of_the_longest_label_can_be_told) {
    const char *label = format("%0*d", MAX_NAME, 7);
    rig *r = start_with(
        format("%%labels a '%s' c d e x\n%%fps 10\nS -> 'a' '%s' 'c' 'd' 'e'\n", label, label));
    perform(r, "acd");
    const char *id = text_at(nth_step(plan_of(r), 1, label), "id");
    assert_unseen(step_by_id(plan_after_tell(r, "done", id, 'd'), id), "done");
}
END_TEST

START_TEST(an_unknown_id_is_refused_under_its_own_name) {
    rig *r = start_with(FIVE_STEPS);
    perform(r, "a");
    finished refused = shell(GEP " tell cam done 'sweep#2'" ENDPOINTS);
    ck_assert_int_eq(refused.status, 1);
    assert_has(refused.err, "sweep#2");
    ck_assert_str_eq(text_at(expect(r->subscriber, "error/cam/"), "code"), "bad_value");

    send_json(r->ingest, format("{'stream': 'cam', 'tell': {'done': '%0*d#2'}}", MAX_NAME, 7));
    ck_assert_str_eq(text_at(expect(r->subscriber, "error/cam/"), "code"), "bad_value");
}
END_TEST

static void free_client(void *client) {
    gep_client_free(client);
}

START_TEST(the_c_client_reads_an_id_and_tells_it) {
    rig *r = start_with(B_TWICE);
    const char *id = forget_second_b(r);
    gep_client *client = NULL;
    const gep_message *plan = NULL;
    MUST(gep_client_new(&client, &error));
    later(free_client, client);
    MUST(gep_client_set(client, "ingest", "ipc://in", &error));
    MUST(gep_client_set(client, "publish", "ipc://out", &error));
    MUST(gep_client_set(client, "control", "ipc://control", &error));
    MUST(gep_client_request(client, "plan", "cam", 20, &plan, &error));
    ck_assert_pstr_eq(gep_message_text(plan, "mistakes.0.step"), id);
    MUST(gep_client_tell(client, "cam", "done", gep_message_text(plan, "mistakes.0.step"), &error));
    MUST(gep_client_flush(client, 20, &error));
    assert_unseen(step_by_id(end_stream(r), id), "done");
}
END_TEST

static const char *recording_of(const char *labels) {
    const char *lines = "";
    for (; *labels; labels++)
        for (int i = 0; i < STEP_FRAMES; i++)
            lines = format("%s{\"stream\": \"cam\", \"label\": \"%c\"}\n", lines, *labels);
    return save("r.jsonl", lines);
}

START_TEST(gep_parse_shows_the_final_checklist) {
    save("m.gep", FIVE_STEPS);
    recording_of("abde");
    json_t *episode =
        at(json_of(output_of(GEP " parse --json --model m.gep r.jsonl")), "episodes.0");
    const char *id = text_at(mistake_of_kind(episode, "missing"), "step");
    ck_assert_str_eq(text_at(step_by_id(episode, id), "label"), "c");
    assert_seen(nth_step(episode, 1, "d"), 2);

    const char *readable = output_of(GEP " parse --model m.gep r.jsonl");
    assert_has(readable,
               format("  done      100%%  %s ", text_at(nth_step(episode, 1, "d"), "id")));
    assert_has(readable, format("  skipped     0%%  %s\n", id));
    assert_has(readable, format("%%, step %s\n", id));

    json_t *last = json_of(output_of(GEP " parse --online --model m.gep r.jsonl | tail -n 1"));
    ck_assert_double_gt(number_at(last, "skipped.0.p"), 0.5);
}
END_TEST

START_TEST(an_exact_parse_has_no_checklist) {
    save("m.gep", FIVE_STEPS);
    recording_of("abcde");
    json_t *parsed = json_of(output_of(GEP " parse --exact --json --model m.gep r.jsonl"));
    ck_assert_uint_eq(json_array_size(at(parsed, "episodes.0.steps")), 0);
    ck_assert_ptr_null(strstr(output_of(GEP " parse --exact --model m.gep r.jsonl"), "checklist"));
}
END_TEST

/* A watcher is there once it has printed an error. */
static void await_watcher(const rig *r, const char *output) {
    do
        send_json(r->ingest, "{'stream': 'cam'}");
    while (shell(format("sleep 0.05; grep -q error %s", output)).status != 0);
}

/* With `x` as the background, the pause outlasts `%rest` and so ends the episode. */
#define WITH_PAUSES LABELS "%background x\nS -> 'a' 'b' 'c' 'd' 'e'\n"
#define WORK_THEN_PAUSE "abcdexxxx"

START_TEST(a_trailing_pause_is_published_as_an_empty_episode) {
    rig *r = start_with(WITH_PAUSES);
    output_of(format(GEP " send --fast --stream cam %s" ENDPOINTS, recording_of(WORK_THEN_PAUSE)));
    json_t *work = expect(r->subscriber, "episode/cam/");
    json_t *pause = expect(r->subscriber, "episode/cam/");
    ck_assert_int_eq(json_typeof(at(work, "empty")), JSON_FALSE);
    ck_assert_int_eq(json_typeof(at(pause, "empty")), JSON_TRUE);
    ck_assert_str_eq(text_at(pause, "reason"), "end");

    json_t *parsed = json_of(output_of(GEP " parse --json --model m.gep r.jsonl"));
    ck_assert_int_eq(json_typeof(at(parsed, "episodes.1.empty")), JSON_TRUE);
    ck_assert_str_eq(output_of(GEP " parse --model m.gep r.jsonl | grep -c ^episode"), "1\n");
}
END_TEST

START_TEST(gep_watch_hides_an_empty_episode_from_people_but_not_from_programs) {
    rig *r = start_with(WITH_PAUSES);
    const char *watch = GEP " watch --once" ENDPOINTS;
    pid_t lines = spawn(format("%s >lines", watch));
    pid_t json = spawn(format("%s --json >json", watch));
    pid_t drawn =
        spawn(format("env TERM=xterm script -qec '%s' /dev/null </dev/null >drawn", watch));
    await_watcher(r, "lines");
    await_watcher(r, "json");
    await_watcher(r, "drawn");
    perform(r, WORK_THEN_PAUSE);
    send_json(r->ingest, "{'stream': 'cam', 'end': true}");
    ck_assert_int_eq(await(lines, 0), 0);
    ck_assert_int_eq(await(json, 0), 0);
    ck_assert_int_eq(await(drawn, 0), 0);

    assert_has(load("lines"), "complete (finished)");
    ck_assert_ptr_null(strstr(load("lines"), "(end)"));
    assert_has(load("drawn"), "complete (finished)");
    ck_assert_ptr_null(strstr(load("drawn"), "(end)"));
    ck_assert_int_eq(json_typeof(at(json_of(output_of("tail -n 1 json")), "empty")), JSON_TRUE);
}
END_TEST

START_TEST(gep_watch_gives_the_id_of_a_mistaken_step) {
    rig *r = start_with(B_TWICE);
    spawn(GEP " watch" ENDPOINTS " >lines");
    await_watcher(r, "lines");
    await_text("lines", format(", step %s\n", forget_second_b(r)));
}
END_TEST

TESTS(a_checklist_gives_each_step_an_id_a_text_a_chance_and_frames,
      each_round_of_a_loop_has_steps_of_its_own, a_forgotten_step_has_one_id_in_every_message,
      an_extra_action_is_about_no_step, gep_tell_takes_an_id_and_a_recording_keeps_it,
      not_done_by_id_takes_back_that_step_alone, the_id_of_the_longest_label_can_be_told,
      an_unknown_id_is_refused_under_its_own_name, the_c_client_reads_an_id_and_tells_it,
      gep_parse_shows_the_final_checklist, an_exact_parse_has_no_checklist,
      a_trailing_pause_is_published_as_an_empty_episode,
      gep_watch_hides_an_empty_episode_from_people_but_not_from_programs,
      gep_watch_gives_the_id_of_a_mistaken_step)
