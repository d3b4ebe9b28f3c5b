#include "search/detections.h"

#include "base/fail.h"
#include "search/next_probs.h"

#include <math.h>

/* No detector is so sure that the grammar has no say. */
static const double greatest_likelihood = 0.99;
/* A hypothesis with less of the mass than this goes. */
static const double least_share = 1e-20;
/* How much of having left the grammar is remembered after a regular step. */
static const float off_grammar_kept = 1.0F / 3;

/* A detection comes only once, where a frame's step can be taken a frame later. So it gets this
 * many frames' budgets. */
enum { BUDGETS_PER_DETECTION = 8 };

/* The last detection that a hypothesis took. */
typedef struct {
    int64_t end;
    int32_t label;
} last_step;

typedef struct {
    search search;
    double overlap;
    bool plain;
    bool starved;                /* the budget has refused something since time last passed */
    ARRAY(last_step) last_steps; /* by a hypothesis's `own` */
} detections_search;

/* A hypothesis after the detection. Its parse is that of the greatest term of its mass. */
typedef struct {
    hypothesis hypothesis;
    last_step last;
    double greatest;
    size_t source;  /* the hypothesis that it comes from */
    int32_t parent; /* a backpointer */
    bool taken;     /* if so, by `arc`, as a segment that begins at `start` */
    arc arc;
    int64_t start;
} successor;

typedef struct {
    detections_search *d;
    detection seen;
    ARRAY(successor) successors;
    bool failed;
} lattice;

/* Steps that ended longer ago than the lag can overlap nothing more, so they count as equal. */
static bool same_future(const lattice *l, const successor *a, const successor *b) {
    return a->hypothesis.state == b->hypothesis.state &&
           same_past(a->hypothesis.past, b->hypothesis.past) &&
           ((a->last.end == b->last.end && a->last.label == b->last.label) ||
            MAX(a->last.end, b->last.end) < l->seen.start - l->d->search.lag);
}

static void add(lattice *l, successor added) {
    if (!added.hypothesis.state || !(added.hypothesis.mass > 0))
        return;
    added.greatest = added.hypothesis.mass;
    for (successor *twin = l->successors.at; twin < array_end(&l->successors); twin++)
        if (same_future(l, twin, &added)) {
            double sum = twin->hypothesis.mass + added.hypothesis.mass;
            if (added.greatest > twin->greatest)
                *twin = added;
            twin->hypothesis.mass = sum;
            return;
        }
    l->failed |= !array_push(&l->successors, added);
}

/* The detector's odds assume that all labels are equally likely. Taking a detection puts the
 * grammar's probability in the place of that 1 / labels; passing it over has weight 1. */
static double weight_of_taking(const lattice *l, last_step last) {
    const detections_search *d = l->d;
    double p = fmin(l->seen.p, greatest_likelihood), overlap = (double)(last.end - l->seen.start);
    double weight = p / (1 - p) * (double)d->search.network->labels;
    if (overlap <= 0)
        return weight;
    return d->overlap > 0 && l->seen.end > last.end ? weight * exp(-pow(overlap / d->overlap, 2))
                                                    : 0;
}

static void expand(lattice *l, const hypothesis *h) {
    const search *s = &l->d->search;
    successor passing = {.hypothesis = *h,
                         .source = (size_t)(h - s->hypotheses.at),
                         .last = l->d->last_steps.at[h->own],
                         .parent = cohorts_of(s, h)->backpointer};
    add(l, passing);
    double weight = weight_of_taking(l, passing.last);
    if (weight == 0 || l->seen.label == s->network->background)
        return;
    arc arcs[MAX_ARCS];
    arc_source from = next_probs_source(s, h, MOVE_PAUSE, true);
    size_t count = network_arcs(s->network, &from, l->seen.label, 0, arcs);
    for (arc *a = arcs; a < arcs + count; a++) {
        grammar_state *to = network_follow(s->network, a, l->seen.label);
        if (to && !next_probs_allows(s, h, a, to))
            continue;
        successor taking = {.hypothesis = *h,
                            .source = passing.source,
                            .last = {l->seen.end, l->seen.label},
                            .parent = passing.parent,
                            .taken = true,
                            .arc = *a,
                            .start = MAX(l->seen.start, passing.last.end)};
        taking.hypothesis.state = to;
        taking.hypothesis.past = past_after(s, h, a, l->seen.label);
        taking.hypothesis.mass *= weight * a->weight;
        taking.hypothesis.off_grammar =
            violations_after(s, h, a, l->seen.label, h->off_grammar * off_grammar_kept).off_grammar;
        add(l, taking);
    }
}

static int by_falling_mass(const void *a, const void *b) {
    return ORDER(((const successor *)b)->hypothesis.mass, ((const successor *)a)->hypothesis.mass);
}

static bool make_room(const lattice *l) {
    search *s = &l->d->search;
    size_t count = l->successors.count, backpointers = s->backpointers.count;
    for (size_t i = 0; i < count; i++)
        backpointers += arc_backpointers(&l->successors.at[i].arc) + 1;
    return array_reserve(&s->hypotheses, count) && array_reserve(&s->cohorts, count) &&
           array_reserve(&l->d->last_steps, count) &&
           array_reserve(&s->backpointers, backpointers) && next_probs_reserve(s, count);
}

/* A successor's language-model state is that of its best parse. */
static void carry_lm_states(const lattice *l) {
    search *s = &l->d->search;
    for (successor *n = l->successors.at; s->network->habits && n < array_end(&l->successors);
         n++) {
        const hypothesis *from = &s->hypotheses.at[n->source];
        n->hypothesis.own = (uint32_t)(n - l->successors.at);
        next_probs_carry(s, &n->hypothesis, from, !n->taken);
        if (n->taken)
            next_probs_enter(s, &n->hypothesis, from, &n->arc, n->last.label, 1);
    }
    next_probs_replace(s);
}

static void install(const lattice *l) {
    search *s = &l->d->search;
    double total = 0;
    for (size_t i = 0; i < l->successors.count; i++)
        total += l->successors.at[i].hypothesis.mass;
    uint32_t count = 0;
    for (const successor *n = l->successors.at;
         n < array_end(&l->successors) && n->hypothesis.mass > least_share * total; n++, count++) {
        hypothesis h = n->hypothesis;
        int32_t latest = n->parent;
        if (n->taken) {
            latest = search_extend(s, latest, &n->arc, n->last.label, h.state, n->start);
            latest =
                search_extend(s, latest, &(arc){.move = MOVE_PAUSE}, h.label, h.state, n->last.end);
        }
        h.mass /= total;
        h.first = h.own = count;
        s->hypotheses.at[count] = h;
        s->cohorts.at[count] =
            (cohort){.mass = h.mass, .best = h.mass, .age = 1, .backpointer = latest};
        l->d->last_steps.at[count] = n->last;
    }
    s->hypotheses.count = s->cohorts.count = l->d->last_steps.count = count;
}

static bool take(detections_search *d, detection seen) {
    search *s = &d->search;
    lattice l = {.d = d, .seen = seen};
    engine_allow(s->network->engine, BUDGETS_PER_DETECTION * s->network->budget);
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        expand(&l, h);
    array_sort(&l.successors, by_falling_mass);
    bool full = l.successors.count > s->beam, starved = engine_refused(s->network->engine);
    l.successors.count = MIN(l.successors.count, s->beam);
    bool ok = !network_failed(s->network) && !l.failed && make_room(&l);
    if (ok) {
        carry_lm_states(&l);
        install(&l);
        s->exact = s->exact && !full && !starved;
        d->starved |= starved;
    }
    array_free(&l.successors);
    return ok;
}

static gep_status advance(search *s, const observation *seen, gep_error *error) {
    detections_search *d = (detections_search *)s;
    if (seen->detection)
        return take(d, *seen->detection) ? GEP_OK : FAIL_MEMORY(error);
    /* Time passes after a message's last detection, and a forecast follows with its own budget. */
    engine_allow(s->network->engine, s->network->budget);
    s->pruned = d->plain ? !s->exact : d->starved;
    d->starved = false;
    /* The latest frame is the last of a hypothesis's last step, or lies in the pause after it. */
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        last_step last = d->last_steps.at[h->own];
        h->label_now = (int16_t)(last.end > seen->frame ? last.label : h->label);
    }
    return GEP_OK;
}

static double ending(const search *s, parse p) {
    return log(p.cohort->best * network_ending(s->network, &p.hypothesis->next_distribution, 1));
}

static void archive_own(archive *a, search *s, int64_t frames) {
    detections_search *d = (detections_search *)s;
    if (archive_restores(a))
        d->last_steps.count = 0;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        if (archive_restores(a) &&
            !archive_allocated(a, array_push(&d->last_steps, (last_step){0})))
            return;
        last_step *last = &d->last_steps.at[h->own];
        ARCHIVE_INT(a, last->end, 0, frames);
        ARCHIVE_INT(a, last->label, NO_LABEL, s->network->labels - 1);
        archive_require(a, h->count == 1);
    }
}

static void release(search *s) {
    array_free(&((detections_search *)s)->last_steps);
}

static const search_methods methods = {.advance = advance,
                                       .ending = ending,
                                       .archive = archive_own,
                                       .free = release,
                                       .after_the_fact = true};

search *detections_search_new(network *n, const timing *t, size_t beam, double overlap, bool plain,
                              backpointer root) {
    search fields = {.methods = &methods, .network = n, .timing = t, .beam = beam, .exact = plain};
    detections_search *d =
        (detections_search *)search_new(sizeof(detections_search), fields, root, 1);
    if (d && array_push(&d->last_steps, (last_step){root.start, root.label})) {
        d->overlap = overlap;
        d->plain = plain;
        return &d->search;
    }
    search_free((search *)d);
    return NULL;
}
