#include "tests/support/labelled.h"

#include "model/model.h"
#include "tests/support/performance.h"

enum { UNTIMED_FRAMES = 6, SECONDS_APART = 3, NO_CUT = -1 };

static void free_videos(void *videos) {
    gep_dataset_free(videos);
}

const dataset *labelled_load(const gep_model *model, const char *path, const char *list) {
    gep_dataset *d = NULL;
    MUST(gep_dataset_new(model, NULL, &d, &error));
    later(free_videos, d);
    if (string_ends(path, "steps.csv"))
        MUST(gep_dataset_set(d, "label-column", "label", &error));
    MUST(gep_dataset_load_truth(d, path, &error));
    if (list)
        MUST(gep_dataset_choose_listed(d, list, &error));
    MUST(gep_dataset_finish(d, &error));
    return &d->data;
}

typedef struct {
    const dataset *data;
    gep_decoder *decoder;
    performance shown;
} player;

static void free_player(void *p) {
    gep_stream_free(((player *)p)->shown.stream);
    gep_decoder_free(((player *)p)->decoder);
    free(p);
}

static player *player_of(const gep_model *model, const dataset *d) {
    player *p = later(free_player, NEW(player, 1));
    p->data = d;
    p->shown.model = model;
    MUST(gep_decoder_new(model, &p->decoder, &error));
    return p;
}

static void begin_stream(player *p) {
    gep_stream *stream = NULL;
    gep_stream_free(p->shown.stream);
    MUST(gep_stream_new(p->decoder, 0, &stream, &error));
    performance_begin(&p->shown, p->shown.model, stream);
}

static void play(player *p, const example *e, bool backwards, int32_t cut) {
    for (size_t i = 0; i < e->spans->count; i++) {
        span s = e->spans->at[backwards ? e->spans->count - 1 - i : i];
        if (s.label != cut)
            perform_label(&p->shown, s.label,
                          p->data->timed ? (int)(s.end - s.start) : UNTIMED_FRAMES);
    }
}

static void play_alone(player *p, const example *e, bool backwards, int32_t cut) {
    begin_stream(p);
    play(p, e, backwards, cut);
    perform_close(&p->shown);
}

static bool is_accused(const performance *p, const example *e) {
    for (const gep_mistake *m = p->final; m < p->final + p->final_count; m++)
        if (m->kind != GEP_MISTAKE_OVERTIME && example_has(e, m->label))
            return true;
    return false;
}

static bool is_missing(const performance *p, int32_t label) {
    for (const gep_mistake *m = p->final; m < p->final + p->final_count; m++)
        if (m->kind == GEP_MISTAKE_MISSING && m->label == label)
            return true;
    return false;
}

void labelled_accuse(const gep_model *model, const dataset *d, plan_tally *t) {
    player *p = player_of(model, d);
    for (const example *e = d->at; e < array_end(d); e++) {
        play_alone(p, e, false, NO_CUT);
        t->videos++;
        t->accused += is_accused(&p->shown, e);
    }
}

void labelled_join(const gep_model *model, const dataset *d, plan_tally *t) {
    player *p = player_of(model, d);
    begin_stream(p);
    for (const example *e = d->at; e < array_end(d); e++) {
        play(p, e, false, NO_CUT);
        perform_label(&p->shown, d->background, (int)(SECONDS_APART * gep_model_fps(model)));
        p->shown.final_count = 0;
    }
    perform_close(&p->shown);
    t->episodes += p->shown.activities;
}

void labelled_spoil(const gep_model *model, const dataset *d, plan_tally *t) {
    player *p = player_of(model, d);
    const plan *steps = model->plans.at;
    for (const example *e = d->at; e < array_end(d); e++) {
        play_alone(p, e, true, NO_CUT);
        t->caught += is_accused(&p->shown, e);
        FOR_EACH_STEP (step, steps->required) {
            int32_t label = steps->at[step].label;
            if (steps->at[step].nth > 0 || !example_has(e, label))
                continue;
            play_alone(p, e, false, label);
            t->cuts++;
            t->found += is_missing(&p->shown, label);
        }
    }
}
