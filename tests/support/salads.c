#include "tests/support/salads.h"

#include "model/model.h"
#include "tests/support/performance.h"

#define SALADS DATA_DIR "/salads-mid"

typedef struct {
    const gep_model *model;
    gep_decoder *decoder;
    int_array truth;
    gep_frames *frames; /* or NULL */
    performance *shown;
} salad;

static void play_without(const salad *s, int32_t cut) {
    gep_stream *stream = NULL;
    MUST(gep_stream_new(s->decoder, 0, &stream, &error));
    performance_begin(s->shown, s->model, stream);
    for (size_t f = 0; f < s->truth.count; f++)
        if (s->truth.at[f] != cut && s->frames)
            perform_frame(s->shown, gep_frames_row(s->frames, f));
        else if (s->truth.at[f] != cut)
            perform_label(s->shown, s->truth.at[f], 1);
    perform_close(s->shown);
    gep_stream_free(stream);
}

static bool has_label(const int_array *truth, int32_t label) {
    for (size_t f = 0; f < truth->count; f++)
        if (truth->at[f] == label)
            return true;
    return false;
}

static void score_video(const salad *s, cut_tally *t) {
    const performance *p = s->shown;
    play_without(s, -1);
    t->videos++;
    t->split += p->activities > 1;
    for (const gep_mistake *m = p->final; m < p->final + p->final_count; m++) {
        t->mistakes[m->kind]++;
        t->false_missing += m->kind == GEP_MISTAKE_MISSING && has_label(&s->truth, m->label);
    }
    const plan *steps = s->model->plans.at;
    FOR_EACH_STEP (step, steps->required) {
        int32_t label = steps->at[step].label;
        if (!has_label(&s->truth, label))
            continue;
        play_without(s, label);
        bool found = false;
        for (const gep_mistake *m = p->final; m < p->final + p->final_count; m++)
            found |= m->kind == GEP_MISTAKE_MISSING && m->label == label;
        t->cuts++;
        t->found += found;
    }
}

void salads_cut_steps(const gep_model *model, int fold, bool real, cut_tally *t) {
    salad s = {.model = model, .shown = later(free, NEW(performance, 1))};
    MUST(gep_decoder_new(model, &s.decoder, &error));
    for (const char *list = load(format(SALADS "/splits/test%d.txt", fold)); *list;
         list += strcspn(list, "\n") + 1) {
        const char *name = format("%.*s", (int)strcspn(list, ".\n"), list);
        s.truth.count = 0;
        for (const char *line = load(format(SALADS "/truth/%s.txt", name)); *line;
             line += strcspn(line, "\n") + 1)
            ck_assert(array_push(
                &s.truth,
                gep_model_find_label(model, format("%.*s", (int)strcspn(line, "\n"), line))));
        if (real)
            MUST(gep_frames_load(format(SALADS "/probs/%s.npy", name), model, &s.frames, &error));
        score_video(&s, t);
        gep_frames_free(s.frames);
    }
    array_free(&s.truth);
    gep_decoder_free(s.decoder);
}
