/* The keys of the bodies that the daemon publishes. */
#include "base/numeric.h"
#include "base/pack.h"

#include <gep/pack.h>

/* msgpack-c unpacks 32 levels at most. A tree takes two for each of its own, so nodes below this
 * depth are listed in preorder beside their ancestor at it; `depth` tells their places. */
enum { NESTED_DEPTH = 14 };

enum { TOP_LABELS = 4 };

static void put_floats(text *out, const char *key, const double *probs, size_t count) {
    put_key_array(out, key, count);
    for (size_t k = 0; k < count; k++)
        put_float(out, probs[k]);
}

/* NULL becomes nil. */
static void put_percentiles(text *out, const double *seconds) {
    enum { PERCENTILES = 3 };
    if (seconds)
        put_floats(out, "when", seconds, PERCENTILES);
    else
        put_key_text(out, "when", NULL);
}

static void put_current(text *out, const gep_prediction *p) {
    put_key_map(out, "current", 5);
    put_key_text(out, "label", gep_model_label(p->model, p->current));
    put_key_int(out, "id", p->current);
    put_key_float(out, "p",
                  p->current >= 0
                      ? p->current_probs[p->current]
                      : fmax(1 - sum_of(p->current_probs, gep_model_label_count(p->model)), 0));
    put_key_int(out, "since", p->since);
    put_floats(out, "probs", p->current_probs, gep_model_label_count(p->model));
}

static void put_parse(text *out, const gep_prediction *p) {
    put_key_map(out, "parse", 5);
    put_key_array(out, "segments", p->segment_count);
    for (const gep_segment *s = p->segments; s < p->segments + p->segment_count; s++) {
        put_map(out, 3 + !s->expected);
        put_key_text(out, "label", gep_model_label(p->model, s->label));
        put_key_int(out, "start", s->start);
        put_key_int(out, "end", s->end);
        if (!s->expected)
            put_key_bool(out, "expected", false);
    }
    put_key_float(out, "p", p->parse_p);
    put_key_int(out, "committed", p->committed);
    put_key_int(out, "sent", p->final_segments);
    put_key_array(out, "path", p->path_length);
    for (size_t i = 0; i < p->path_length; i++)
        put_text(out, p->path[i]);
}

/* Names for the likeliest few, so that a subscriber can show them without the model's labels. */
static void put_top(text *out, const gep_prediction *p) {
    int32_t top[TOP_LABELS];
    size_t count =
        greatest_few(p->next_probs, gep_model_label_count(p->model), 0.02, -1, top, TOP_LABELS);
    put_key_array(out, "top", count);
    for (size_t i = 0; i < count; i++) {
        put_map(out, 2);
        put_key_text(out, "label", gep_model_label(p->model, top[i]));
        put_key_float(out, "p", p->next_probs[top[i]]);
    }
}

static void put_next(text *out, const gep_prediction *p) {
    put_key_map(out, "next", 9);
    put_top(out, p);
    put_key_text(out, "label", gep_model_label(p->model, p->next));
    put_key_float(out, "p", p->next < 0 ? 0 : p->next_probs[p->next]);
    if (p->next < 0) {
        put_key_text(out, "id", NULL);
        put_key_text(out, "in", NULL);
        put_key_text(out, "when", NULL);
    } else {
        put_key_int(out, "id", p->next);
        put_key_float(out, "in", p->next_in);
        put_floats(out, "when", p->when, COUNT_OF(p->when));
    }
    put_key_float(out, "end", p->end);
    put_floats(out, "probs", p->next_probs, gep_model_label_count(p->model));
    put_floats(out, "soon", p->soon, gep_model_label_count(p->model));
}

static void put_future(text *out, const gep_prediction *p) {
    put_key_array(out, "future", p->future_count);
    for (size_t i = 0; i < p->future_count; i++) {
        const gep_run *run = &p->future[i];
        put_map(out, 3);
        put_key_text(out, "label", gep_model_label(p->model, run->label));
        put_key_int(out, "frames", run->frames);
        put_key_float(out, "p", run->p);
    }
}

/* `chances` is NULL in a struct that the caller has filled without them. */
static void put_skipped(text *out, const gep_model *model, const gep_skip *skipped,
                        const double *chances, size_t count) {
    put_key_array(out, "skipped", count);
    for (size_t i = 0; i < count; i++) {
        put_map(out, 3);
        put_key_text(out, "label", gep_model_label(model, skipped[i].label));
        put_key_int(out, "frame", skipped[i].frame);
        if (chances)
            put_key_float(out, "p", chances[i]);
        else
            put_key_text(out, "p", NULL);
    }
}

size_t gep_pack_prediction(gep_bytes *out, const gep_prediction *p) {
    put_key_int(out, "frame", p->frame);
    put_key_text(out, "raw", gep_model_label(p->model, p->raw));
    put_current(out, p);
    put_parse(out, p);
    put_next(out, p);
    put_future(out, p);
    put_key_float(out, "horizon_p", p->horizon_p);
    int32_t goals = (int32_t)gep_model_goal_count(p->model);
    put_key_map(out, "goals", (size_t)goals);
    for (int32_t g = 0; g < goals; g++)
        put_key_float(out, gep_model_goal(p->model, g), p->goals[g]);
    put_key_float(out, "fit", p->fit);
    put_skipped(out, p->model, p->skipped, p->skipped_p, p->skipped_count);
    put_key_bool(out, "pruned", p->pruned);
    put_key_map(out, "finish", 2);
    put_key_float(out, "progress", p->progress);
    put_percentiles(out, p->under_way ? p->time_left : NULL);
    return 12;
}

static size_t count_children(const gep_tree *tree, size_t parent) {
    uint32_t depth = gep_tree_node(tree, parent)->depth;
    size_t count = 0;
    const gep_node *node = NULL;
    for (size_t i = parent + 1;
         depth < NESTED_DEPTH && (node = gep_tree_node(tree, i)) && node->depth > depth; i++)
        count += MIN(node->depth, (uint32_t)NESTED_DEPTH) == depth + 1;
    return count;
}

/* Children come last in each node, so preorder is already the order of the bytes. */
size_t gep_pack_tree(gep_bytes *out, const gep_tree *tree) {
    put_key(out, "tree");
    if (!tree)
        put_text(out, NULL);
    for (size_t i = 0; tree && i < gep_tree_size(tree); i++) {
        const gep_node *node = gep_tree_node(tree, i);
        const struct {
            const char *key;
            bool set;
        } flags[] = {{"open", node->open},
                     {"skipped", node->skipped},
                     {"unexpected", node->unexpected},
                     {"interleaved", node->interleaved}};
        put_map(out,
                5 + (size_t)(node->open + node->skipped + node->unexpected + node->interleaved));
        put_key_text(out, "symbol", node->symbol);
        put_key_int(out, "start", node->start);
        put_key_int(out, "end", node->end);
        put_key_int(out, "depth", node->depth);
        for (size_t j = 0; j < COUNT_OF(flags); j++)
            if (flags[j].set)
                put_key_bool(out, flags[j].key, true);
        if (node->label >= 0)
            put_key_int(out, "id", node->label);
        else
            put_key_array(out, "children", count_children(tree, i));
    }
    return 1;
}

static void put_segment(text *out, const gep_model *model, const gep_segment *s) {
    put_key_text(out, "label", gep_model_label(model, s->label));
    put_key_int(out, "id", s->label);
    put_key_int(out, "start", s->start);
    put_key_int(out, "end", s->end);
    put_key_bool(out, "expected", s->expected);
    put_key_text(out, "goal", gep_model_goal(model, s->goal));
}

static size_t mistake_keys(const gep_mistake *m) {
    return 4 + (m->kind == GEP_MISTAKE_ORDER);
}

static void put_mistake_keys(text *out, const gep_model *model, const gep_mistake *m) {
    put_key_text(out, "kind", gep_mistake_name(m->kind));
    put_key_text(out, "label", gep_model_label(model, m->label));
    put_key_int(out, "frame", m->frame);
    put_key_float(out, "p", m->p);
    if (m->kind == GEP_MISTAKE_ORDER)
        put_key_text(out, "other", gep_model_label(model, m->other));
}

/* `step_ids` has an id or NULL for each mistake, or is NULL itself. */
static void put_mistakes(text *out, const gep_model *model, const gep_mistake *all,
                         const char *const *step_ids, size_t count) {
    put_key_array(out, "mistakes", count);
    for (size_t i = 0; i < count; i++) {
        put_map(out, mistake_keys(&all[i]) + 1);
        put_mistake_keys(out, model, &all[i]);
        put_key_text(out, "step", step_ids ? step_ids[i] : NULL);
    }
}

size_t gep_pack_mistake(gep_bytes *out, const gep_model *model, const gep_mistake *mistake) {
    put_mistake_keys(out, model, mistake);
    put_key_bool(out, "withdrawn", mistake->withdrawn);
    return mistake_keys(mistake) + 1;
}

size_t gep_pack_mistake_with_step(gep_bytes *out, const gep_model *model,
                                  const gep_mistake *mistake, const char *step_id) {
    size_t keys = gep_pack_mistake(out, model, mistake);
    put_key_text(out, "step", step_id);
    return keys + 1;
}

/* A negative frame becomes nil. */
static void put_key_frame(text *out, const char *key, int64_t frame) {
    if (frame < 0)
        put_key_text(out, key, NULL);
    else
        put_key_int(out, key, frame);
}

/* `detail` is NULL in a checklist that the caller has filled without details. */
static void put_step(text *out, const gep_model *model, const gep_step *step,
                     const gep_step_detail *detail) {
    enum { STEP_KEYS = 4, DETAIL_KEYS = 7 };
    put_map(out, detail ? STEP_KEYS + DETAIL_KEYS : STEP_KEYS);
    put_key_text(out, "label", gep_model_label(model, step->label));
    put_key_text(out, "state", gep_step_state_name(step->state));
    put_key_bool(out, "optional", step->optional);
    put_key_float(out, "p", step->p);
    if (!detail)
        return;
    put_key_text(out, "id", detail->id);
    put_key_text(out, "text", detail->text);
    put_key_float(out, "done", detail->done);
    put_key_frame(out, "start", detail->start);
    put_key_frame(out, "end", detail->end);
    put_percentiles(out, isnan(detail->when[1]) ? NULL : detail->when);
    put_key_bool(out, "overdue", detail->overdue);
}

static void put_steps(text *out, const gep_model *model, const gep_checklist *checklist) {
    put_key_array(out, "steps", checklist->step_count);
    for (size_t i = 0; i < checklist->step_count; i++)
        put_step(out, model, &checklist->steps[i],
                 checklist->details ? checklist->details[i] : NULL);
}

size_t gep_pack_checklist(gep_bytes *out, const gep_checklist *checklist) {
    const gep_model *model = checklist->model;
    put_key_text(out, "goal", model ? gep_model_goal(model, checklist->goal) : NULL);
    put_steps(out, model, checklist);
    put_mistakes(out, model, checklist->mistakes, checklist->mistake_steps,
                 checklist->mistake_count);
    return 3;
}

static void put_episode(text *out, const gep_model *model, const gep_episode *e) {
    static const gep_checklist no_checklist = {0};
    const gep_checklist *checklist = e->checklist ? e->checklist : &no_checklist;
    put_key_int(out, "start", e->start);
    put_key_int(out, "end", e->end);
    put_key_bool(out, "complete", e->complete);
    put_key_text(out, "goal", gep_model_goal(model, e->goal));
    put_key_text(out, "reason", gep_reason_name(e->reason));
    put_skipped(out, model, e->skipped, e->skipped_p, e->skipped_count);
    put_key_array(out, "remaining", e->remaining_count);
    for (size_t i = 0; i < e->remaining_count; i++)
        put_text(out, gep_model_label(model, e->remaining[i]));
    put_steps(out, model, checklist);
    put_mistakes(out, model, e->mistakes, checklist->mistake_steps, e->mistake_count);
    put_key_array(out, "corrections", e->correction_count);
    for (size_t i = 0; i < e->correction_count; i++) {
        put_map(out, 3);
        put_key_text(out, "label", gep_model_label(model, e->corrections[i].label));
        put_key_int(out, "frame", e->corrections[i].frame);
        put_key_bool(out, "done", e->corrections[i].done);
    }
    put_key_bool(out, "empty", e->empty);
    put_key_bool(out, "truncated", e->truncated);
    put_key_bool(out, "pruned", e->pruned);
    gep_pack_tree(out, e->tree);
}

size_t gep_pack_event(gep_bytes *out, const gep_event *event) {
    put_key_int(out, "index", event->index);
    if (!event->segment) {
        put_episode(out, event->model, event->episode);
        return 15;
    }
    put_segment(out, event->model, event->segment);
    put_key_known(out, "p", event->p);
    return 8;
}
