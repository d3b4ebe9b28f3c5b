#include "earley/scan.h"

#include "earley/build.h"
#include "earley/pending.h"

/* What a part can become, with one bare stack for each goal that the action may have served. */
typedef struct {
    part from;
    stack merged; /* all that is unfinished, for coarse concurrent goals; `rest` is NULL until
                     needed */
    size_t count;
    stack outcomes[];
} result;

/* An outcome with less than this chance of going on counts as finished. */
static const double surely_finished = 1e-4;

typedef struct {
    engine *e;
    int32_t label;
    table results;
    arena storage;
} scanner;

static result *scan_part(scanner *s, part from);

/* The merged set is tagged with its likeliest goal, marked as only that. */
static void merge_outcomes(engine *e, result *r) {
    stack_array all = {0};
    const stack *best = r->outcomes;
    for (const stack *o = r->outcomes; o < r->outcomes + r->count; o++) {
        best = o->weight > best->weight ? o : best;
        checked(e, o->rest->empty > 1 - surely_finished || array_push(&all, *o));
    }
    r->merged.rest = set_build(e, all.at, all.count, &r->merged.weight);
    r->merged.weight *= r->merged.rest ? 1 - r->merged.rest->empty : 0;
    r->merged.goal =
        best->goal + (best->goal >= 0 && r->count > 1 ? (int32_t)e->c->grammar->goals.count : 0);
    array_free(&all);
}

static void move(engine *e, const predicted_item *w, const choice *chosen, stack outcome,
                 stack_array *out) {
    if (!(outcome.weight > 0) || !spend(e, 2))
        return;
    stack base = stack_after(e, w);
    base.weight *= chosen->weight * outcome.weight;
    base.goal = outcome.goal;
    group_move(groups_of(e), w->group, chosen, outcome.rest, base, out);
}

static void scan_group(scanner *s, const predicted_item *w, int32_t pending, choice_array *choices,
                       stack_array *out) {
    group_choices(groups_of(s->e), w->group, pending, choices);
    for (size_t i = 0; i < choices->count && spend(s->e, 1); i++) {
        const choice *chosen = &choices->at[i];
        bool coarse = group_is_coarse(s->e, w->group->a);
        result *r =
            part_chance(s->e, chosen->part, s->label) > 0 ? scan_part(s, chosen->part) : NULL;
        for (size_t j = 0; r && j < r->count; j++) {
            stack outcome = r->outcomes[j];
            if (coarse)
                outcome = (stack){outcome.weight * outcome.rest->empty, outcome.goal,
                                  .rest = s->e->bottom};
            move(s->e, w, chosen, outcome, out);
        }
        if (r && r->count && coarse) {
            if (!r->merged.rest)
                merge_outcomes(s->e, r);
            move(s->e, w, chosen, r->merged, out);
        }
    }
}

static int by_falling_weight(const void *a, const void *b) {
    return ORDER(((const stack *)b)->weight, ((const stack *)a)->weight);
}

/* Cutting before the set is built, and not only after, bounds the work of one scan. */
static void keep_likeliest(engine *e, stack_array *stacks) {
    double least = 0;
    for (size_t i = 0; i < stacks->count; i++)
        least += negligible_share(e) * stacks->at[i].weight;
    array_sort(stacks, by_falling_weight);
    while (stacks->count && array_last(stacks).weight < least)
        stacks->count--;
    e->pruned |= stacks->count > e->width;
    stacks->count = MIN(stacks->count, e->width);
}

static void list_stacks(scanner *s, part from, stack_array *out) {
    predicted_array items = {0};
    choice_array choices = {0};
    set_predictions(s->e, from.set, s->label, &items);
    for (size_t i = 0; i < items.count && spend(s->e, 1); i++)
        if (items.at[i].group)
            scan_group(s, &items.at[i], from.pending, &choices, out);
        else if (from.pending == ANY || from.pending == 1)
            checked(s->e, array_push(out, stack_after(s->e, &items.at[i])));
    array_free(&choices);
    array_free(&items);
    if (!s->e->limits.exact && spend(s->e, 2 * out->count))
        keep_likeliest(s->e, out);
}

static int by_goal(const void *a, const void *b) {
    return ORDER(((const stack *)a)->goal, ((const stack *)b)->goal);
}

static void build_by_goal(engine *e, stack_array *stacks) {
    if (!spend(e, CALL_WORK + stacks->count))
        stacks->count = 0;
    array_sort(stacks, by_goal);
    size_t kept = 0;
    for (size_t i = 0, j = 0; i < stacks->count; i = j) {
        stack outcome = {.goal = stacks->at[i].goal};
        while (j < stacks->count && stacks->at[j].goal == outcome.goal)
            j++;
        outcome.rest = set_build(e, stacks->at + i, j - i, &outcome.weight);
        if (outcome.rest)
            stacks->at[kept++] = outcome;
    }
    stacks->count = kept;
}

static bool is_result_of(const void *object, const void *key) {
    const part *a = &((const result *)object)->from, *b = key;
    return a->set == b->set && a->pending == b->pending;
}

/* Many groups share a part, so each part is scanned once. */
static result *scan_part(scanner *s, part from) {
    uint64_t hash = hash_mix(from.set->hash, (uint32_t)from.pending);
    result *r = table_find(&s->results, hash, is_result_of, &from);
    if (r)
        return r;
    stack_array stacks = {0};
    list_stacks(s, from, &stacks);
    build_by_goal(s->e, &stacks);
    r = arena_take(&s->storage, sizeof *r + stacks.count * sizeof(stack));
    if (r) {
        *r = (result){.from = from, .count = stacks.count};
        for (size_t i = 0; i < stacks.count; i++)
            r->outcomes[i] = stacks.at[i];
    }
    array_free(&stacks);
    return checked(s->e, r && table_add(&s->results, hash, r)) ? r : NULL;
}

static void push_tag(engine *e, stack *s) {
    item *tag = tag_item(e, s->goal);
    if (tag)
        s->items[s->height++] = tag;
}

/* Moves the dot over the label in every item that predicts it, and builds one set of the rest. */
set *earley_scan(engine *e, set *from, int32_t label) {
    scanner s = {.e = e, .label = label};
    stack_array stacks = {0};
    list_stacks(&s, (part){from, ANY}, &stacks);
    if (e->c->has_goals) {
        build_by_goal(e, &stacks);
        for (size_t i = 0; i < stacks.count; i++)
            push_tag(e, &stacks.at[i]);
    }
    double total = 0;
    set *to = set_build(e, stacks.at, stacks.count, &total);
    array_free(&stacks);
    table_free(&s.results);
    arena_free(&s.storage);
    return e->stopped ? NULL : to;
}
