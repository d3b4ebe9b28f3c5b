/* Recipes from the command line and in the daemon, and their nesting beside cmark's. */
#include "formats/markdown.h"
#include "tests/support/rig.h"

enum { LISTS = 150, ITEMS = 12, DEEPEST = 4 };

/* An item is indented to its parent's content or up to three columns further, as CommonMark asks.
 */
static void write_list(text *out, int indent, int depth, int *left, uint64_t *seed) {
    static const char *const markers[] = {"-", "*", "+", "1.", "1)"};
    const char *marker = markers[random_below(seed, COUNT_OF(markers))];
    indent += depth ? (int)random_below(seed, 4) : 0;
    do {
        int gap = 1 + (int)random_below(seed, 3), tabs = random_below(seed, 3) ? 0 : indent / 4;
        text_format(out, "%.*s%*s%s%*sstep\n%s", tabs, "\t\t\t\t\t\t\t\t\t\t\t\t",
                    indent - 4 * tabs, "", marker, gap, "", random_below(seed, 4) ? "" : "\n");
        if (--*left > 0 && depth < DEEPEST && random_below(seed, 3) == 0)
            write_list(out, indent + (int)strlen(marker) + gap, depth + 1, left, seed);
    } while (*left > 0 && (!depth || random_below(seed, 3)));
}

START_TEST(lists_nest_as_cmark_has_them) {
    text source = {0}, theirs = {0}, ours = {0};
    for (uint64_t i = 0, seed = 26; i < LISTS; i++) {
        text_put(&source, "\n# Goal\n");
        write_list(&source, 0, 0, &(int){ITEMS}, &seed);
    }
    char kinds[DEEPEST + 2] = {0};
    int depth = 0;
    for (const char *at = output_of(format("cmark %s", save("r.md", source.at)));
         (at = strchr(at, '<')); at++) {
        if (string_starts(at, "<ul") || string_starts(at, "<ol"))
            kinds[depth++] = at[1];
        depth -= string_starts(at, "</ul") || string_starts(at, "</ol");
        if (string_starts(at, "<li"))
            text_format(&theirs, "%c%d ", kinds[depth - 1], depth - 1);
    }
    markdown blocks = {0};
    ck_assert(markdown_read(source.at, &blocks) && blocks.count == (size_t)LISTS * (ITEMS + 1));
    for (const markdown_block *b = blocks.at; b < array_end(&blocks); b++)
        if (b->kind != BLOCK_HEADING)
            text_format(&ours, "%c%d ", b->kind == BLOCK_NUMBERED ? 'o' : 'u', b->depth);
    ck_assert(strcmp(text_string(&ours), text_string(&theirs)) == 0);
    markdown_free(&blocks);
    text_free(&source);
    text_free(&theirs);
    text_free(&ours);
}
END_TEST

#define DRAIN "--labels labels.txt --background idle --fps 2 "

static void save_drain(void) {
    save("labels.txt", "idle\nunplug\ndrain\nscrub\nrefill\n");
    save("steps.txt", "How to clean it\n1) Unplug\n2) Let it run out `drain`\n3) Scrub\n4) Dry "
                      "(wait 4 s)\n5) Refill\n");
}

START_TEST(one_step_on_each_line_is_no_truth) {
    save_drain();
    finished refused = shell(format(GEP " learn " DRAIN "--truth %s",
                                    save("recipe.txt", "unplug\ndrain\nscrub\nrefill\n")));
    ck_assert(refused.status != 0 && !*refused.out);
    assert_has(refused.err, "--grammar");
    assert_has(output_of(GEP " check " DRAIN "steps.txt"),
               "3. scrub\n4. Dry (wait 4 s)\n5. refill");
}
END_TEST

START_TEST(the_daemon_shows_a_recipes_words) {
    save_drain();
    output_of(GEP " learn " DRAIN "--grammar steps.txt -o m.gep");
    rig *r = rig_start(_i ? "--model m.gep" : DRAIN "--model steps.txt");
    send_json(r->ingest, "{'stream': 's', 'label': 'unplug'}");
    send_json(r->ingest, "{'stream': 's', 'end': true}");
    json_t *plan = expect(r->subscriber, "episode/");
    ck_assert_str_eq(text_at(plan, "steps.1.text"), "Let it run out");
    ck_assert_str_eq(text_at(plan, "steps.3.text"), "Dry");
}
END_TEST

/* The classifier of these recordings never says `scrub`. */
static void save_recordings(void) {
    save_drain();
    output_of(
        "mkdir probs said && for v in 1 2 3; do for l in idle unplug drain idle refill idle; do "
        "yes $l | head -$((8 + v)); done >probs/$v.txt; echo unplug drain refill >said/$v.txt; "
        "done");
}

START_TEST(unlabelled_recordings_give_durations_and_name_a_blind_spot) {
    save_recordings();
    finished learned = shell(GEP " learn " DRAIN "--grammar steps.txt --probs probs");
    assert_has(learned.err, "scrub, in 0 of 3 recordings");
    assert_has(learned.out, "%duration drain 5 ");
    assert_has(learned.out, "Task -> 'unplug' 'drain' 'scrub' 'Dry' 'refill'");
}
END_TEST

START_TEST(an_alignment_is_read_as_truth) {
    save_recordings();
    const char *aligned = output_of(
        GEP " parse " DRAIN "--model steps.txt --transcript said/2.txt probs/2.txt | tee 2.csv");
    assert_has(aligned, "2,20,30,drain\n2,30,40,idle\n");
    assert_has(output_of(GEP " learn " DRAIN "--truth 2.csv --probs probs"), "%duration drain 5 ");
    assert_has(output_of(GEP " learn " DRAIN "--truth said --probs probs"), "%duration drain 5 ");
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, lists_nest_as_cmark_has_them);
    tcase_add_test(tests, one_step_on_each_line_is_no_truth);
    tcase_add_loop_test(tests, the_daemon_shows_a_recipes_words, 0, 2);
    tcase_add_test(tests, unlabelled_recordings_give_durations_and_name_a_blind_spot);
    tcase_add_test(tests, an_alignment_is_read_as_truth);
}
