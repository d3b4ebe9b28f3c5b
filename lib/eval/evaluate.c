#include "eval/evaluate.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "model/walk.h"

static const double least_probability = 1e-6;

size_t model_horizon(const gep_model *model) {
    return (size_t)lround(model->settings.horizon * gep_model_fps(model));
}

gep_status example_decoder(const gep_model *model, gep_decoder **out, gep_error *error) {
    settings converted = model->settings;
    converted.input = INPUT_PROBS;
    return decoder_new(model, &converted, out, error);
}

static void note_final(gep_stream *stream, track *out) {
    for (const gep_event *e; (e = gep_stream_next_event(stream));)
        for (int64_t f = e->segment ? e->segment->start : 0; e->segment && f < e->segment->end; f++)
            out->final[f] = e->segment->label;
}

static gep_status follow(gep_stream *stream, size_t labels, const example *e, track *out,
                         gep_error *error) {
    for (size_t f = 0; f < e->frames; f++) {
        const gep_prediction *p = NULL;
        TRY(gep_stream_push(stream, e->probs + f * labels, labels, &p, error));
        out->current[f] = p->current;
        out->current_p[f] = (float)p->current_probs[p->current];
        out->next[f] = p->next;
        out->next_p[f] = p->next < 0 ? 0 : (float)p->next_probs[p->next];
        int32_t *ahead = out->future + f * out->horizon;
        for (size_t i = 0; i < p->future_count; i++)
            for (int32_t n = 0; n < p->future[i].frames; n++)
                *ahead++ = p->future[i].label;
        note_final(stream, out);
    }
    TRY(gep_stream_close(stream, GEP_REASON_END, error));
    note_final(stream, out);
    return GEP_OK;
}

gep_status track_decode(gep_decoder *decoder, const example *e, track *out, gep_error *error) {
    gep_stream *stream = NULL;
    TRY(gep_stream_new(decoder, 0, &stream, error));
    gep_status status = follow(stream, decoder->model->labels.count, e, out, error);
    gep_stream_free(stream);
    if (status)
        error_prefix(error, "%s", e->name);
    return status;
}

gep_status evaluate_frames(const gep_model *model, const dataset *d, tally *t, gep_error *error) {
    gep_decoder *decoder = NULL;
    gep_status status = example_decoder(model, &decoder, error);
    for (size_t i = 0; !status && i < d->count; i++) {
        track said;
        status = track_init(&said, d->at[i].frames, t->horizon)
                     ? track_decode(decoder, &d->at[i], &said, error)
                     : FAIL_MEMORY(error);
        if (!status && !tally_add(t, d->at[i].spans, &said))
            status = FAIL_MEMORY(error);
        track_free(&said);
    }
    gep_decoder_free(decoder);
    return status;
}

static gep_status add_sequence(walk *w, const int_array *actions, sequence_tally *t,
                               gep_error *error) {
    size_t labels = w->model->labels.count;
    walk_restart(w);
    for (size_t i = 0; i < actions->count; i++) {
        double p = w->next[actions->at[i]];
        t->actions++;
        t->right += p > 0 && argmax(w->next, labels) == (size_t)actions->at[i];
        t->surprise -= log(p > 0 ? p : least_probability);
        t->underivable += p == 0;
        TRY(walk_take(w, actions->at[i], error));
    }
    t->end_surprise -= log(w->next[labels] > 0 ? w->next[labels] : least_probability);
    return GEP_OK;
}

gep_status evaluate_sequences(const gep_model *model, const dataset *d, sequence_tally *t,
                              gep_error *error) {
    walk w;
    gep_status status = walk_open(&w, model, error);
    for (size_t i = 0; !status && i < d->count; i++)
        status = add_sequence(&w, &d->at[i].actions, t, error);
    walk_free(&w);
    return status;
}
