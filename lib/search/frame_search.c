/* One frame of the recursion in docs/algorithm.md:
 *
 *   stay    alpha(t, s, k, a + 1) = e(t, k) alpha(t - 1, s, k, a) stay(k, a)
 *   enter   alpha(t, s', k', 1)   = e(t, k') SUM alpha(t - 1, s, k, a) h(k, a) P(k' | s, k)
 *
 * `mass` follows these equations, and `best` the same ones with MAX for SUM. */
#include "search/frame_search.h"

#include "base/fail.h"
#include "search/candidates.h"
#include "search/cohorts.h"
#include "search/histogram.h"
#include "search/next_probs.h"

#include <assert.h>
#include <math.h>

/* A hypothesis goes once its share of the mass, times its look-ahead score, is below this. */
static const float least_score = 1e-9F;
/* Cohorts with less than this share go too, which keeps their numbers from underflowing. */
static const double least_cohort = 1e-100;

/* Many candidates lead to one hypothesis, so more of them are followed than the beam holds. */
enum { CANDIDATES_PER_HYPOTHESIS = 2 };

/* A faint hypothesis tells only this part of the usual ages apart. */
enum { FAINT_AGES_PART = 3 };

/* Deletion paths get this part of the frame's budget, and the steps that are taken get the rest. */
enum { DELETION_PATH_BUDGET_PART = 3 };

/* Seconds over which a hypothesis remembers that it left the grammar. */
static const double off_grammar_memory = 1.5;

/* The time within which a real classifier places a boundary. */
static const double boundary_seconds = 2;

/* Segments that add less than this share to a hypothesis leave its language-model state as it is,
 * and with less than the second, how far it has strayed from a loose plan. */
static const double negligible_entry = 1e-4, noticeable_entry = 0.05;

/* Where a backpointer is still to be written. */
enum { UNWRITTEN = -1 };

/* A hypothesis of the new frame, before pruning. */
typedef struct {
    hypothesis hypothesis;
    cohort entering;        /* the segments that begin in this frame */
    const candidate *entry; /* the best of them, or NULL */
    int32_t latest;         /* the last of their candidates, or -1 */
    int32_t sibling;        /* the next in its bucket, or -1 */
    float score;
} successor;

struct frames_workspace {
    size_t ages;
    candidate_list list;
    ARRAY(successor) successors;
    ARRAY(cohort) aged;
    int_array buckets; /* by hash of state and label: the first successor, or -1 */
};

typedef struct {
    search search;
    frames_workspace *workspace;
    float cutoff; /* the score that the last frame needed to stay in the beam */
} frames_search;

/* Addresses decide only where to look, never what is found. */
static int32_t *bucket_of(const frames_workspace *w, const grammar_state *state, int32_t label) {
    return &w->buckets.at[hash_mix((uintptr_t)state, (uint32_t)label) & (w->buckets.count - 1)];
}

static successor *add_successor(frames_workspace *w, hypothesis h) {
    assert(w->successors.count < w->successors.capacity);
    int32_t *bucket = bucket_of(w, h.state, h.label);
    successor *added = &w->successors.at[w->successors.count];
    *added = (successor){.hypothesis = h, .latest = -1, .sibling = *bucket};
    *bucket = (int32_t)w->successors.count++;
    return added;
}

static bool clear_workspace(frames_workspace *w, const search *s) {
    size_t most = s->hypotheses.count + CANDIDATES_PER_HYPOTHESIS * s->beam, buckets = 1;
    while (buckets < most)
        buckets *= 2;
    if (!array_reserve(&w->list.outflows, s->hypotheses.count) ||
        !array_reserve(&w->successors, most) || !array_reserve(&w->aged, s->cohorts.count) ||
        !array_reserve(&w->buckets, buckets))
        return false;
    w->successors.count = 0;
    w->buckets.count = buckets;
    memset(w->buckets.at, -1, buckets * sizeof *w->buckets.at);
    return true;
}

/* A sum counts every frame in which a boundary may lie, and a maximum only one. So that the best
 * parse does not depend on the frame rate, it weighs a boundary by the hazard for a fixed time. */
static double boundary_weight(const timing *t, float leave) {
    return MIN(leave * MAX(boundary_seconds * t->fps, 1), 1);
}

/* The stay equation. Ages a hypothesis's cohorts into `aged`, and returns what leaves them. */
static outflow age_cohorts(const search *s, const hypothesis *h, const observation *seen,
                           cohort *aged) {
    const duration_table *durations = timing_durations(s->timing, h->label);
    bool begun = h->label != NO_LABEL, after_gap = begun && seen->missed > 0;
    /* Overtime must not outweigh evidence that lasts. */
    float least_stay = h->label == seen->choice ? seen->least_stay : 0;
    double emission = begun ? seen->emission[h->label] : 0;
    float frames = 1 + (float)seen->missed;
    outflow out = {.best = -1};
    for (const cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++) {
        hazard chance = after_gap ? duration_hazard(&durations->law, c->age, frames)
                                  : durations->rows[duration_row(durations, c->age)].hazard;
        double staying = emission * MAX(1 - chance.leave, MIN(chance.stay_uncharged, least_stay));
        double leaving = c->best * boundary_weight(s->timing, chance.leave);
        out.mass += c->mass * chance.leave;
        if (leaving > out.best) {
            out.best = leaving;
            out.backpointer = c->backpointer;
        }
        *aged++ = (cohort){.mass = c->mass * staying,
                           .best = c->best * staying,
                           .age = MIN(c->age + frames, durations->last_age),
                           .backpointer = c->backpointer};
    }
    return out;
}

/* Every hypothesis becomes its own successor. Returns the mass that stays. */
static double stay(const search *s, frames_workspace *w, const observation *seen) {
    float remembered = timing_decay(s->timing, 1 + seen->missed, off_grammar_memory);
    double staying = 0;
    for (size_t i = 0; i < s->hypotheses.count; i++) {
        hypothesis h = s->hypotheses.at[i];
        w->list.outflows.at[i] = age_cohorts(s, &h, seen, w->aged.at + h.first);
        h.mass = 0;
        for (size_t j = h.first; j < h.first + h.count; j++)
            h.mass += w->aged.at[j].mass;
        h.off_grammar = MAX(h.off_grammar * remembered, h.misplaced);
        staying += add_successor(w, h)->hypothesis.mass;
    }
    return staying;
}

/* Prefixes with one state, label, kind of move and past are one hypothesis. */
static successor *successor_for(frames_workspace *w, const candidate *c, lineage after) {
    for (int32_t i = *bucket_of(w, c->to, c->label); i >= 0; i = w->successors.at[i].sibling) {
        const hypothesis *h = &w->successors.at[i].hypothesis;
        if (h->state == c->to && h->label == c->label && h->move == c->arc.move &&
            same_past(h->past, after))
            return &w->successors.at[i];
    }
    return add_successor(w, (hypothesis){.state = c->to,
                                         .past = after,
                                         .label = (int16_t)c->label,
                                         .label_now = (int16_t)c->label,
                                         .move = c->arc.move});
}

/* Mixes in how far a candidate leaves the grammar, as `share` of the hypothesis. */
static void add_violations(const search *s, hypothesis *h, const candidate *c, double share) {
    const hypothesis *source = &s->hypotheses.at[c->source];
    violation_shares by = violations_after(s, source, &c->arc, c->label, source->off_grammar);
    h->off_grammar += (float)((by.off_grammar - h->off_grammar) * share);
    h->misplaced += (float)((by.misplaced - h->misplaced) * share);
}

/* The enter equation, for one of the terms of its sum. */
static void enter(const search *s, frames_workspace *w, const observation *seen, candidate *c) {
    const outflow *from = &w->list.outflows.at[c->source];
    const hypothesis *source = &s->hypotheses.at[c->source];
    if (s->told_goal >= 0 && !next_probs_allows(s, source, &c->arc, c->to))
        return;
    double weight = c->arc.weight * seen->emission[c->label], mass = from->mass * weight;
    successor *to = successor_for(w, c, past_after(s, source, &c->arc, c->label));
    c->mass = mass;
    c->sibling = to->latest;
    to->latest = (int32_t)(c - w->list.candidates.at);
    to->entering.mass += mass;
    if (!to->entry || from->best * weight > to->entering.best) {
        to->entering.best = from->best * weight;
        to->entry = c;
    }
    hypothesis *h = &to->hypothesis;
    h->mass += mass;
    if (!s->network->loose)
        add_violations(s, h, c, mass / h->mass);
}

/* Keeps the successors that fit in the beam, at the front. Returns the mass of all. */
static double prune(frames_search *f, const observation *seen) {
    frames_workspace *w = f->workspace;
    double total = 0;
    for (const successor *n = w->successors.at; n < array_end(&w->successors); n++)
        total += n->hypothesis.mass;
    for (successor *n = w->successors.at; n < array_end(&w->successors); n++)
        if (n->hypothesis.mass > 0)
            n->score = (float)(n->hypothesis.mass / total) * seen->look_ahead[n->hypothesis.label];
    cutoff beam = cutoff_find(&w->successors.at->score, sizeof(successor), w->successors.count,
                              f->search.beam);
    size_t kept = 0;
    for (const successor *n = w->successors.at; n < array_end(&w->successors); n++)
        if (n->score > least_score && cutoff_admit(&beam, n->score))
            w->successors.at[kept++] = *n;
    w->successors.count = kept;
    f->cutoff = cutoff_floor(beam);
    return total;
}

/* Gives a successor its place in the search. Most new segments are merged into a better cohort at
 * once, so a backpointer is written only for one that is not. */
static void install(search *s, const frames_workspace *w, const successor *n, int64_t frame,
                    double total) {
    hypothesis h = n->hypothesis;
    cohort *cohorts = s->cohorts.at + s->cohorts.count;
    size_t count = 0;
    for (size_t i = h.first; i < h.first + h.count; i++)
        if (w->aged.at[i].mass > least_cohort * total)
            cohorts[count++] = w->aged.at[i];
    if (n->entry) {
        cohorts[count++] = (cohort){n->entering.mass, n->entering.best, 1, UNWRITTEN};
        size_t ages = w->ages;
        if (is_faint(s, h.mass / total))
            ages = (ages + FAINT_AGES_PART - 1) / FAINT_AGES_PART;
        while (count > ages)
            cohorts_merge_nearest(cohorts, count--);
        if (cohorts[count - 1].backpointer == UNWRITTEN)
            cohorts[count - 1].backpointer =
                search_extend(s, w->list.outflows.at[n->entry->source].backpointer, &n->entry->arc,
                              h.label, h.state, frame);
    }
    h.first = (uint32_t)s->cohorts.count;
    h.count = (uint32_t)count;
    s->cohorts.count += count;
    s->hypotheses.at[s->hypotheses.count++] = h;
}

/* Gives a successor its row, from the old hypotheses that lead to it. */
static void mix_lm_states(const search *s, const frames_workspace *w, successor *n) {
    hypothesis old = n->hypothesis, *h = &n->hypothesis;
    h->own = (uint32_t)(n - w->successors.at);
    if (!s->network->habits)
        return;
    double entering = old.count ? MIN(n->entering.mass / h->mass, 1) : 1;
    bool changed = entering >= negligible_entry;
    /* Under %loose a violation is costly to judge, so the best candidate stands for all. */
    if (s->network->loose && n->entry && entering >= noticeable_entry)
        add_violations(s, h, n->entry, entering);
    next_probs_carry(s, h, &old, changed ? 1 - entering : 1);
    for (int32_t i = n->latest; changed && i >= 0; i = w->list.candidates.at[i].sibling) {
        const candidate *c = &w->list.candidates.at[i];
        next_probs_enter(s, h, &s->hypotheses.at[c->source], &c->arc, c->label, c->mass / h->mass);
    }
}

static bool replace_hypotheses(search *s, frames_workspace *w, int64_t frame, double total) {
    size_t cohorts = 0, backpointers = s->backpointers.count;
    for (const successor *n = w->successors.at; n < array_end(&w->successors); n++) {
        cohorts += n->hypothesis.count + 1;
        backpointers += n->entry ? arc_backpointers(&n->entry->arc) : 0;
    }
    if (!array_reserve(&s->hypotheses, w->successors.count) ||
        !array_reserve(&s->cohorts, cohorts) || !array_reserve(&s->backpointers, backpointers) ||
        !next_probs_reserve(s, w->successors.count))
        return false;
    for (successor *n = w->successors.at; n < array_end(&w->successors); n++)
        mix_lm_states(s, w, n);
    next_probs_replace(s);
    s->hypotheses.count = s->cohorts.count = 0;
    for (const successor *n = w->successors.at; n < array_end(&w->successors); n++)
        install(s, w, n, frame, total);
    search_rescale(s);
    return true;
}

static gep_status advance(search *s, const observation *seen, gep_error *error) {
    frames_search *f = (frames_search *)s;
    frames_workspace *w = f->workspace;
    network *n = s->network;
    if (n->background == NO_LABEL && n->escape == 0 && !state_options(engine_start(n->engine)))
        return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                    "frame %lld fits no action that the grammar can begin with; give the start "
                    "rule an action, or raise --escape so that a stream may leave the grammar",
                    (long long)seen->frame);
    if (!clear_workspace(w, s))
        return FAIL_MEMORY(error);

    /* Every segment goes on for a frame, and part of it ends. */
    double staying = stay(s, w, seen);

    /* What ends may begin any segment that the frame supports. One that could not have got into the
     * last frame's beam, with some margin, is not worth listing. */
    engine_allow(n->engine, n->budget / DELETION_PATH_BUDGET_PART);
    bool ok = candidates_propose(s, &w->list, seen,
                                 MAX(f->cutoff / CANDIDATES_PER_HYPOTHESIS, least_score) * staying);
    bool lacks_deletion_paths = engine_over_budget(n->engine);

    /* The best candidates get their grammar states, and are summed by where they lead. */
    engine_allow(n->engine, n->budget - n->budget / DELETION_PATH_BUDGET_PART);
    ok = ok && candidates_follow(s, &w->list, CANDIDATES_PER_HYPOTHESIS * s->beam);
    if (network_failed(n) || !ok)
        return FAIL_MEMORY(error);
    for (candidate *c = w->list.candidates.at; c < array_end(&w->list.candidates); c++)
        if (c->to)
            enter(s, w, seen, c);

    /* The likeliest become the new hypotheses. There are none only while no first segment has
     * begun, and then the stream goes on waiting for one. */
    double total = prune(f, seen);
    assert(w->successors.count || s->hypotheses.at[0].label == NO_LABEL);
    if (w->successors.count && !replace_hypotheses(s, w, seen->frame, total))
        return FAIL_MEMORY(error);
    s->likelihood = w->successors.count ? total : 1;
    s->pruned = lacks_deletion_paths || engine_refused(n->engine);
    return GEP_OK;
}

/* The end of a stream is evidence that the sentence is over, and its last action with it. Or else
 * the stream was cut off. */
static double ending(const search *s, parse p) {
    const hypothesis *h = p.hypothesis;
    const duration_table *durations = timing_durations(s->timing, h->label);
    float leave = durations->rows[duration_row(durations, p.cohort->age)].hazard.leave;
    double over = h->move == MOVE_PAUSE ? 1 : boundary_weight(s->timing, leave);
    return log(p.cohort->best * network_ending(s->network, &h->next_distribution, over));
}

static void archive_own(archive *a, search *s, int64_t frames) {
    (void)frames;
    ARCHIVE_FLOAT(a, ((frames_search *)s)->cutoff, 0, 2);
    /* Only a stream that still waits for its first segment has no label. */
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        archive_require(a, h->label != NO_LABEL || s->hypotheses.count == 1);
}

static const search_methods methods = {
    .advance = advance, .archive = archive_own, .ending = ending, .soft_boundaries = true};

search *frames_search_new(network *n, const timing *t, size_t beam, frames_workspace *w,
                          backpointer root, double age) {
    search *s = search_new(sizeof(frames_search),
                           (search){.methods = &methods, .network = n, .timing = t, .beam = beam},
                           root, age);
    if (s)
        ((frames_search *)s)->workspace = w;
    return s;
}

frames_workspace *frames_workspace_new(size_t ages) {
    frames_workspace *w = NEW(frames_workspace, 1);
    if (w)
        w->ages = ages;
    return w;
}

void frames_workspace_free(frames_workspace *w) {
    if (!w)
        return;
    candidates_free(&w->list);
    array_free(&w->successors);
    array_free(&w->aged);
    array_free(&w->buckets);
    free(w);
}
