#include "eval/evaluate.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "model/walk.h"

static const double least_probability = 1e-6;

size_t model_horizon(const gep_model *model) {
    return settings_horizon(&model->settings, gep_model_fps(model));
}

gep_status example_decoder(const gep_model *model, gep_decoder **out, gep_error *error) {
    settings converted = model->settings;
    settings_take_probabilities(&converted);
    return decoder_new(model, &converted, out, error);
}

static gep_status note_final(gep_stream *stream, track *out, gep_error *error) {
    for (const gep_event *e; (e = gep_stream_next_event(stream));) {
        if (e->segment && !array_push(&out->segments, (scored_segment){*e->segment, e->p}))
            return FAIL_MEMORY(error);
        for (int64_t f = e->segment ? e->segment->start : 0; e->segment && f < e->segment->end; f++)
            out->final[f] = e->segment->label;
    }
    return GEP_OK;
}

static frame_next_distribution next_probs_in(const gep_prediction *p, size_t labels) {
    size_t soon = argmax(p->soon, labels);
    return (frame_next_distribution){
        .when = {(float)p->when[0], (float)p->when[1], (float)p->when[2]},
        .under_way = p->under_way,
        .time_left = {(float)p->time_left[0], (float)p->time_left[1], (float)p->time_left[2]},
        .in = (float)p->next_in,
        .soon = (int32_t)soon,
        .soon_p = (float)p->soon[soon],
        .future_p = (float)p->horizon_p};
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
        out->next_distributions[f] = next_probs_in(p, labels);
        TRY(note_final(stream, out, error));
    }
    TRY(gep_stream_close(stream, GEP_REASON_END, error));
    return note_final(stream, out, error);
}

gep_status track_decode(gep_decoder *decoder, const example *e, track *out, gep_error *error) {
    gep_stream *stream = NULL;
    TRY(gep_stream_new(decoder, 0, &stream, error));
    out->knows_end = true;
    gep_status status = follow(stream, decoder->model->labels.count, e, out, error);
    gep_stream_free(stream);
    if (status)
        error_prefix(error, "%s", e->name);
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
