/* On every video of a real classifier, all that a stream says of its plan agrees. */
#include "tests/support/rig.h"

#include <glob.h>

enum { MOST_SEGMENTS = 4096 };

static const gep_step *step_with_id(const gep_checklist *list, const char *id) {
    for (size_t i = 0; id && i < list->step_count; i++)
        if (strcmp(list->details[i]->id, id) == 0)
            return &list->steps[i];
    return NULL;
}

static bool is_missing(const gep_step *step) {
    return step->state == GEP_STEP_SKIPPED && !step->optional;
}

/* Returns the number of missing steps. */
static size_t assert_steps_agree_with_mistakes(const gep_checklist *list) {
    size_t missing = 0, reported = 0;
    for (size_t i = 0; i < list->step_count; i++) {
        bool begun =
            list->steps[i].state == GEP_STEP_DONE || list->steps[i].state == GEP_STEP_CURRENT;
        ck_assert(begun == (list->details[i]->done >= 0.5) &&
                  (begun || list->details[i]->start < 0));
        ck_assert(step_with_id(list, list->details[i]->id) == &list->steps[i]);
        missing += is_missing(&list->steps[i]);
    }
    for (size_t i = 0; i < list->mistake_count; i++) {
        const gep_step *step = step_with_id(list, list->mistake_steps[i]);
        if (list->mistakes[i].kind == GEP_MISTAKE_MISSING)
            reported += step && is_missing(step) && step->label == list->mistakes[i].label;
    }
    ck_assert_uint_eq(missing, reported);
    return missing;
}

static void assert_skips_are_missing(const gep_checklist *list, const gep_skip *skips,
                                     size_t count) {
    for (const gep_skip *skip = skips; skip < skips + count; skip++) {
        bool found = false;
        for (size_t i = 0; i < list->mistake_count; i++)
            found |= list->mistakes[i].kind == GEP_MISTAKE_MISSING &&
                     list->mistakes[i].label == skip->label;
        ck_assert(found);
    }
}

static void assert_tree_agrees(const gep_episode *e, const gep_segment *actions, size_t count) {
    size_t leaves = 0, skipped = 0;
    for (size_t i = 0; i < gep_tree_size(e->tree); i++) {
        const gep_node *n = gep_tree_node(e->tree, i);
        skipped += n->skipped;
        if (n->label < 0 || n->skipped)
            continue;
        /* The parts of braces are grouped by rule, and not in the order of time. */
        const gep_segment *s = actions;
        while (s < actions + count && s->start != n->start)
            s++;
        ck_assert(s < actions + count && n->label == s->label && n->end == s->end);
        leaves++;
    }
    ck_assert_uint_eq(leaves, count);
    ck_assert_uint_eq(skipped, e->skipped_count);
}

typedef struct {
    gep_segment actions[MOST_SEGMENTS];
    size_t count, episodes;
} playback;

static void take_events(playback *p, gep_stream *stream) {
    for (const gep_event *event; (event = gep_stream_next_event(stream));) {
        const gep_episode *e = event->episode;
        if (!e && event->segment->label != gep_model_background(event->model))
            p->actions[p->count++] = *event->segment;
        if (!e)
            continue;
        size_t missing = assert_steps_agree_with_mistakes(e->checklist);
        assert_skips_are_missing(e->checklist, e->skipped, e->skipped_count);
        ck_assert_msg(missing >= e->skipped_count &&
                          missing <= e->skipped_count + e->remaining_count,
                      "%zu missing, %zu skipped, %zu remaining", missing, e->skipped_count,
                      e->remaining_count);
        ck_assert(!e->complete || !e->remaining_count);
        assert_tree_agrees(e, p->actions, p->count);
        p->count = 0;
        p->episodes++;
    }
}

static void play(const gep_model *model, const char *path, playback *p) {
    gep_frames *frames = NULL;
    MUST(gep_frames_load(path, model, &frames, &error));
    gep_stream *stream = stream_of(model);
    for (size_t f = 0; f < gep_frames_count(frames); f++) {
        const gep_prediction *said = NULL;
        MUST(gep_stream_push(stream, gep_frames_row(frames, f), gep_model_label_count(model), &said,
                             &error));
        take_events(p, stream);
        assert_steps_agree_with_mistakes(gep_stream_checklist(stream));
        assert_skips_are_missing(gep_stream_checklist(stream), said->skipped, said->skipped_count);
    }
    MUST(gep_stream_close(stream, GEP_REASON_END, &error));
    take_events(p, stream);
    gep_frames_free(frames);
}

enum { SETS = 4 };

/* Each set comes twice: the second model has step evidence, and so a plan filter. */
START_TEST(no_view_contradicts_another) {
    static const struct {
        const char *name;
        int fps;
    } sets[SETS] = {{"openpack", 5}, {"salads-mid", 3}, {"salads-eval", 5}, {"tent", 3}};
    const char *set = format(DATA_DIR "/%s", sets[_i % SETS].name);
    const char *recordings = _i < SETS ? "" : format("--probs %s/probs", set);
    const gep_model *model = model_of(
        output_of(format(GEP " learn --labels %s/labels.txt --truth %s/truth --fps %d --list "
                             "%s/splits/train1.txt --background background %s",
                         set, set, sets[_i % SETS].fps, set, recordings)),
        NULL);
    glob_t videos;
    playback *p = later(free, NEW(playback, 1));
    ck_assert(glob(format("%s/probs/*.npy", set), 0, NULL, &videos) == 0);
    for (size_t i = 0; i < videos.gl_pathc; i++)
        play(model, videos.gl_pathv[i], p);
    ck_assert(p->episodes >= videos.gl_pathc);
    globfree(&videos);
}
END_TEST

void add_tests(TCase *tests) {
    require_data();
    tcase_add_loop_test(tests, no_view_contradicts_another, 0, 2 * SETS);
}
