#include "earley/pending.h"

#include "base/numeric.h"
#include "earley/complete.h"

/* Up to this many pending actions, most of them twins, inserting beats sorting. */
enum { FEW_PENDING = 256 };

/* A narrowed scan follows this many groups for each explanation that it may keep. */
enum { GROUPS_PER_WIDTH = 4 };

/* Appends one item for each way in which the group at its head can begin. */
static void open_head(engine *e, predicted_item w, predicted_array *out) {
    const set *beginnings = group_open(groups_of(e), w.head);
    double weight = w.weight;
    for (size_t i = 0; beginnings && i < beginnings->count && spend(e, 1); i++) {
        w.group = beginnings->entries[i].top;
        w.weight = weight * beginnings->entries[i].weight;
        if (w.group->kind == ITEM_GROUP)
            checked(e, array_push(out, w));
    }
}

static int by_falling_weight(const void *a, const void *b) {
    return ORDER(((const predicted_item *)b)->weight, ((const predicted_item *)a)->weight);
}

/* A group may begin in many more ways than a narrowed scan can afford to follow. */
static void keep_likeliest_groups(engine *e, predicted_array *items) {
    if (e->width == e->limits.width || items->count <= e->width || !spend(e, items->count))
        return;
    array_sort(items, by_falling_weight);
    size_t kept = 0, groups = 0;
    for (size_t i = 0; i < items->count; i++)
        if (!items->at[i].group || ++groups <= GROUPS_PER_WIDTH * e->width)
            items->at[kept++] = items->at[i];
    e->pruned |= kept < items->count;
    items->count = kept;
}

void set_predictions(engine *e, set *from, int32_t label, predicted_array *out) {
    entry_array uncovered = {0};
    predicted_array predicted = {0};
    spend(e, CALL_WORK);
    earley_complete(e, from, &uncovered);
    for (size_t i = 0; i < uncovered.count && !e->stopped; i++)
        earley_predict(e, uncovered.at[i], label, &predicted);
    for (size_t i = 0; i < predicted.count && !e->stopped; i++)
        if (predicted.at[i].group || predicted.at[i].head < 0)
            checked(e, array_push(out, predicted.at[i]));
        else
            open_head(e, predicted.at[i], out);
    keep_likeliest_groups(e, out);
    array_free(&uncovered);
    array_free(&predicted);
}

typedef struct {
    engine *e;
    pending_array *out;
    double_array *mass;
    choice_array choices;
} collector;

static void add(const collector *c, int32_t pending, int32_t label, double weight) {
    checked(c->e, array_push(c->out, (pending_action){pending, label, weight}));
}

static void add_mass(const collector *c, size_t pending, double weight) {
    while (c->mass && c->mass->count <= pending)
        if (!checked(c->e, array_push(c->mass, 0.0)))
            return;
    if (c->mass)
        c->mass->at[pending] += weight;
}

/* The digest, for a caller that goes through all of it. */
static const digest *read_digest(engine *e, set *s) {
    const digest *d = set_digest(e, s);
    return d && spend(e, 1 + d->actions.count / 4) ? d : NULL;
}

static void add_goal(const collector *c, const predicted_item *w) {
    int32_t goal = c->e->c->grammar->nonterminals.at[w->group->a].goal;
    const digest *d = read_digest(c->e, w->group->parts[0].set);
    for (size_t i = 0; d && i < d->actions.count; i++) {
        pending_action o = d->actions.at[i];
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
static void add_unfinished(const collector *c, const predicted_item *w, int32_t pending) {
    pending_array *out = c->out;
    size_t first = out->count;
    for (size_t i = 0; i < w->group->count; i++) {
        part p = w->group->parts[i];
        const digest *d = p.pending > 0 || p.pending == SOME ? read_digest(c->e, p.set) : NULL;
        for (size_t j = 0; d && j < d->actions.count && d->actions.at[j].label < 0;) {
            pending_action o = d->actions.at[j];
            double chance = 0;
            for (; j < d->actions.count && d->actions.at[j].label == o.label; j++)
                chance += p.pending == SOME || d->actions.at[j].pending == p.pending
                              ? d->actions.at[j].weight
                              : 0;
            if (chance == 0)
                continue;
            chance /= p.pending == SOME ? sum_of(d->mass.at + 1, d->mass.count - 1)
                                        : d->mass.at[p.pending];
            size_t k = first;
            while (k < out->count && out->at[k].label != o.label)
                k++;
            spend(c->e, (k - first) / LIGHT_STEPS);
            if (k == out->count)
                add(c, pending, o.label, w->weight * chance);
            else
                out->at[k].weight += (w->weight - out->at[k].weight) * chance;
        }
    }
}

/* Concurrent goals are only ever the root, where nobody asks for their number of pending actions,
 * so they report probabilities. */
static void add_interleaved(collector *c, const predicted_item *w) {
    bool concurrent = group_kind(c->e, w->group) == KIND_CONCURRENT;
    int32_t pending = concurrent ? 1 : w->group->pending;
    add_mass(c, (size_t)pending, w->weight);
    add_unfinished(c, w, pending);
    group_choices(groups_of(c->e), w->group, concurrent ? ANY : pending, &c->choices);
    for (size_t i = 0; i < c->choices.count && !c->e->stopped; i++) {
        choice chosen = c->choices.at[i];
        const digest *d = read_digest(c->e, chosen.part.set);
        for (size_t j = 0; d && j < d->actions.count; j++) {
            pending_action o = d->actions.at[j];
            double weight = w->weight * chosen.weight * o.weight;
            if (o.label >= 0 && chosen.part.pending == ANY)
                add(c, pending, o.label, weight / o.pending);
            else if (o.label >= 0 && chosen.part.pending == o.pending)
                add(c, pending, o.label, weight);
        }
    }
}

void set_pending(engine *e, set *s, pending_array *out, double_array *mass) {
    collector c = {e, out, mass, {0}};
    predicted_array items = {0};
    set_predictions(e, s, -1, &items);
    add_mass(&c, 0, s->empty);
    for (size_t i = 0; i < items.count && !e->stopped; i++) {
        const predicted_item *w = &items.at[i];
        if (!w->group) {
            add_mass(&c, 1, w->weight);
            add(&c, 1, ~w->head, w->weight);
        } else if (group_kind(e, w->group) == KIND_GOAL) {
            add_goal(&c, w);
        } else {
            add_interleaved(&c, w);
        }
    }
    array_free(&items);
    array_free(&c.choices);
}

static int by_label(const void *left, const void *right) {
    const pending_action *a = left, *b = right;
    return a->label != b->label ? ORDER(a->label, b->label) : ORDER(a->pending, b->pending);
}

/* The place of the first action that is not before `key`. */
static size_t find_action(const pending_action *sorted, size_t count, pending_action key) {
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

static bool merge_actions(pending_array *all, pending_array *merged) {
    if (all->count > FEW_PENDING)
        array_sort(all, by_label);
    size_t count = 0;
    for (size_t i = 0; i < all->count; i++) {
        pending_action o = all->at[i];
        size_t slot = find_action(all->at, count, o);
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
    pending_array all = {0};
    /* Whether a step counts as pruned must not depend on which digests were cached. */
    bool pruned = e->pruned;
    if (checked(e, d != NULL))
        set_pending(e, s, &all, &d->mass);
    e->pruned = pruned;
    if (spend(e, all.count))
        checked(e, d && merge_actions(&all, &d->actions));
    array_free(&all);
    if (e->stopped) {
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
    size_t count = d->actions.count,
           low = find_action(d->actions.at, count,
                             (pending_action){.label = label, .pending = INT32_MIN});
    double sum = 0;
    for (; low < count && d->actions.at[low].label == label; low++) {
        pending_action o = d->actions.at[low];
        sum += p.pending == ANY ? o.weight / o.pending : p.pending == o.pending ? o.weight : 0;
    }
    return sum;
}
