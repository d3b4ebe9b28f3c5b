/* The gep commands, the examples and the demo. */
#include "clients/cli/program.h"
#include "tests/support/rig.h"

#include <signal.h>
#include <unistd.h>

#define FIGURE_6 "%labels 0 1 +\nR -> N [0.4] | N '+' N [0.6]\nN -> '0' [0.3] | '1' [0.7]\n"
#define FIGURE_6_FRAMES "0,1,+\n.8,.1,.1\n.8,.1,.1\n.1,.1,.8\n.1,.8,.1\n.1,.8,.1\n"

START_TEST(prefix_and_exact_parse_print_json) {
    save("m.gep", FIGURE_6);
    json_t *p = json_of(output_of(GEP " prefix --json --model m.gep 1 +"));
    assert_near(number_at(p, "prefix"), 0.42, 1e-9);
    assert_near(number_at(p, "next.1"), 0.7, 1e-9);
    p = json_of(output_of(GEP " prefix --json --model m.gep + nonsense"));
    ck_assert(number_at(p, "prefix") == 0 && number_at(p, "sentence") == 0 &&
              number_at(p, "end") == 0);
    p = json_of(output_of(
        format(GEP " parse --exact --json --model m.gep %s", save("f.csv", FIGURE_6_FRAMES))));
    ck_assert(json_equal(at(p, "sentence"), json_of("['0', '+', '1']")));
    assert_near(exp(number_at(p, "log_p")), 0.053545, 1e-6);
    ck_assert_str_eq(text_at(p, "tree.children.2.children.0.symbol"), "1");
    p = json_of(output_of(GEP " parse --exact --no-prior --json --model m.gep - <f.csv"));
    assert_near(exp(number_at(p, "log_p")), 0.42496, 1e-6);
}
END_TEST

START_TEST(exit_status_tells_bad_data_from_bad_usage) {
    finished f = shell(format(GEP " check %s", save("bad.gep", "S -> T")));
    ck_assert(f.status == 1 && string_starts(f.err, "bad.gep:1:6: T is undefined"));
    ck_assert_int_eq(shell(GEPD " --model bad.gep").status, 1);
    f = shell(GEP " parse --modle x y");
    ck_assert(f.status == 2 && strstr(f.err, "did you mean 'model'"));
    ck_assert(shell(GEP " dance").status == 2 && shell(GEP " parse").status == 2 &&
              shell(GEPD).status == 2);
    f = shell(format(GEP " check %s", save("m.gep", "S -> 'a'\nT -> 'a'")));
    ck_assert(f.status == 0 && strstr(f.err, "T is unreachable"));
    f = shell(format(GEP " parse --model m.gep %s", save("f.jsonl", "[1]\n\n[-1]\n")));
    ck_assert(f.status == 1 && strstr(f.err, "f.jsonl:3: probs: the value for 'a' is negative"));
}
END_TEST

START_TEST(commands_say_that_no_daemon_is_there) {
    static const char *const commands[] = {"status", "watch", "send f.csv", "record r.jsonl"};
    save("f.csv", "0.5,0.5\n");
    finished f = shell(format(GEP " %s" ENDPOINTS, commands[_i]));
    ck_assert(f.status == 1 && strstr(f.err, "no daemon answers at ipc://"));
    ck_assert_double_lt(CONNECT_SECONDS, 2);
}
END_TEST

START_TEST(send_takes_a_pipe_as_it_comes_and_reports_refusals) {
    rig *r = rig_start(format("--model %s", save("m.gep", "S -> 'a' 'b'")));
    /* The second line is written only after the first one's prediction has been seen. */
    pid_t pipeline =
        spawn("(echo '[1, 0]'; while [ ! -e seen ]; do sleep 0.01; done; echo '{\"probs\": [0, "
              "0]}') | " GEP " send - --stream live" ENDPOINTS " 2>errors");
    expect(r->subscriber, "prediction/live/");
    save("seen", "");
    ck_assert_int_eq(await(pipeline, 0), 1);
    assert_has(load("errors"), "all zero");
    ck_assert_str_eq(text_at(expect(r->subscriber, "episode/live/"), "reason"), "end");
}
END_TEST

START_TEST(send_orders_columns_and_loses_nothing_with_only_ingest) {
    rig *r = rig_start(format("--model %s", save("m.gep", "S -> 'a' | 'b'")));
    output_of("(echo time,B,A; seq 8000 | sed 's/$/,0.9,0.1/') >f.csv");
    output_of(GEP " send f.csv --fast --ingest ipc://in");
    ck_assert_str_eq(text_at(expect(r->subscriber, "segment/f/"), "label"), "b");
    ck_assert(number_at(expect(r->subscriber, "episode/f/"), "end") == 8000);
    assert_has(output_of(GEP " status" ENDPOINTS), "frames    8000");
}
END_TEST

START_TEST(the_demo_shows_lines_in_a_pipe_and_colour_on_a_terminal) {
    const char *demo = "GEP_BIN=" BIN_DIR " " SOURCE_DIR "/clients/examples/demo.sh --speed 100";
    const char *lines = output_of(demo);
    assert_has(lines, "simulated");
    assert_has(lines, "http://127.0.0.1:");
    assert_has(lines, "now pour_water");
    assert_has(lines, "Tea, complete (finished)");
    assert_has(lines, "mistake missing return_milk");
    ck_assert(!strchr(lines, '\033'));
    const char *drawn = output_of(format(
        "TERM=xterm NO_COLOR= ; unset NO_COLOR; export TERM; script -qec '%s' /dev/null </dev/null",
        demo));
    assert_has(drawn, "\033[38;5;16;48;5;");
    assert_has(drawn, "| next seconds");
    assert_has(drawn, "missing: return_milk");
}
END_TEST

START_TEST(the_examples_run) {
    output_of(GEP " sample --frames --seed 3 --model " KITCHEN " >k.csv");
    assert_has(output_of(BIN_DIR "/example-embed " KITCHEN " k.csv"),
               "add_teabag, then pour_water");
    rig *r = rig_start("--model " KITCHEN);
    pid_t robot = spawn(BIN_DIR "/example-subscribe k ipc://out >robot");
    await_text("robot", "connected");
    expect(r->subscriber, "status/");
    output_of(GEP " send k.csv --fast" ENDPOINTS);
    ck_assert_int_eq(await(robot, 0), 0);
    assert_has(load("robot"), "get ready for pour_water");
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, commands_say_that_no_daemon_is_there, 0, 4);
    tcase_add_test(tests, prefix_and_exact_parse_print_json);
    tcase_add_test(tests, exit_status_tells_bad_data_from_bad_usage);
    tcase_add_test(tests, send_takes_a_pipe_as_it_comes_and_reports_refusals);
    tcase_add_test(tests, send_orders_columns_and_loses_nothing_with_only_ingest);
    tcase_add_test(tests, the_demo_shows_lines_in_a_pipe_and_colour_on_a_terminal);
    tcase_add_test(tests, the_examples_run);
}
