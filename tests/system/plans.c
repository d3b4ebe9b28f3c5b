/* Detections with a span, learned partial orders and task graphs. */
#include "tests/support/rig.h"

#define FIGURE_4 "%fps 1\nA -> 'a' 'b' | 'a' 'b' A"

static const char *sentence_of(const char *model, const char *table, const char *flags) {
    json_t *parse = json_of(output_of(format(GEP " parse --json --model %s %s %s",
                                             save("m.gep", model), save("d.csv", table), flags)));
    const char *joined = "";
    for (size_t i = 0; i < json_array_size(at(parse, "sentence")); i++)
        joined = format("%s%s", joined, text_at(parse, format("sentence.%zu", i)));
    return joined;
}

/* Ivanov and Bobick's Figure 3: samples 1, 3 and 5 spell acb, and 1, 2 and 4 spell abc. The third
 * holds two symbols at once. Whichever is likelier wins, and the rest is passed over. */
START_TEST(figure_3_skips_spurious_detections) {
    const char *model = "%fps 1\nA -> 'a' 'b' 'c' | 'a' 'c' 'b'";
    for (int plain = 0; plain < 2; plain++)
        for (int first = 0; first < 2; first++) {
            double abc = first ? 0.8 : 0.5, acb = first ? 0.5 : 0.8;
            const char *rows = format(
                "label,start,end,p\na,0,1,0.9\nb,1,2,%g\nc,2,3,%g\na,2,3,0.3\nc,3,4,%g\nb,4,5,%g\n",
                abc, acb, abc, acb);
            ck_assert_str_eq(sentence_of(model, rows, plain ? "--plain" : ""),
                             first ? "abc" : "acb");
        }
}
END_TEST

/* Their Figure 4: six detections in the order ababab, of which the middle two overlap the others.
 */
START_TEST(figure_4_forbids_or_penalises_overlap) {
    const char *table = "Likelihood;Label;t0;t1\n0,9;a;0;10\n0,9;b;10;20\n0,8;a;14;24\n0,8;b;18;"
                        "27\n0,9;a;20;30\n0,9;b;30;40\n";
    ck_assert_str_eq(sentence_of(FIGURE_4, table, ""), "abab");
    ck_assert_str_eq(sentence_of(FIGURE_4, table, "--plain"), "abab");
    ck_assert_str_eq(sentence_of(FIGURE_4, table, "--overlap 2"), "abab");
    ck_assert_str_eq(sentence_of(FIGURE_4, table, "--overlap 1000"), "ababab");
    table = "label,start,end,p\na,0,11,0.9\nb,10,20,0.8\n";
    ck_assert_str_eq(sentence_of(FIGURE_4, table, "--plain"), "a");
    ck_assert_str_eq(sentence_of(FIGURE_4, table, "--plain --overlap 2"), "ab");
}
END_TEST

START_TEST(detections_give_the_same_topics) {
    rig *r = rig_start(
        format("--plain --model %s", save("m.gep", "%fps 2\nS -> 'a' 'b' [1] | 'b' [3]")));
    send_json(r->ingest, "{'stream': 's', 'detections': [{'label': 'a', 'start': 1, 'end': 3, 'p': "
                         "0.8}, {'label': 1, 'start': 2, 'end': 3, 'p': 0.25}]}");
    json_t *p = expect(r->subscriber, "prediction/s/");
    /* Odds times grammar times 2 labels: a has 4 x 1/4 x 2, b has 1/3 x 3/4 x 2, neither has 1. */
    assert_near(number_at(p, "current.probs.0"), 2 / 3.5, 1e-6);
    assert_near(number_at(p, "next.end"), 0.5 / 3.5, 1e-6);
    ck_assert(number_at(p, "frame") == 5 && number_at(p, "current.since") == 2 &&
              *text_at(p, "future.0.label") == 'b');
    ck_assert_str_eq(text_at(p, "parse.path.0"), "S");
    rig_frame(r, "s", (float[]){1, 0}, 2, "");
    assert_has(text_at(expect(r->subscriber, "error/s/"), "message"), "has had detections");
    send_json(r->ingest, "{'stream': 's', 'detections': [{'label': 'b', 'start': 5, 'end': 4}]}");
    assert_has(text_at(expect(r->subscriber, "error/s/"), "message"), "from 5 to 4");
    send_json(r->ingest, "{'stream': 's', 'time': 7, 'end': true, 'detections': [{'label': 'b', "
                         "'start': 4, 'end': 6}]}");
    static const char *const segments[] = {"nil 0 2", "a 2 6", "nil 6 8", "b 8 12", "nil 12 14"};
    for (size_t i = 0; i < COUNT_OF(segments); i++) {
        json_t *s = expect(r->subscriber, "segment/s/");
        ck_assert_str_eq(
            format("%s %g %g", text_at(s, "label"), number_at(s, "start"), number_at(s, "end")),
            segments[i]);
    }
    ck_assert(number_at(expect(r->subscriber, "episode/s/"), "complete") == 1);
}
END_TEST

START_TEST(detections_go_on_from_one_activity_to_the_next) {
    rig *r = rig_start(format("--background x --model %s", save("m.gep", FIVE_STEPS)));
    output_of(
        "(echo label start end p; for i in $(seq 0 199); do set -- a b c d e; shift $((i % 5));"
        "[ $i = 52 ] || echo $1 $((i * 4)) $((i * 4 + 3)) 0.95; echo e $((i * 4 + 1)) $((i * 4 + "
        "2)) 0.3; done) >d.csv");
    output_of(GEP " send --fast d.csv" ENDPOINTS);
    for (int i = 0; i < 40; i++) {
        json_t *episode = expect(r->subscriber, "episode/d/");
        ck_assert(number_at(episode, "complete") == 1 &&
                  json_array_size(at(episode, "skipped")) == (i == 10));
    }
}
END_TEST

START_TEST(a_partial_order_is_induced_from_transcripts) {
    save("known.gep",
         "S -> { 'a' 'b' 'c' 'd' E 'f' 'g' : 'a' < 'c', 'b' < 'c', 'c' < 'd' }\nE -> 'e' |");
    output_of(GEP " sample --model known.gep --count 100 >corpus.txt");
    ck_assert_str_eq(
        text_at(json_of(output_of(GEP " learn --method auto --json --truth corpus.txt -o m.gep")),
                "method"),
        "order");
    ck_assert_str_eq(output_of("grep -oE \"'.'( < '.')+\" m.gep | sort | tr -d \"' \\n\""),
                     "a<c<db<c");
    assert_has(load("m.gep"), "Maybe_e -> 'e' [0.");
    assert_has(output_of(GEP " learn --grammar known.gep --truth corpus.txt"),
               format("E -> 'e' [%.3s", strstr(load("m.gep"), "Maybe_e -> 'e' [") + 16));
}
END_TEST

START_TEST(a_task_graph_is_imported) {
    save("tea.json", "{\"steps\": {\"0\": \"START\", \"1\": \"boil it\", \"2\": \"stir\", \"3\": "
                     "\"it's hot\", \"4\": \"stir\", \"5\": \"END\"},"
                     " \"edges\": [[0, 1], [1, 3], [2, 3], [3, 4], [4, 5]]}");
    output_of(GEP " learn --task-graph tea.json -o m.gep");
    json_t *p =
        json_of(output_of(GEP " prefix --json --model m.gep stir 'boil it' \"it's hot\" stir"));
    ck_assert(number_at(p, "sentence") == 0.5 && number_at(p, "goals.tea") == 1);
    finished f = shell(
        format(GEP " learn --task-graph %s",
               save("loop.json", "{\"steps\": [\"x\", \"y\"], \"edges\": [[0, 1], [1, 0]]}")));
    ck_assert(f.status == 1 && strstr(f.err, "loop.json") && strstr(f.err, "x < y"));
}
END_TEST

TESTS(figure_3_skips_spurious_detections, figure_4_forbids_or_penalises_overlap,
      detections_give_the_same_topics, detections_go_on_from_one_activity_to_the_next,
      a_partial_order_is_induced_from_transcripts, a_task_graph_is_imported)
