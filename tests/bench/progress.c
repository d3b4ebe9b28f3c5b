/* The time left, each step's `when`, and `overdue`, each beside what a user has without a plan. */
#include "eval/time_left.h"
#include "tests/bench/bench.h"
#include "tests/support/labelled.h"

#include <math.h>

enum { STALL_SECONDS = 60, LEAST_IDLE_FRAMES = 10 };

/* Sums over folds, and the seconds by which each estimate of a step's start was off. */
typedef struct {
    double error, clock, coverage, folds;
    double estimates, when_error, usual_error, when_held;
    double videos, false_overdue, stalls, noticed;
} progress_tally;

static void add_time_left(progress_tally *t, json_t *card) {
    t->error += number_at(card, "finish.error");
    t->clock += number_at(card, "finish.clock");
    t->coverage += number_at(card, "finish.coverage");
    t->folds++;
}

static void print_time_left(const char *name, const progress_tally *t) {
    printf("| %s | %.1f | %.1f | %.2f | %.0f%% |", name, t->error / t->folds, t->clock / t->folds,
           t->error / t->clock, t->coverage / t->folds);
}

/* The frame in which the label first begins, or -1. */
static int64_t first_start(const example *e, int32_t label) {
    for (const span *s = e->spans->at; s < array_end(e->spans); s++)
        if (s->label == label)
            return s->start;
    return -1;
}

/* The median of the frames from the first action to the label, over the videos that have it. */
static double usual_start(const dataset *train, int32_t label) {
    double_array starts = {0};
    for (const example *e = train->at; e < array_end(train); e++)
        if (example_has(e, label))
            ck_assert(array_push(&starts,
                                 (double)(first_start(e, label) - acting_frames(train, e).start)));
    return starts.count ? spread_of(&starts).median : 0;
}

typedef struct {
    const dataset *videos;
    const double *usual_starts; /* by label */
    gep_decoder *decoder;
    gep_stream *stream;
    progress_tally *tally;
} player;

static void begin_stream(player *p) {
    gep_stream_free(p->stream);
    MUST(gep_stream_new(p->decoder, 0, &p->stream, &error));
}

/* Returns whether any step is overdue after the frame. */
static bool push(player *p, const float *probs) {
    const gep_prediction *prediction = NULL;
    MUST(gep_stream_push(p->stream, probs, p->videos->labels->count, &prediction, &error));
    const gep_checklist *list = gep_stream_checklist(p->stream);
    bool overdue = false;
    for (size_t i = 0; i < list->step_count; i++)
        overdue |= list->details[i]->overdue;
    return overdue;
}

/* Scores each label's first step, while it has a `when` and has not truly begun. */
static void score_when(player *p, const example *e, int64_t frame) {
    const gep_checklist *list = gep_stream_checklist(p->stream);
    int64_t elapsed = frame - acting_frames(p->videos, e).start;
    for (size_t i = 0; elapsed >= 0 && i < list->step_count; i++) {
        const double *when = list->details[i]->when;
        int32_t label = list->steps[i].label;
        double wait = (double)(first_start(e, label) - frame) / p->videos->fps;
        if (wait <= 0 || isnan(when[1]) || !string_ends(list->details[i]->id, "#1"))
            continue;
        double usual = fmax(p->usual_starts[label] - (double)elapsed, 0) / p->videos->fps;
        p->tally->estimates++;
        p->tally->when_error += fabs(when[1] - wait);
        p->tally->usual_error += fabs(usual - wait);
        p->tally->when_held += wait >= when[0] && wait <= when[2];
    }
}

static void play_unchanged(player *p, const example *e, const gep_frames *frames) {
    bool overdue = false;
    begin_stream(p);
    for (size_t f = 0; f < gep_frames_count(frames); f++) {
        overdue |= push(p, gep_frames_row(frames, f));
        score_when(p, e, (int64_t)f);
    }
    p->tally->videos++;
    p->tally->false_overdue += overdue;
}

/* The person stops after the middle action. The stall shows the frames of this video in which the
 * classifier rightly saw no action, in turn; or a certain background if there are hardly any. */
static void play_stalled(player *p, const example *e, const gep_frames *frames) {
    const dataset *d = p->videos;
    float *certain = later(free, NEW(float, d->labels->count));
    certain[d->background] = 1;
    ARRAY(const float *) idle = {0};
    size_t actions = 0, stop = 0;
    for (const span *s = e->spans->at; s < array_end(e->spans); s++) {
        size_t end = MIN((size_t)s->end, gep_frames_count(frames));
        if (s->label != d->background && ++actions == e->actions.count / 2)
            stop = end;
        for (size_t f = (size_t)s->start; s->label == d->background && f < end; f++)
            if (gep_frames_row(frames, f)[d->background] > 0.5F)
                ck_assert(array_push(&idle, gep_frames_row(frames, f)));
    }
    bool overdue = false;
    begin_stream(p);
    for (size_t f = 0; f < stop; f++)
        push(p, gep_frames_row(frames, f));
    for (size_t f = 0; (double)f < STALL_SECONDS * d->fps; f++)
        overdue |= push(p, idle.count < LEAST_IDLE_FRAMES ? certain : idle.at[f % idle.count]);
    p->tally->stalls++;
    p->tally->noticed += overdue;
    array_free(&idle);
}

static void add_fold(progress_tally *t, data_set set, int fold) {
    const char *d = format(DATA_DIR "/%s", set.name), *truth_path = format("%s/truth", d);
    const char *path = learn_salads(set.name, set.fps, fold, "");
    add_time_left(t, evaluate_salads(set.name, fold, path, ""));
    const gep_model *model = model_of(load(path), NULL);
    const dataset *train =
        labelled_load(model, truth_path, format("%s/splits/train%d.txt", d, fold));
    double *starts = later(free, NEW(double, train->labels->count));
    for (int32_t k = 0; (size_t)k < train->labels->count; k++)
        starts[k] = usual_start(train, k);
    player p = {.videos = labelled_load(model, truth_path, format("%s/splits/test%d.txt", d, fold)),
                .usual_starts = starts,
                .tally = t};
    MUST(gep_decoder_new(model, &p.decoder, &error));
    for (const example *e = p.videos->at; e < array_end(p.videos); e++) {
        gep_frames *frames = NULL;
        MUST(gep_frames_load(format("%s/probs/%s.npy", d, e->name), model, &frames, &error));
        play_unchanged(&p, e, frames);
        play_stalled(&p, e, frames);
        gep_frames_free(frames);
    }
    gep_stream_free(p.stream);
    gep_decoder_free(p.decoder);
}

/* Twenty simulated videos teach a model, and twenty more score it. */
static void print_simulated(const char *name, const char *rules, double fps, double seconds) {
    text source = {0};
    text_format(&source, "%%labels idle a b c d e f\n%%fps %g\n%%background idle 0.5\n%s\n", fps,
                rules);
    text_format(&source, "%%duration idle %g %g\n", seconds / 5, seconds / 10);
    for (const char *label = "abcdef"; *label; label++)
        text_format(&source, "%%duration %c %g %g\n", *label, seconds, seconds / 3);
    save("person.gep", source.at);
    text_free(&source);
    output_of(format("rm -rf truth probs; mkdir truth probs; seq 20 >train; seq 21 40 >test; "
                     "printf '%%s\\n' idle a b c d e f >labels; "
                     "for i in $(seq 40); do " GEP " sample --model person.gep --frames --seed $i "
                     "--truth truth/$i.txt >probs/$i.csv; done; " GEP
                     " learn --truth truth --probs "
                     "probs --labels labels --list train --fps %g --background idle -o m.gep",
                     fps));
    progress_tally t = {0};
    add_time_left(&t,
                  json_of(output_of(GEP " eval --json --model m.gep --truth truth --probs probs "
                                        "--list test")));
    print_time_left(name, &t);
    puts(" | | | | |");
}

void bench_progress(void) {
    puts("| set | error of the time left, s | the clock's | ratio | its range holds | error of a "
         "step's when, s | its usual start's | its range holds | stalls noticed | unchanged videos "
         "with overdue |\n|---|---|---|---|---|---|---|---|---|---|");
    for (const data_set *set = data_sets; set < data_sets + COUNT_OF(data_sets); set++) {
        progress_tally t = {0};
        if (!wants_set(set->name))
            continue;
        for (int fold = 1; fold <= set->folds; fold++)
            add_fold(&t, *set, fold);
        print_time_left(set->name, &t);
        printf(" %.1f | %.1f | %.0f%% | %.0f of %.0f | %.0f of %.0f |\n",
               t.when_error / t.estimates, t.usual_error / t.estimates,
               100 * t.when_held / t.estimates, t.noticed, t.stalls, t.false_overdue, t.videos);
    }
    if (!wants_set("simulated"))
        return;
    print_simulated("simulated, four rounds", "S -> 'a' ('b' 'c' 'd'){4} 'e' 'f'", 3, 8);
    print_simulated("simulated, two to six rounds", "S -> 'a' ('b' 'c' 'd'){2,6} 'e' 'f'", 3, 8);
    print_simulated("simulated, steps of 10 min", "S -> 'a' { 'b' 'c' 'd'? } 'e' 'f'", 0.1, 600);
}
