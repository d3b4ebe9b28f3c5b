#include "earley/offers.h"

#include "base/numeric.h"
#include "earley/groups.h"
#include "earley/ways.h"

typedef struct {
    engine *e;
    offer_array *out;
    double_array *mass;
    choice_array choices;
} collector;

static void add(const collector *c, int32_t pending, int32_t label, double weight) {
    checked(c->e, array_push(c->out, (offer){pending, label, weight}));
}

static void add_mass(const collector *c, size_t pending, double weight) {
    while (c->mass && c->mass->count <= pending)
        if (!checked(c->e, array_push(c->mass, 0.0)))
            return;
    if (c->mass)
        c->mass->at[pending] += weight;
}

static void add_goal(const collector *c, const way *w) {
    int32_t goal = c->e->c->grammar->nonterminals.at[w->group->a].goal;
    const digest *d = set_digest(c->e, w->group->parts[0].set);
    for (size_t i = 0; d && i < d->offers.count; i++) {
        offer o = d->offers.at[i];
        add(c, o.pending, o.label, w->weight * o.weight);
    }
    for (int32_t n = 1; d && (size_t)n < d->mass.count; n++) {
        double weight = w->weight * d->mass.at[n];
        if (weight == 0)
            continue;
        add_mass(c, (size_t)n, weight);
        add(c, n, (int32_t)c->e->c->labels + goal, weight * n);
        if (w->outer < 0)
            add(c, n, ~goal, weight);
    }
}

/* A goal is unfinished if it is so in any part, and the parts are independent. */
static void add_unfinished(const collector *c, const way *w, int32_t pending) {
    offer_array *out = c->out;
    size_t first = out->count;
    for (size_t i = 0; i < w->group->count; i++) {
        part p = w->group->parts[i];
        const digest *d = p.pending > 0 || p.pending == SOME ? set_digest(c->e, p.set) : NULL;
        for (size_t j = 0; d && j < d->offers.count && d->offers.at[j].label < 0;) {
            offer o = d->offers.at[j];
            double chance = 0;
            for (; j < d->offers.count && d->offers.at[j].label == o.label; j++)
                chance += p.pending == SOME || d->offers.at[j].pending == p.pending
                              ? d->offers.at[j].weight
                              : 0;
            if (chance == 0)
                continue;
            chance /= p.pending == SOME ? sum_of(d->mass.at + 1, d->mass.count - 1)
                                        : d->mass.at[p.pending];
            size_t k = first;
            while (k < out->count && out->at[k].label != o.label)
                k++;
            if (k == out->count)
                add(c, pending, o.label, w->weight * chance);
            else
                out->at[k].weight += (w->weight - out->at[k].weight) * chance;
        }
    }
}

/* A crowd is only ever the root, where nobody asks for its number; it reports probabilities. */
static void add_interleaved(collector *c, const way *w) {
    bool crowd = group_kind(c->e, w->group) == KIND_CROWD;
    int32_t pending = crowd ? 1 : w->group->pending;
    add_mass(c, (size_t)pending, w->weight);
    add_unfinished(c, w, pending);
    group_choices(c->e, w->group, crowd ? ANY : pending, &c->choices);
    for (size_t i = 0; i < c->choices.count; i++) {
        choice chosen = c->choices.at[i];
        const digest *d = set_digest(c->e, chosen.part.set);
        for (size_t j = 0; d && j < d->offers.count; j++) {
            offer o = d->offers.at[j];
            double weight = w->weight * chosen.weight * o.weight;
            if (o.label >= 0 && chosen.part.pending == ANY)
                add(c, pending, o.label, weight / o.pending);
            else if (o.label >= 0 && chosen.part.pending == o.pending)
                add(c, pending, o.label, weight);
        }
    }
}

void set_offers(engine *e, set *s, offer_array *out, double_array *mass) {
    collector c = {e, out, mass, {0}};
    way_array ways = {0};
    checked(e, array_reserve(&ways, e->c->labels) && array_reserve(out, 2 * e->c->labels));
    ways_list(e, s, -1, &ways);
    add_mass(&c, 0, s->empty);
    for (size_t i = 0; i < ways.count; i++) {
        const way *w = &ways.at[i];
        if (!w->group) {
            add_mass(&c, 1, w->weight);
            add(&c, 1, w->label, w->weight);
        } else if (group_kind(e, w->group) == KIND_GOAL) {
            add_goal(&c, w);
        } else {
            add_interleaved(&c, w);
        }
    }
    array_free(&ways);
    array_free(&c.choices);
}

static int by_label(const void *left, const void *right) {
    const offer *a = left, *b = right;
    return a->label != b->label ? ORDER(a->label, b->label) : ORDER(a->pending, b->pending);
}

/* The place of the first offer that is not before `key`. */
static size_t find_offer(const offer *sorted, size_t count, offer key) {
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (by_label(&sorted[middle], &key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Most offers are twins, so inserting beats sorting until the list is long. */
static bool merge_offers(offer_array *all, offer_array *merged) {
    if (all->count > 256)
        array_sort(all, by_label);
    size_t count = 0;
    for (size_t i = 0; i < all->count; i++) {
        offer o = all->at[i];
        size_t slot = find_offer(all->at, count, o);
        if (slot < count && by_label(&all->at[slot], &o) == 0) {
            all->at[slot].weight += o.weight;
            continue;
        }
        memmove(all->at + slot + 1, all->at + slot, (count++ - slot) * sizeof o);
        all->at[slot] = o;
    }
    if (!array_reserve(merged, count))
        return false;
    for (; merged->count < count; merged->count++)
        merged->at[merged->count] = all->at[merged->count];
    return true;
}

const digest *set_digest(engine *e, set *s) {
    if (s->digest)
        return s->digest;
    digest *d = NEW(digest, 1);
    offer_array all = {0};
    /* Whether a step counts as pruned must not depend on which digests were cached. */
    bool pruned = e->pruned;
    if (d)
        set_offers(e, s, &all, &d->mass);
    e->pruned = pruned;
    checked(e, d && merge_offers(&all, &d->offers));
    array_free(&all);
    if (e->failed) {
        digest_free(d);
        return NULL;
    }
    e->bytes += digest_bytes(d);
    return s->digest = d;
}

double part_chance(engine *e, part p, int32_t label) {
    const digest *d = set_digest(e, p.set);
    if (!d)
        return 0;
    size_t count = d->offers.count,
           low = find_offer(d->offers.at, count, (offer){.label = label, .pending = INT32_MIN});
    double sum = 0;
    for (; low < count && d->offers.at[low].label == label; low++) {
        offer o = d->offers.at[low];
        sum += p.pending == ANY ? o.weight / o.pending : p.pending == o.pending ? o.weight : 0;
    }
    return sum;
}
