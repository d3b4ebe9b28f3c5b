/* CaptainCook4D: the true steps of each recording, streamed through the 24 recipes at defaults. */
#include "base/numeric.h"
#include "formats/cells.h"
#include "model/model.h"
#include "tests/bench/bench.h"

#define COOK DATA_DIR "/captaincook"

enum { RECORDING, START = 2, TEXT = 4, ORDER_ERROR = 10, MISSING_STEP = 18 };
enum { MAX_STEPS = 64, STEP_FRAMES = 6, MAX_LABELS = 512 };

typedef struct {
    double start; /* NaN if it was left out */
    int32_t label;
    bool misordered, missing;
} cooking_step;

typedef struct {
    double hits, claims, truths;
} detection_tally;

typedef struct {
    const gep_model *model;
    gep_decoder *decoder;
    double recordings, identified[6], reached[6], unknown_steps;
    detection_tally unexpected, either, skipped, undone;
} tallies;

typedef struct {
    bool unexpected[MAX_STEPS], skipped[MAX_LABELS], remaining[MAX_LABELS], jumped[MAX_STEPS];
} reports;

static int by_start(const void *left, const void *right) {
    double a = ((const cooking_step *)left)->start, b = ((const cooking_step *)right)->start;
    return isnan(a) || isnan(b) ? !!isnan(a) - !!isnan(b) : ORDER(a, b);
}

static void note(detection_tally *t, bool claimed, bool actual) {
    t->hits += claimed && actual;
    t->claims += claimed;
    t->truths += actual;
}

static void take_events(gep_stream *stream, reports *r) {
    for (const gep_event *e; (e = gep_stream_next_event(stream));) {
        if (e->segment && !e->segment->expected)
            r->unexpected[(e->segment->start + e->segment->end) / 2 / STEP_FRAMES] = true;
        for (size_t i = 0; e->episode && i < e->episode->skipped_count; i++)
            r->skipped[e->episode->skipped[i].label] = true;
        for (size_t i = 0; e->episode && i < e->episode->remaining_count; i++)
            r->remaining[e->episode->remaining[i]] = true;
    }
}

/* The recipe is the one that has most of the recording's steps, which every recording lists. */
static int32_t recipe_of(const gep_model *model, const cooking_step *steps, size_t count) {
    const grammar *g = &model->bound;
    double shared[32] = {0};
    for (size_t goal = 0; goal < g->goals.count; goal++) {
        const rule *parts = grammar_only_rule(
            g, rule_symbol(g, grammar_only_rule(g, names_find(&g->names, g->goals.at[goal])), 0));
        for (size_t i = 0; i < count * (size_t)parts->length; i++)
            shared[goal] += rule_symbol(g, parts, (int32_t)(i / count)) == ~steps[i % count].label;
    }
    return (int32_t)argmax(shared, g->goals.count);
}

static void score_recording(tallies *t, cooking_step *steps, size_t count) {
    size_t labels = gep_model_label_count(t->model);
    int32_t recipe = recipe_of(t->model, steps, count);
    gep_stream *stream = NULL;
    reports r = {0};
    qsort(steps, count, sizeof *steps, by_start);
    MUST(gep_stream_new(t->decoder, 0, &stream, &error));
    const gep_prediction *p = NULL;
    float probs[MAX_LABELS];
    confident_frame(probs, labels, gep_model_background(t->model), 0.99F);
    for (size_t i = 0; i <= count && (!i || !isnan(steps[i - 1].start)); i++) {
        if (i)
            confident_frame(probs, labels, steps[i - 1].label, 0.99F);
        for (int frame = 0; frame < STEP_FRAMES; frame++) {
            MUST(gep_stream_push(stream, probs, labels, &p, &error));
            take_events(stream, &r);
        }
        r.jumped[i] = p->skipped_count && p->skipped[p->skipped_count - 1].frame >= p->since - 1;
        if (i < COUNT_OF(t->reached)) {
            t->reached[i]++;
            t->identified[i] += argmax(p->goals, gep_model_goal_count(t->model)) == (size_t)recipe;
        }
    }
    MUST(gep_stream_close(stream, GEP_REASON_END, &error));
    take_events(stream, &r);
    gep_stream_free(stream);
    bool missing[MAX_LABELS] = {0};
    for (size_t i = 0; i < count; i++) {
        missing[steps[i].label] |= steps[i].missing;
        note(&t->unexpected, r.unexpected[i + 1], steps[i].misordered);
        note(&t->either, r.unexpected[i + 1] || r.jumped[i + 1], steps[i].misordered);
    }
    for (size_t k = 0; k < labels; k++) {
        note(&t->skipped, r.skipped[k], missing[k]);
        note(&t->undone, r.skipped[k] || r.remaining[k], missing[k]);
    }
    t->recordings++;
}

static void print_tally(const char *report, const char *against, detection_tally t) {
    printf("| %s | %s (%.0f) | %.0f%% | %.0f%% |\n", report, against, t.truths,
           100 * t.hits / t.claims, 100 * t.hits / t.truths);
}

void bench_recipes(void) {
    tallies t = {.model =
                     model_of(output_of(GEP " learn --fps 1 --background idle --task-graph " COOK
                                            "/task_graphs"),
                              NULL)};
    ck_assert(gep_model_label_count(t.model) <= MAX_LABELS && gep_model_goal_count(t.model) == 24);
    MUST(gep_decoder_new(t.model, &t.decoder, &error));
    cooking_step steps[MAX_STEPS];
    size_t count = 0;
    cells row = {0};
    const char *recording = "";
    for (const char *line = line_after(load(COOK "/error_annotations.csv"));;
         line = line_after(line)) {
        ck_assert(cells_split(&row, line, ','));
        if (count &&
            (!*line || (row.count > MISSING_STEP && strcmp(row.at[RECORDING], recording) != 0))) {
            score_recording(&t, steps, count);
            count = 0;
        }
        if (!*line)
            break;
        ck_assert(row.count > MISSING_STEP && count + 1 < MAX_STEPS);
        recording = format("%s", row.at[RECORDING]);
        steps[count] = (cooking_step){NAN, gep_model_find_label(t.model, row.at[TEXT]),
                                      *row.at[ORDER_ERROR] == '1', *row.at[MISSING_STEP] == '1'};
        if (!cell_number(row.at[START], &steps[count].start) || steps[count].start < 0)
            steps[count].start = NAN;
        t.unknown_steps += steps[count].label < 0;
        count += steps[count].label >= 0;
    }
    printf("%.0f recordings; %.0f of their steps are in no task graph.\n", t.recordings,
           t.unknown_steps);
    for (int n = 1; n <= 5; n += 2)
        printf("Recipe identified after %d step(s): %.1f%%\n", n,
               100 * t.identified[n] / t.reached[n]);
    puts("\n| Our report | Against | precision | recall |\n|---|---|---|---|");
    print_tally("a segment is not `expected`", "order errors", t.unexpected);
    print_tally("that, or it made a step `skipped`", "order errors", t.either);
    print_tally("the episode's `skipped`", "missing steps", t.skipped);
    print_tally("its `skipped` or `remaining`", "missing steps", t.undone);
    cells_free(&row);
    gep_decoder_free(t.decoder);
}
