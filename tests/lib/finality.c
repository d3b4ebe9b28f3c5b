/* Scenarios for what the default mode makes final, on simulated frames at several rates. */
#include "tests/support/test.h"

#define WASHING "%labels _ a b c\n%background _\n"
#define DRINKS "%labels _ a b c\n%background _\nS -> Tea | Coffee\n"

static const double rates[] = {2, 3, 10, 30};

typedef struct {
    const gep_model *model;
    gep_stream *stream;
    text said; /* a label for each segment, with its goal, and then [complete] or (incomplete) */
    const gep_prediction *latest;
} scene;

static void release(void *object) {
    text_free(&((scene *)object)->said);
    free(object);
}

static scene *scene_of(const char *source, const char *options, double fps) {
    scene *s = later(release, NEW(scene, 1));
    s->stream = stream_at(s->model = model_of(source, options), fps);
    return s;
}

static void listen(scene *s) {
    for (const gep_event *e; (e = gep_stream_next_event(s->stream));) {
        const char *goal =
            gep_model_goal(s->model, e->segment ? e->segment->goal : e->episode->goal);
        goal = goal && gep_model_goal_count(s->model) > 1 ? goal : "";
        if (e->episode)
            text_format(&s->said, e->episode->complete ? "[%s]" : "(%s)", goal);
        else
            text_format(&s->said, "%s%s%s",
                        e->segment->label < 0 ? "-" : gep_model_label(s->model, e->segment->label),
                        e->segment->expected ? "" : "!", goal);
    }
}

/* `script` is like "a5 _1": labels with their seconds. '=' is equal values, and '~' nearly so. */
static void play(scene *s, const char *script, float confidence) {
    size_t labels = gep_model_label_count(s->model);
    uint64_t seed = 1;
    for (char *end; *script; script = end + (*end == ' ')) {
        int32_t label = gep_model_find_label(s->model, (char[]){*script, 0});
        for (long frames = lround(strtod(script + 1, &end) * gep_stream_fps(s->stream)); frames > 0;
             frames--) {
            float probs[8];
            confident_frame(probs, labels, label, confidence);
            for (size_t k = 0; label < 0 && k < labels; k++)
                probs[k] = 0.25F + (float)((*script == '~') * 0.05 * random_unit(&seed));
            MUST(gep_stream_push(s->stream, probs, labels, &s->latest, &error));
            ck_assert(s->latest->current >= 0);
            listen(s);
        }
    }
}

static const char *finish(scene *s) {
    MUST(gep_stream_close(s->stream, GEP_REASON_END, &error));
    listen(s);
    return text_string(&s->said);
}

static const struct {
    const char *source, *options, *script, *said;
} scenarios[] = {
    /* Resting invents nothing, however long, and whatever the settings. */
    {WASHING "S -> 'a' 'b' 'c'", "", "_2 a5 b5 c5 _15", "_abc[]_()"},
    {WASHING "S -> 'a' 'b' 'c'", "", "_400 a5 _200 b5 c5 _900 a5 b5 c5", "_a_bc[]_abc[]"},
    {WASHING "S -> 'a' 'b' 'c'", "escape=0", "_2 a5 _100 b5 c5 _200", "_a_bc[]_()"},
    {WASHING "%duration _ 0.5 0.1\nS -> 'a' S |", "adapt=0.8 onset=0.4", "a5 _400", "a[]_()"},
    /* A slow step is one step. */
    {WASHING "%duration a 2 0.6\nS -> 'a' 'b' 'c'", "", "_2 a4 b4 c3 _2", "_abc_[]"},
    {WASHING "%duration a 3 0.15\nS -> 'a' S | 'b'", "", "a60 b3", "ab[]"},
    {"%duration a 3 0.15\nS -> 'a' S | 'b'", "", "a60 b3", "ab[]"},
    /* Without evidence nothing is done. */
    {WASHING "S -> 'a' 'b' 'c'", "", "=60", "_()"},
    {WASHING "S -> 'a' 'b' 'c'", "adapt=0.5 escape=0", "~60", "_()"},
    {WASHING "%confusion _ a 0.9\nS -> 'a' 'b' 'c'", "", "=60", "_()"},
    {WASHING "S -> 'a' 'b' 'c'", "", "a5 =60", "a_()"},
    {"S -> 'a' 'b' 'c'", "", "=60", "-()"},
    {"S -> 'a' 'b' 'c'", "", "=20 a5 =60", "a()"},
    /* A pause shows that an action was done again. With no background, only the grammar can. */
    {WASHING "S -> G S | G\nG -> 'a' | 'b'", "", "_1 a2 _1 a2 _1", "_a_a_[]"},
    {WASHING "S -> 'a'", "", "a3 _1 a3", "a_[]a[]"},
    {"S -> 'a' 'a' 'b'", "", "a10 b5", "aab[]"},
    /* A goal is named once it is decided, by the steps of its own episode. */
    {DRINKS "Tea -> 'a' 'b'\nCoffee -> 'a' 'c'", "", "a5", "a()"},
    {DRINKS "Tea -> 'a' 'b'\nCoffee -> 'a' 'c'", "", "a5 _30 c5", "a_cCoffee[Coffee]"},
    {DRINKS "Tea -> 'a' 'b'\nCoffee -> 'a' 'c'", "", "a3 b3 a3 c3",
     "aTeabTea[Tea]aCoffeecCoffee[Coffee]"},
    {DRINKS "Tea -> 'a' 'b'\nCoffee -> 'a'", "", "a5", "aCoffee[Coffee]"},
};

START_TEST(what_is_final_is_what_was_seen) {
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        scene *s = scene_of(scenarios[_i].source, scenarios[_i].options, rates[i]);
        play(s, scenarios[_i].script, 0.9F);
        ck_assert_msg(strcmp(finish(s), scenarios[_i].said) == 0, "at %g fps: %s, not %s", rates[i],
                      s->said.at, scenarios[_i].said);
    }
}
END_TEST

START_TEST(two_clean_hours_give_their_own_segments) {
    scene *s = scene_of(WASHING "S -> 'a' 'b' 'c'", NULL, 10);
    text expected = {0};
    for (int activity = 0; activity < 240; activity++) {
        play(s, "_15 a5 b5 c5", 1);
        text_put(&expected, "_abc[]");
    }
    ck_assert(strcmp(finish(s), later(free, expected.at)) == 0);
}
END_TEST

START_TEST(a_clear_segment_is_final_long_before_the_lag) {
    scene *s = scene_of(WASHING "S -> 'a' 'b' 'c'", NULL, 10);
    play(s, "a5 b6", 0.95F);
    ck_assert_str_eq(text_string(&s->said), "a");
}
END_TEST

/* `a` is about to end, so the last frame of the forecast is the next action. */
START_TEST(the_future_follows_a_hint_as_next_does) {
    scene *s = scene_of("%duration a 4 0.4\nS -> 'a' 'b' [4] | 'a' 'c' [1]", NULL, 10);
    play(s, "a3.5", 0.95F);
    ck_assert(s->latest->next == 1 && s->latest->future[s->latest->future_count - 1].label == 1);
    gep_frame hinted = {.size = sizeof hinted,
                        .probs = (float[]){0.9F, 0.05F, 0.05F},
                        .count = 3,
                        .next_probs = (float[]){0, 0.01F, 0.99F},
                        .next_count = 3};
    MUST(gep_stream_push_frame(s->stream, &hinted, &s->latest, &error));
    ck_assert(s->latest->next == 2 && s->latest->future[s->latest->future_count - 1].label == 2);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, what_is_final_is_what_was_seen, 0, COUNT_OF(scenarios));
    tcase_add_test(tests, two_clean_hours_give_their_own_segments);
    tcase_add_test(tests, a_clear_segment_is_final_long_before_the_lag);
    tcase_add_test(tests, the_future_follows_a_hint_as_next_does);
}
