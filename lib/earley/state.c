/* From a state set to the probabilities of the next action, of the end and of each goal. */
#include "earley/state.h"

#include "base/numeric.h"
#include "earley/cached_state.h"
#include "earley/pending.h"

#include <string.h>

typedef struct {
    double *next_probs, end;
    goal_share *goals; /* by goal */
    pending_array pending;
} summary;

/* `served` is the goal of the last action, or -1. Before any action, goals have their priors. */
static void add_branch(engine *e, summary *sum, double weight, int32_t served, set *s) {
    int32_t labels = (int32_t)e->c->labels, goals = (int32_t)e->c->grammar->goals.count;
    if (served >= goals) {
        sum->goals[served - goals].served += weight;
        sum->goals[served - goals].ending += weight * s->empty;
        served = -1;
    }
    sum->pending.count = 0;
    set_pending(e, s, &sum->pending, NULL);
    sum->end += weight * s->empty;
    for (size_t i = 0; i < sum->pending.count; i++) {
        pending_action p = sum->pending.at[i];
        if (p.label >= labels && !e->start)
            sum->goals[p.label - labels].pursued += weight * p.weight / p.pending;
        else if (p.label >= 0 && p.label < labels)
            sum->next_probs[p.label] += weight * p.weight / p.pending;
        else if (p.label < 0 && ~p.label != served)
            sum->goals[~p.label].pursued += weight * p.weight;
    }
    if (served >= 0) {
        sum->goals[served].pursued += weight;
        sum->goals[served].served += weight;
        sum->goals[served].ending += weight * s->empty;
    }
}

static void summarize(engine *e, set *s, summary *sum) {
    if (s->entries[0].top->kind != ITEM_TAG)
        add_branch(e, sum, 1, e->c->has_goals ? -1 : 0, s);
    else
        for (size_t i = 0; i < s->count; i++)
            add_branch(e, sum, s->entries[i].weight, s->entries[i].top->a, s->entries[i].rest);
    for (size_t g = 0; sum->end > 0 && g < e->c->grammar->goals.count; g++)
        sum->goals[g].ending /= sum->end;
    double total = sum->end + sum_of(sum->next_probs, e->c->labels);
    if (!(total > 0)) {
        /* Pruning kept only explanations that lead nowhere, so the activity can but end. */
        sum->end = total = 1;
        e->pruned = true;
    }
    sum->end /= total;
    for (size_t k = 0; k < e->c->labels; k++)
        sum->next_probs[k] /= total;
}

static grammar_state *allocate(const engine *e, size_t goals) {
    size_t labels = e->c->labels;
    size_t bytes = sizeof(grammar_state) + labels * (sizeof(double) + sizeof(grammar_state *)) +
                   goals * sizeof(goal_share) + labels * sizeof(int16_t);
    grammar_state *made = calloc(1, bytes);
    if (!made)
        return NULL;
    grammar_state **successors = (grammar_state **)(made->next_probs + labels);
    *made = (grammar_state){.goal_count = goals,
                            .bytes = bytes,
                            .goals = (goal_share *)(successors + labels),
                            .successors = successors};
    made->followers = (int16_t *)(made->goals + goals);
    return made;
}

void state_list_followers(grammar_state *s, size_t labels) {
    s->options = 0;
    for (size_t k = 0; k < labels; k++)
        if (s->next_probs[k] > 0)
            s->followers[s->options++] = (int16_t)k;
}

static grammar_state *state_of_summary(const engine *e, const summary *sum) {
    size_t labels = e->c->labels, count = 0;
    for (size_t g = 0; g < e->c->grammar->goals.count; g++)
        if (sum->goals[g].pursued > 0)
            sum->goals[count++] = (goal_share){.goal = (int32_t)g,
                                               .pursued = MIN(sum->goals[g].pursued, 1),
                                               .served = sum->goals[g].served,
                                               .ending = sum->goals[g].ending};
    grammar_state *made = allocate(e, count);
    if (!made)
        return NULL;
    made->end = sum->end;
    memcpy(made->goals, sum->goals, count * sizeof(goal_share));
    memcpy(made->next_probs, sum->next_probs, labels * sizeof(double));
    state_list_followers(made, labels);
    return made;
}

static bool same_state(const void *object, const void *key) {
    const grammar_state *a = object, *b = key;
    return a->set == b->set && a->pruned == b->pruned;
}

grammar_state *state_of(engine *e, set *s, bool pruned) {
    grammar_state key = {.set = s, .pruned = pruned};
    grammar_state *found = table_find(&e->states, s->hash, same_state, &key);
    size_t goals = e->c->grammar->goals.count;
    if (found || !spend(e, (e->c->labels + goals) / LIGHT_STEPS))
        return found;
    summary sum = {.next_probs = NEW(double, e->c->labels), .goals = NEW(goal_share, goals)};
    if (checked(e, sum.next_probs && sum.goals)) {
        summarize(e, s, &sum);
        if (!e->stopped)
            checked(e, (found = state_of_summary(e, &sum)) != NULL);
    }
    free(sum.next_probs);
    free(sum.goals);
    array_free(&sum.pending);
    if (!found || !cache_add(e, &found->cached, CACHED_STATE, s->hash, found->bytes)) {
        free(found);
        return NULL;
    }
    found->set = s;
    found->pruned = pruned;
    /* A narrowed scan's successors may try wider again, so that one hard spot does not last. */
    found->width = MIN(2 * e->width, e->limits.width);
    return found;
}

grammar_state *state_without_set(engine *e, size_t goals) {
    grammar_state *made = allocate(e, goals);
    if (!made)
        return NULL;
    made->cached = (cached){.older = e->newest, .generation = e->generation, .type = CACHED_STATE};
    e->newest = &made->cached;
    e->bytes += made->bytes;
    return made;
}

const double *state_next_probs(const grammar_state *s) {
    return s->next_probs;
}

double state_end(const grammar_state *s) {
    return s->end;
}

size_t state_options(const grammar_state *s) {
    return s->options;
}

label_list state_followers(const grammar_state *s) {
    return (label_list){s->followers, s->options};
}

const goal_share *state_goals(const grammar_state *s, size_t *count) {
    *count = s->goal_count;
    return s->goals;
}

bool state_pruned(const grammar_state *s) {
    return s->pruned;
}

grammar_state *state_successor(const grammar_state *from, int32_t label) {
    return from->successors[label];
}

void *state_note(const grammar_state *s) {
    return s->note;
}

void state_set_note(engine *e, grammar_state *s, void *note, size_t size) {
    free(s->note);
    s->note = note;
    e->bytes += size;
}
