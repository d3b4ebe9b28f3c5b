/* Learned plans, mistakes and corrections, through the programs and real sockets. */
#include "tests/support/rig.h"

#include <signal.h>
#include <unistd.h>

static void *subscribe_to(rig *r, const char *topic) {
    void *socket = socket_to(ZMQ_SUB, "ipc://out");
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, topic, strlen(topic));
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "status/", strlen("status/"));
    expect(socket, "status/");
    rig_ask(r, "{'op': 'status'}");
    return socket;
}

static void act(const rig *r, const char *labels) {
    for (; *labels; labels++)
        rig_act(r, "cam", *labels, 40, "");
}

START_TEST(the_new_topics_are_sent_only_when_asked_for_by_name) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    act(r, "abde");
    send_json(r->ingest, "{'stream': 'cam', 'end': true}");
    json_t *m = NULL;
    do {
        m = receive(r->subscriber, 5000);
        ck_assert(m && !strstr(text_at(m, "topic"), "plan/") &&
                  !strstr(text_at(m, "topic"), "mistake/"));
    } while (!string_starts(text_at(m, "topic"), "episode/"));
    ck_assert_str_eq(text_at(m, "mistakes.0.label"), "c");
    assert_near(number_at(m, "mistakes.0.frame"), 80, 2);

    void *mistakes = subscribe_to(r, "mistake/cam/"), *plans = subscribe_to(r, "plan/");
    act(r, "acb");
    ck_assert_str_eq(text_at(expect(plans, "plan/cam/"), "steps.0.state"), "current");
    m = expect(mistakes, "mistake/cam/");
    ck_assert(strcmp(text_at(m, "kind"), "missing") == 0 && json_is_false(at(m, "withdrawn")));
    ck_assert_str_eq(text_at(expect(mistakes, "mistake/"), "other"), "b");
    ck_assert(number_at(expect(mistakes, "mistake/"), "withdrawn") == 1);
}
END_TEST

START_TEST(a_tell_is_applied_refused_recorded_and_replayed) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    pid_t recorder = spawn(GEP " record r.jsonl" ENDPOINTS " 2>said");
    await_text("said", "recording");
    expect(r->subscriber, "status/");
    expect(r->subscriber, "status/");
    send_json(r->ingest, "{'stream': 'cam', 'tell': {'goal': 'S'}}");
    rig_act(r, "cam", 'a', 80, "'fps': 20");
    act(r, "cc");
    while (number_at(expect(r->subscriber, "prediction/"), "frame") < 159)
        continue;
    ck_assert(number_at(rig_ask(r, "{'op': 'latest', 'stream': 'cam'}"), "fps") == 20);
    ck_assert_str_eq(text_at(rig_ask(r, "{'op': 'plan', 'stream': 'cam'}"), "steps.1.state"),
                     "skipped");
    output_of(GEP " tell cam done b" ENDPOINTS);
    ck_assert_str_eq(text_at(rig_ask(r, "{'op': 'plan', 'stream': 'cam'}"), "steps.1.state"),
                     "done");
    finished refused = shell(GEP " tell cam not_done b" ENDPOINTS);
    ck_assert(refused.status == 1 && strstr(refused.err, "contradicts"));
    ck_assert_str_eq(text_at(expect(r->subscriber, "error/cam/"), "code"), "impossible");
    rig_act(r, "cam", 'c', 1, "'tell': {'done': 'y'}");
    ck_assert_str_eq(text_at(expect(r->subscriber, "error/cam/"), "code"), "bad_value");
    send_json(r->ingest, "{'stream': 'cam', 'tell': {'did': 'b'}}");
    ck_assert_str_eq(text_at(expect(r->subscriber, "error/cam/"), "code"), "bad_message");
    rig_act(r, "cam", 'c', 1, "'tell': {'now': 'd'}");
    json_t *told = expect(r->subscriber, "prediction/");
    ck_assert(number_at(told, "frame") == 160 && strcmp(text_at(told, "current.label"), "d") == 0);
    act(r, "ddee");
    send_json(r->ingest, "{'stream': 'cam', 'end': true}");
    ck_assert(json_array_size(at(expect(r->subscriber, "episode/"), "mistakes")) == 0);
    await_text("r.jsonl", "\"end\"");
    await(recorder, SIGINT);
    ck_assert(!strstr(load("said"), "may differ"));

    json_t *replayed = json_of(output_of(GEP " parse --json --model m.gep r.jsonl"));
    ck_assert(json_array_size(at(replayed, "episodes.0.mistakes")) == 0);
    output_of(GEP " send --fast r.jsonl" ENDPOINTS);
    ck_assert(json_array_size(at(expect(r->subscriber, "episode/"), "mistakes")) == 0);
    assert_has(output_of("grep -v '\"done\"' r.jsonl | " GEP " parse --model m.gep -"),
               "missing b");
}
END_TEST

/* Simulated people who follow known rules. One in ten forgets a step, and one in ten swaps two. */
static const char *careless_corpus(const char *rules) {
    const gep_model *model = model_of(rules, NULL);
    const char *corpus = "";
    uint64_t seed = 3;
    for (int v = 0; v < 120; v++) {
        int32_t steps[100];
        size_t count = 0;
        MUST(gep_model_sample(model, &seed, steps, COUNT_OF(steps), &count, &error));
        size_t i = random_below(&seed, count - 1), forgotten = v % 10 == 0 ? i : count;
        for (size_t j = 0; j < count; j++) {
            size_t swapped = v % 10 == 5 && j - i < 2 ? 2 * i + 1 - j : j;
            corpus = j == forgotten
                         ? corpus
                         : format("%s %s", corpus, gep_model_label(model, steps[swapped]));
        }
        corpus = format("%s\n", corpus);
    }
    return save("corpus.txt", corpus);
}

START_TEST(a_plan_is_recovered_from_careless_people) {
    careless_corpus(
        "S -> A | B\n"
        "A -> 'take_cup' ('add_tea' | 'add_cocoa') 'pour_water' ('take_milk' 'pour_milk')? "
        "'stir'+0.4 'drink_cup'\n"
        "B -> 'take_bread' ('cut_bread' 'toast_bread')+ { 'add_jam' 'add_butter' } 'eat_bread'");
    const char *learned = output_of(GEP " learn --truth corpus.txt");
    assert_has(learned, "%format 2\n");
    assert_has(learned, "Cup -> 'take_cup' ( 'add_");
    assert_has(learned, " 'pour_water' Milk?");
    assert_has(learned, "Milk -> 'take_milk' 'pour_milk'\n");
    assert_has(learned, "Bread -> 'take_bread' ( 'cut_bread' 'toast_bread' )+");
    const gep_model *rules = model_of(learned, "plain=true");
    ck_assert(gep_model_goal_count(rules) == 2 && gep_model_rule_count(rules) == 5);
    ck_assert(prefix_of(rules, "take_cup add_cocoa pour_water stir stir drink_cup")->sentence > 0);
    ck_assert(prefix_of(rules, "take_bread cut_bread toast_bread add_butter add_jam eat_bread")
                  ->sentence > 0);
    ck_assert(prefix_of(rules, "take_cup pour_water")->prefix == 0);
    ck_assert(prefix_of(model_of(learned, NULL), "take_cup pour_water")->prefix > 0);

    save("m.gep", learned);
    const char *drawn = output_of(GEP " draw m.gep --goal Cup | dot -Tplain");
    ck_assert(strstr(drawn, "take_milk") && strstr(drawn, "dashed") && !strstr(drawn, "bread"));
    assert_has(output_of(GEP " draw m.gep --rules | dot -Tplain"), "interleave");
    assert_has(output_of(GEP " learn --truth corpus.txt --grammar m.gep"), "%habit early");
}
END_TEST

/* The rules allow any order, and people go round a, b, c. No weights could say that. */
START_TEST(a_given_grammar_gets_habits_only_where_they_help) {
    save("g.gep", "S -> ('a' | 'b' | 'c')+");
    output_of("for i in $(seq 10); do echo a b c a b c; echo b c a b; done >round.txt");
    const char *learned = output_of(GEP " learn --grammar g.gep --truth round.txt");
    ck_assert(prefix_of(model_of(learned, NULL), "a b c a")->next[1] > 0.9);
    output_of(GEP " sample --model g.gep --count 200 >free.txt");
    ck_assert(!strstr(output_of(GEP " learn --grammar g.gep --truth free.txt"), "%habit"));
}
END_TEST

START_TEST(the_format_2_sample_opens) {
    gep_model *model = NULL;
    MUST(gep_model_load(SOURCE_DIR "/tests/data/format2/model.gep", NULL, &model, &error));
    ck_assert(gep_model_goal_count(model) == 2 && prefix_of(model, "")->next[1] > 0.5);
    gep_model_free(model);
}
END_TEST

TESTS(the_new_topics_are_sent_only_when_asked_for_by_name,
      a_tell_is_applied_refused_recorded_and_replayed, a_plan_is_recovered_from_careless_people,
      a_given_grammar_gets_habits_only_where_they_help, the_format_2_sample_opens)
