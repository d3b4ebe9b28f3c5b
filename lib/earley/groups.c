#include "earley/groups.h"

#include "earley/build.h"

#include <string.h>

/* A group whose parts are still being given their numbers. */
typedef struct {
    double weight;
    uint64_t done;
    size_t first; /* into settler.parts */
} draft;

typedef struct {
    group_context cx;
    int32_t group, pooled;
    size_t size;
    bool new_pool;
    ARRAY(draft) drafts;
    ARRAY(part) parts;
} settler;

static set *first_set(engine *e, int32_t group, size_t index) {
    return set_of_position(e, grammar_only_rule(e->c->grammar, group)->first + (int32_t)index);
}

/* Adds one more part to `sum`, a distribution of the number pending, as far as `count` values. */
static void convolve(engine *e, double *sum, size_t count, const double_array *mass) {
    spend(e, 1 + count * mass->count / (4 * (size_t)LIGHT_STEPS));
    for (size_t total = count; total-- > 0;) {
        double chance = 0;
        for (size_t n = 0; n < mass->count && n <= total; n++)
            chance += mass->at[n] * sum[total - n];
        sum[total] = chance;
    }
}

/* The distribution of the number of actions pending in the pool. */
static bool pool_distribution(group_context cx, const part *parts, size_t count,
                              double_array *chances) {
    checked(cx.e, array_push(chances, 1.0));
    for (size_t i = 0; i < count && !cx.e->stopped; i++) {
        const digest *d = parts[i].pending == POOLED ? cx.digest_of(cx.e, parts[i].set) : NULL;
        for (size_t n = 1; d && n < d->mass.count; n++)
            checked(cx.e, array_push(chances, 0.0));
        if (d)
            convolve(cx.e, chances->at, chances->count, &d->mass);
    }
    return !cx.e->stopped;
}

static int by_part(const void *left, const void *right) {
    const part *a = left, *b = right;
    return a->set != b->set ? ORDER(a->set->hash, b->set->hash) : ORDER(a->pending, b->pending);
}

item *group_item(engine *e, int32_t group, int32_t pooled, const part *parts, size_t count) {
    const grammar *g = e->c->grammar;
    item *it = item_intern(e, ITEM_GROUP, group, pooled, parts, count, &(bool){false});
    if (!it)
        return NULL;
    if (grammar_is_goal(g, group)) {
        /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a goal always has its one part */
        it->empty = parts[0].set->empty;
        return it;
    }
    it->pending = g->nonterminals.at[group].kind == KIND_CONCURRENT ? 0 : pooled;
    for (size_t i = 0; i < count; i++)
        it->pending += parts[i].pending == SOME ? 1 : MAX(parts[i].pending, 0);
    it->empty = it->pending ? 0 : pooled == NO_GOAL_BEGUN ? e->c->empty[group] : 1 - g->further;
    return it;
}

static void emit(const settler *s, const part *given, int32_t pooled, stack base,
                 stack_array *out) {
    engine *e = s->cx.e;
    bool concurrent = e->c->grammar->nonterminals.at[s->group].kind == KIND_CONCURRENT;
    bool pending = pooled > 0;
    part parts[MAX_PARTS];
    size_t count = 0;
    for (size_t i = 0; i < s->size; i++) {
        bool done = given[i].pending == 0 || (given[i].pending == POOLED && !pooled);
        pending |= given[i].pending > 0;
        if (!done || !concurrent)
            parts[count++] = done ? (part){NULL, 0} : given[i];
    }
    if (concurrent)
        qsort(parts, count, sizeof *parts, by_part);
    if ((pending || concurrent) &&
        !(base.items[base.height++] = group_item(e, s->group, pooled, parts, count)))
        return;
    checked(e, array_push(out, base));
}

static void emit_draft(const settler *s, draft d, stack base, stack_array *out) {
    const part *parts = s->size ? s->parts.at + d.first : s->parts.at;
    double weight = base.weight * d.weight;
    double_array chances = {0};
    if (!s->new_pool) {
        base.weight = weight;
        emit(s, parts, s->pooled, base, out);
    } else if (pool_distribution(s->cx, parts, s->size, &chances)) {
        for (size_t total = 0; total < chances.count && !s->cx.e->stopped; total++)
            if ((base.weight = weight * chances.at[total]) > 0)
                emit(s, parts, (int32_t)total, base, out);
    }
    array_free(&chances);
}

/* Gives part j of draft i each number that it can have: the first in place, the rest in copies. */
static void split(settler *s, size_t i, size_t j, const digest *d) {
    draft original = s->drafts.at[i];
    bool first = true;
    for (size_t n = 0; n < d->mass.count; n++) {
        draft made = {original.weight * d->mass.at[n], original.done | (uint64_t)(n == 0) << j,
                      first ? original.first : s->parts.count};
        if (d->mass.at[n] == 0)
            continue;
        if (first) {
            s->drafts.at[i] = made;
        } else {
            if (!checked(s->cx.e, array_reserve(&s->parts, made.first + s->size) &&
                                      array_push(&s->drafts, made)))
                return;
            memcpy(s->parts.at + made.first, s->parts.at + original.first, s->size * sizeof(part));
            s->parts.count += s->size;
            spend(s->cx.e, 2 + s->size / LIGHT_STEPS);
        }
        s->parts.at[made.first + j].pending = (int32_t)n;
        first = false;
    }
}

static bool uncertain(const digest *d) {
    size_t numbers = 0;
    for (size_t n = 0; n < d->mass.count; n++)
        numbers += d->mass.at[n] > 0;
    return numbers > 1;
}

static void settle_part(settler *s, size_t i, size_t j, uint64_t before, bool awaited) {
    part *p = &s->parts.at[s->drafts.at[i].first + j];
    bool released = p->pending == BLOCKED && !(before & ~s->drafts.at[i].done);
    if (released)
        *p = (part){first_set(s->cx.e, s->group, j), ANY};
    if (p->pending == 0)
        s->drafts.at[i].done |= (uint64_t)1 << j;
    const digest *d = p->pending == ANY && p->set ? s->cx.digest_of(s->cx.e, p->set) : NULL;
    if (d && released && s->new_pool && uncertain(d) && (!awaited || d->mass.at[0] == 0))
        p->pending = POOLED;
    else if (d)
        split(s, i, j, d);
}

static int by_falling_weight(const void *left, const void *right) {
    const draft *a = left, *b = right;
    return a->weight != b->weight ? ORDER(b->weight, a->weight) : ORDER(a->first, b->first);
}

/* Releases the parts that nothing blocks any more, and numbers those that have no number. */
static void settle(group_context cx, int32_t group, int32_t pooled, const part *parts, size_t count,
                   stack base, stack_array *out) {
    engine *e = cx.e;
    const grammar *g = e->c->grammar;
    bool braces = g->nonterminals.at[group].kind == KIND_SHUFFLE;
    const position *order = g->positions.at + grammar_only_rule(g, group)->first;
    settler s = {
        .cx = cx, .group = group, .pooled = pooled, .size = count, .new_pool = braces && !pooled};
    uint64_t awaited = 0;
    spend(e, CALL_WORK + count / 2);
    checked(e, array_push(&s.drafts, (draft){1, 0, 0}) && array_reserve(&s.parts, 2 * count));
    for (size_t j = 0; j < count; j++) {
        bool drained = parts[j].pending == POOLED && !pooled;
        checked(e, array_push(&s.parts, drained ? (part){NULL, 0} : parts[j]));
        awaited |= braces ? order[j].before : 0;
    }
    for (size_t j = 0; j < count && spend(e, s.drafts.count / 4); j++) {
        for (size_t i = 0, old = s.drafts.count; i < old; i++)
            settle_part(&s, i, j, braces ? order[j].before : 0, awaited >> j & 1);
        if (s.drafts.count > e->width && spend(e, s.drafts.count)) {
            array_sort(&s.drafts, by_falling_weight);
            s.drafts.count = e->width;
            e->pruned = true;
        }
    }
    for (size_t i = 0; i < s.drafts.count && !e->stopped; i++)
        emit_draft(&s, s.drafts.at[i], base, out);
    array_free(&s.drafts);
    array_free(&s.parts);
}

static void emit_goal(engine *e, int32_t group, set *body, stack base, stack_array *out) {
    if (body && body != e->bottom &&
        !(base.items[base.height++] = group_item(e, group, 0, &(part){body, ANY}, 1)))
        return;
    base.goal = e->c->grammar->nonterminals.at[group].goal;
    checked(e, array_push(out, base));
}

set *group_open(group_context cx, int32_t group) {
    engine *e = cx.e;
    opened *known = &e->opened[group];
    if (!known->set) {
        nonterminal_kind kind = e->c->grammar->nonterminals.at[group].kind;
        size_t count = (size_t)grammar_only_rule(e->c->grammar, group)->length;
        part parts[MAX_PARTS];
        for (size_t j = 0; j < count; j++)
            parts[j] = (part){NULL, BLOCKED};
        bool pruned = e->pruned;
        e->pruned = false;
        stack base = {.weight = 1, .goal = -1, .rest = e->bottom};
        stack_array stacks = {0};
        if (kind == KIND_GOAL)
            emit_goal(e, group, first_set(e, group, 0), base, &stacks);
        else if (kind == KIND_CONCURRENT)
            settle(cx, group, NO_GOAL_BEGUN, parts, 0, base, &stacks);
        else
            settle(cx, group, 0, parts, count, base, &stacks);
        double total = 0;
        set *made = set_build(e, stacks.at, stacks.count, &total);
        *known = (opened){e->stopped ? NULL : made, e->pruned};
        e->pruned = pruned;
        array_free(&stacks);
    }
    e->pruned |= known->pruned;
    return known->set;
}

/* P(this part has n | the pool has b) = P(n) P(the others have b - n) / P(b). The first factor is
 * in the part's own weights. The others are the parts before it and the parts after it, and each of
 * those sums is built from the last. */
static void pool_choices(engine *e, const item *group, double weight, choice_array *out) {
    size_t pooled = (size_t)group->b, length = pooled + 1;
    double *after = NEW(double, (group->count + 2) * length);
    if (!checked(e, after != NULL))
        return;
    double *before = after + (group->count + 1) * length;
    before[0] = after[group->count * length] = 1;
    for (size_t i = group->count; i-- > 0;) {
        memcpy(after + i * length, after + (i + 1) * length, length * sizeof *after);
        if (group->parts[i].pending == POOLED)
            convolve(e, after + i * length, length, &group->parts[i].set->digest->mass);
    }
    for (size_t i = 0; i < group->count && after[pooled] > 0; i++) {
        if (group->parts[i].pending != POOLED)
            continue;
        const double_array *mass = &group->parts[i].set->digest->mass;
        for (size_t n = 1; n < mass->count && n <= pooled; n++) {
            double others = 0;
            for (size_t m = 0; m <= pooled - n; m++)
                others += before[m] * after[(i + 1) * length + pooled - n - m];
            choice own = {i, {group->parts[i].set, (int32_t)n}, weight * others / after[pooled]};
            checked(e, mass->at[n] == 0 || others == 0 || array_push(out, own));
        }
        convolve(e, before, length, mass);
    }
    free(after);
}

/* Offers a further goal if there is room for one, and returns the chance of not taking it. */
static double further_goal(engine *e, const item *goals, choice_array *out) {
    const grammar *g = e->c->grammar;
    if (goals->count == (size_t)g->concurrent)
        return 1;
    choice fresh = {goals->count,
                    {first_set(e, goals->a, 0), ANY},
                    goals->b == NO_GOAL_BEGUN ? 1 : g->further / (1 - e->c->empty[goals->a])};
    checked(e, !fresh.part.set || array_push(out, fresh));
    return 1 - g->further;
}

static void coarse_choices(group_context cx, const item *goals, double weight, choice_array *out) {
    engine *e = cx.e;
    size_t first = out->count;
    double total = 0;
    for (size_t i = 0; i < goals->count; i++) {
        const digest *d = cx.digest_of(e, goals->parts[i].set);
        double some = 0, mean = 0;
        for (size_t n = 1; d && n < d->mass.count; n++) {
            some += d->mass.at[n];
            mean += (double)n * d->mass.at[n];
        }
        if (some > 0 &&
            checked(e,
                    array_push(out, (choice){i, {goals->parts[i].set, ANY}, mean / some / some})))
            total += mean / some;
    }
    for (size_t i = first; i < out->count; i++)
        out->at[i].weight *= weight / total;
}

void group_choices(group_context cx, const item *group, int32_t pending, choice_array *out) {
    engine *e = cx.e;
    spend(e, 1 + group->count / LIGHT_STEPS);
    nonterminal_kind kind = group_kind(e, group);
    out->count = 0;
    if (kind == KIND_GOAL) {
        checked(e, array_push(out, (choice){0, {group->parts[0].set, pending}, 1}));
        return;
    }
    if (pending != ANY && pending != group->pending)
        return;
    double weight = kind == KIND_CONCURRENT ? further_goal(e, group, out) : 1;
    if (group_is_coarse(e, group->a)) {
        coarse_choices(cx, group, weight, out);
        return;
    }
    if (pending == ANY)
        weight /= MAX(group->pending, 1);
    checked(e, array_reserve(out, out->count + group->count));
    for (size_t i = 0; i < group->count; i++) {
        part p = group->parts[i];
        const digest *d = p.pending > 0 ? cx.digest_of(e, p.set) : NULL;
        if (d)
            checked(e, array_push(out, (choice){i, p, weight / d->mass.at[p.pending]}));
    }
    if (kind == KIND_SHUFFLE && group->b > 0)
        pool_choices(e, group, weight, out);
}

void group_move(group_context cx, const item *group, const choice *chosen, set *moved, stack base,
                stack_array *out) {
    engine *e = cx.e;
    if (group_kind(e, group) == KIND_GOAL) {
        emit_goal(e, group->a, moved, base, out);
        return;
    }
    part parts[MAX_PARTS];
    memcpy(parts, group->parts, group->count * sizeof *parts);
    int32_t pooled = group_kind(e, group) == KIND_CONCURRENT ? 0 : group->b;
    if (chosen->index < group->count && parts[chosen->index].pending == POOLED)
        pooled -= chosen->part.pending;
    parts[chosen->index] = (part){moved, !group_is_coarse(e, group->a) ? ANY
                                         : moved == e->bottom          ? 0
                                                                       : SOME};
    settle(cx, group->a, pooled, parts, MAX(group->count, chosen->index + 1), base, out);
}
