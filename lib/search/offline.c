/* Best-first search of the prefix tree (Algorithm 1 of Qi et al.). A whole sentence is a leaf,
 * weighted by its end probability, so the first leaf to come off the queue is the best. */
#include <gep/search.h>

#include "base/fail.h"
#include "base/heap.h"
#include "base/numeric.h"
#include "earley/tree.h"
#include "model/input.h"
#include "model/limits.h"
#include "search/bound.h"

/* Building grammar states counts toward the work too, an item as this many prefix-frames. */
enum { PREFIX_FRAMES_PER_ITEM = 2 };

typedef struct prefix {
    const struct prefix *parent;
    grammar_state *state; /* this and `row` are set when it is expanded */
    double *row;          /* by frame: ln p(prefix | frames so far), Eq. 7 */
    size_t node, length;
    int32_t label;
} prefix;

typedef struct {
    const gep_model *model;
    size_t frames;
    bool prior;
    double *log_probs; /* by label, then frame */
    engine *e;
    bound bound;
    heap queue; /* tag 0 is a whole sentence, 1 a prefix */
    arena storage;
    double work;
    size_t bytes;
} offline_search;

typedef struct {
    gep_search_result result;
    gep_tree *tree;
    gep_segment segments[];
} owned_result;

static double weight(const offline_search *s, double probability) {
    return s->prior || probability == 0 ? log(probability) : 0;
}

/* ln of the weight with which a child's segment begins at frame t, before its transition. */
static double before(const prefix *parent, size_t t) {
    if (!parent->parent)
        return t ? -INFINITY : 0;
    return t ? parent->row[t - 1] : -INFINITY;
}

static bool queue_child(offline_search *s, const prefix *p, int32_t label) {
    size_t node = bound_after(&s->bound, p->node, label);
    const double *y = s->log_probs + (size_t)label * s->frames,
                 *rest = s->bound.values + node * s->frames;
    double priority = -INFINITY;
    for (size_t t = 0; t < s->frames; t++)
        priority = log_add(priority, before(p, t) + y[t] + rest[t]);
    s->work += (double)s->frames;
    if (priority == -INFINITY)
        return true;
    prefix *child = arena_take(&s->storage, sizeof *child);
    if (!child)
        return false;
    *child = (prefix){p, NULL, NULL, node, p->length + 1, label};
    s->bytes += sizeof *child + 2 * sizeof(heap_entry);
    return heap_push(&s->queue, priority + weight(s, state_next_probs(p->state)[label]), 1, child);
}

static bool fill_row(offline_search *s, prefix *p) {
    engine_allow(s->e, exact_step_work(&s->model->settings));
    p->state = state_advance(s->e, p->parent->state, p->label);
    s->work += (double)(PREFIX_FRAMES_PER_ITEM * engine_spent(s->e));
    p->row = arena_take(&s->storage, s->frames * sizeof(double));
    s->bytes += s->frames * sizeof(double);
    const double *y = s->log_probs + (size_t)p->label * s->frames;
    double transition = weight(s, state_next_probs(p->parent->state)[p->label]), last = -INFINITY;
    for (size_t t = 0; p->row && t < s->frames; t++)
        last = p->row[t] = y[t] + log_add(last, before(p->parent, t) + transition);
    return p->row && !engine_failed(s->e);
}

static gep_status expand(offline_search *s, prefix *p, gep_error *error) {
    if (p->parent && !fill_row(s, p))
        return FAIL_MEMORY(error);
    if (p->parent && engine_over_budget(s->e))
        return fail_too_ambiguous(error);
    if (!p->state || state_pruned(p->state))
        return FAIL(error, GEP_ERROR_LIMIT,
                    "the exact search passed a limit on state sets; raise --states and --nesting");
    double whole = p->row ? p->row[s->frames - 1] + weight(s, state_end(p->state)) : -INFINITY;
    bool ok = whole == -INFINITY || heap_push(&s->queue, whole, 0, p);
    for (int32_t k = 0; ok && (size_t)k < s->model->labels.count; k++)
        ok = state_next_probs(p->state)[k] == 0 || queue_child(s, p, k);
    if (!ok)
        return FAIL_MEMORY(error);
    if (s->work > s->model->settings.work || s->bytes + engine_bytes(s->e) > EXACT_BYTES)
        return FAIL(error, GEP_ERROR_LIMIT,
                    "the exact search reached its work limit (%g prefix-frames or 1 GiB) with no "
                    "answer; raise --work, or parse without --exact",
                    s->model->settings.work);
    return GEP_OK;
}

/* Eq. 9, one segment at a time. `entered` notes where the best path began each segment. */
static bool segment(const offline_search *s, tree_step *steps, size_t count) {
    size_t frames = s->frames;
    bool *entered = NEW(bool, count *frames);
    double *best = NEW(double, frames);
    for (size_t i = 0; entered && best && i < count; i++) {
        double staying = -INFINITY, entering = i ? -INFINITY : 0;
        for (size_t t = 0; t < frames; t++) {
            entered[i * frames + t] = entering > staying;
            staying = MAX(staying, entering) + s->log_probs[(size_t)steps[i].label * frames + t];
            entering = i ? best[t] : -INFINITY;
            best[t] = staying;
        }
    }
    bool ok = entered && best;
    for (size_t i = count, t = frames; ok && i-- > 0;) {
        steps[i].end = (int64_t)t;
        while (t > 0 && !entered[i * frames + --t])
            continue;
        steps[i].start = (int64_t)t;
    }
    free(entered);
    free(best);
    return ok;
}

static gep_status report(const offline_search *s, heap_entry best, gep_search_result **out,
                         gep_error *error) {
    const prefix *last = best.object;
    size_t count = last->length;
    tree_step *steps = NEW(tree_step, count);
    owned_result *r = calloc(1, sizeof *r + count * sizeof(gep_segment));
    for (const prefix *p = last; steps && p->parent; p = p->parent)
        steps[p->length - 1].label = p->label;
    if (r && steps && segment(s, steps, count))
        r->tree = tree_build(&s->model->written, &s->model->labels, steps, count,
                             exact_step_work(&s->model->settings));
    bool unparsed = r && r->tree && r->tree->unparsed;
    if (unparsed) {
        gep_tree_free(r->tree);
        free(r);
    } else if (r && r->tree) {
        for (size_t i = 0; i < count; i++)
            r->segments[i] = (gep_segment){steps[i].start, steps[i].end, steps[i].label, -1, true};
        r->result = (gep_search_result){best.priority, r->segments, count, r->tree};
        *out = &r->result;
    } else {
        free(r);
    }
    free(steps);
    if (unparsed)
        return fail_too_ambiguous(error);
    return *out ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status read_frames(offline_search *s, const float *probs, gep_error *error) {
    size_t labels = s->model->labels.count;
    double *row = s->log_probs + labels * s->frames;
    frame_layout layout = input_layout(s->model, &s->model->settings);
    for (size_t t = 0; t < s->frames; t++) {
        gep_status status = input_convert(&layout, "probs", probs + t * labels, labels, row, error);
        if (status) {
            error_prefix(error, "frame %zu", t);
            return status;
        }
        for (size_t k = 0; k < labels; k++)
            s->log_probs[k * s->frames + t] = log(row[k]);
    }
    return GEP_OK;
}

static gep_status run(offline_search *s, const float *probs, gep_search_result **out,
                      gep_error *error) {
    TRY(read_frames(s, probs, error));
    TRY(exact_engine_open(s->model, &s->e, error));
    engine_allow(s->e, exact_step_work(&s->model->settings));
    if (!bound_init(&s->bound, s->e, &s->model->written, s->log_probs, s->frames, s->prior))
        return FAIL_MEMORY(error);
    prefix root = {.state = engine_start(s->e), .node = s->bound.root};
    TRY(expand(s, &root, error));
    while (s->queue.count) {
        heap_entry top = heap_pop(&s->queue);
        if (top.tag == 0)
            return report(s, top, out, error);
        TRY(expand(s, top.object, error));
    }
    return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                "no complete sentence of the grammar fits these %zu frames; parse without --exact "
                "to allow an unfinished one",
                s->frames);
}

gep_status gep_search(const gep_model *model, const float *probs, size_t frames, bool prior,
                      gep_search_result **out, gep_error *error) {
    *out = NULL;
    if (!frames)
        return FAIL(error, GEP_ERROR_VALUE, "there are no frames to search; give at least one");
    offline_search s = {.model = model,
                        .frames = frames,
                        .prior = prior,
                        .log_probs = NEW(double, (frames + 1) * model->labels.count)};
    gep_status status = s.log_probs ? run(&s, probs, out, error) : FAIL_MEMORY(error);
    bound_free(&s.bound);
    array_free(&s.queue);
    arena_free(&s.storage);
    engine_free(s.e);
    free(s.log_probs);
    return status;
}

void gep_search_free(gep_search_result *result) {
    if (result)
        gep_tree_free(((owned_result *)result)->tree);
    free(result);
}
