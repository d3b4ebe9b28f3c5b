#include "learn/precedence.h"

#include "learn/words.h"

typedef struct {
    int earlier, later;
    claim before;
} pair;

static int by_falling_strength(const void *left, const void *right) {
    const pair *x = left, *y = right;
    claim a = x->before, b = y->before;
    if (a.broken * b.kept != b.broken * a.kept)
        return ORDER(a.broken * b.kept, b.broken * a.kept);
    if (a.kept != b.kept)
        return ORDER(b.kept, a.kept);
    return ORDER(x->earlier * MAX_PARTS + x->later, y->earlier * MAX_PARTS + y->later);
}

/* Adds a pair with all that it implies, unless that would close a cycle or order two units that the
 * videos show to be free. */
static void add_pair(precedence *p, unit_set all, const unit_set *free_of, pair added) {
    unit_set earlier = p->before[added.earlier] | UNIT(added.earlier), later = UNIT(added.later);
    FOR_EACH_UNIT (u, all)
        later |= p->before[u] & UNIT(added.later) ? UNIT(u) : 0;
    FOR_EACH_UNIT (u, later)
        if (earlier & (free_of[u] | UNIT(u)))
            return;
    FOR_EACH_UNIT (u, later)
        p->before[u] |= earlier;
}

static bool are_related(const activity *a, const precedence *p, int earlier, int later) {
    const unit *x = &a->units.at[earlier], *y = &a->units.at[later];
    bool related = p->counts->adjacent[earlier][later] > 0;
    for (size_t i = 0; i < x->labels.count; i++)
        for (size_t j = 0; !related && j < y->labels.count; j++)
            related = words_shared(a->labels->at[x->labels.at[i]], a->labels->at[y->labels.at[j]]);
    return related;
}

/* People tend to work down a list, which looks like an order. A step that really waits for another
 * sometimes follows it directly, or handles the same thing. Returns whether any pair went. */
static bool drop_coincidences(const activity *a, precedence *p) {
    unit_set all = activity_units(a), dropped[MAX_PARTS] = {0}, any = 0;
    FOR_EACH_UNIT (later, all) {
        unit_set direct = p->before[later];
        FOR_EACH_UNIT (between, p->before[later])
            direct &= ~p->before[between];
        FOR_EACH_UNIT (earlier, direct)
            dropped[later] |= are_related(a, p, earlier, later) ? 0 : UNIT(earlier);
    }
    FOR_EACH_UNIT (later, all) {
        p->before[later] &= ~dropped[later];
        any |= dropped[later];
    }
    return any;
}

bool precedence_find(const activity *a, const plan_priors *priors, precedence *out) {
    *out = (precedence){.counts = orders_count(a)};
    pair *pairs = out->counts ? NEW(pair, MAX_PARTS * MAX_PARTS) : NULL;
    if (!pairs)
        return false;
    unit_set all = activity_units(a), free_of[MAX_PARTS] = {0};
    size_t count = 0;
    FOR_EACH_UNIT (x, all)
        FOR_EACH_UNIT (y, all) {
            claim before = out->counts->before[x][y];
            if (priors_order(priors, unit_label(&a->units.at[x]), unit_label(&a->units.at[y]),
                             before))
                pairs[count++] = (pair){x, y, before};
            else if (!priors_admit_order(priors, before))
                free_of[y] |= UNIT(x);
        }
    sort_items(pairs, count, sizeof *pairs, by_falling_strength);
    for (size_t i = 0; i < count; i++)
        add_pair(out, all, free_of, pairs[i]);
    while (drop_coincidences(a, out))
        continue;
    free(pairs);
    return true;
}

double precedence_strays(const precedence *p, int repeated) {
    double most = 0;
    FOR_EACH_UNIT (other, UINT64_MAX)
        if ((p->before[repeated] & UNIT(other)) || (p->before[other] & UNIT(repeated)))
            most = MAX(most, p->counts->strays[repeated][other]);
    return most;
}
