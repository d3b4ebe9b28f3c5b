#include "tests/support/performance.h"

#include <math.h>

enum { MAX_LABELS = 512 };
static const float confidence = 0.99F;

performance *performance_of(const gep_model *model) {
    performance *p = later(free, NEW(performance, 1));
    performance_begin(p, model, stream_of(model));
    return p;
}

void performance_begin(performance *p, const gep_model *model, gep_stream *stream) {
    *p = (performance){.model = model, .stream = stream};
}

static void take_news(performance *p) {
    for (const gep_mistake *m; (m = gep_stream_next_mistake(p->stream));)
        if (p->news_count < MAX_NOTED)
            p->news[p->news_count++] = *m;
    for (const gep_event *e; (e = gep_stream_next_event(p->stream));) {
        p->unexpected += e->segment && !e->segment->expected;
        for (size_t i = 0; e->episode && i < e->episode->mistake_count; i++) {
            ck_assert(p->final_count < MAX_NOTED);
            p->final[p->final_count++] = e->episode->mistakes[i];
        }
        if (e->episode && (e->episode->complete || e->episode->remaining_count)) {
            p->activities++;
            p->last = *e->episode;
            p->tree = tree_text(e->episode->tree);
        }
    }
}

void perform_frame(performance *p, const float *probs) {
    MUST(gep_stream_push(p->stream, probs, gep_model_label_count(p->model), &p->latest, &error));
    take_news(p);
}

void perform_label(performance *p, int32_t label, int frames) {
    float probs[MAX_LABELS];
    ck_assert(label >= 0 && gep_model_label_count(p->model) <= MAX_LABELS);
    confident_frame(probs, gep_model_label_count(p->model), label, confidence);
    while (frames-- > 0)
        perform_frame(p, probs);
}

void perform(performance *p, const char *script, double seconds) {
    while (*(script += strspn(script, " "))) {
        size_t length = strcspn(script, " :");
        double lasting = script[length] == ':' ? strtod(script + length + 1, NULL) : seconds;
        perform_label(p, gep_model_find_label(p->model, format("%.*s", (int)length, script)),
                      (int)lround(lasting * gep_stream_fps(p->stream)));
        script += strcspn(script, " ");
    }
}

gep_status perform_tell(performance *p, gep_tell tell) {
    tell.size = sizeof tell;
    gep_status status = gep_stream_tell(p->stream, &tell, &error);
    take_news(p);
    return status;
}

void perform_close(performance *p) {
    MUST(gep_stream_close(p->stream, GEP_REASON_END, &error));
    take_news(p);
}

const char *mistakes_text(const gep_model *model, const gep_mistake *mistakes, size_t count) {
    const char *all = "";
    for (const gep_mistake *m = mistakes; m < mistakes + count; m++)
        all = format("%s%s%s%s %s%s%s", all, *all ? ", " : "", m->withdrawn ? "-" : "",
                     gep_mistake_name(m->kind), gep_model_label(model, m->label),
                     m->other < 0 ? "" : "/", m->other < 0 ? "" : gep_model_label(model, m->other));
    return all;
}

const char *checklist_text(const performance *p) {
    const gep_checklist *list = gep_stream_checklist(p->stream);
    const char *all = format("%s:", gep_model_goal(p->model, list->goal));
    for (const gep_step *s = list->steps; s < list->steps + list->step_count; s++)
        all = format("%s %s%s=%s", all, gep_model_label(p->model, s->label), s->optional ? "?" : "",
                     gep_step_state_name(s->state));
    return all;
}
