/* Every answer is worked out from the root, with no memory of how the marks came about. */
#include "tests/support/plan_state.h"

#include "tests/support/test.h"

double preference_of(double chance, double greatest) {
    return (1 + chance / greatest) / 2;
}

static double preference_for(const part *alternative) {
    double greatest = 0;
    for (int i = 0; i < alternative->parent->count; i++)
        greatest = fmax(greatest, alternative->parent->children[i]->chance);
    return preference_of(alternative->chance, greatest);
}

static shortest find_shortest(weighed_plan *w, const part *p, double unseen) {
    shortest best = {.weight = 1};
    if (p->kind == PART_STEP) {
        best = (shortest){.steps = 1, .weight = unseen};
        best.of_label[p->label] = 1;
    }
    for (int i = 0; i < p->count; i++) {
        const part *child = p->children[i];
        shortest one = find_shortest(w, child, unseen);
        if (p->kind == PART_CHOICE) {
            one.weight *= preference_for(child);
            one.by_way_of = child;
            if (i == 0 || one.steps < best.steps ||
                (one.steps == best.steps && one.weight > best.weight))
                best = one;
        } else if (!child->further_goal) {
            best.steps += one.steps;
            best.weight *= one.weight;
            for (int label = 0; label < PLAN_LABELS; label++)
                best.of_label[label] += one.of_label[label];
        }
    }
    /* To go round again is never the best way to do nothing. */
    if (p->further_round)
        best = (shortest){.weight = preference_for(p->children[1]), .by_way_of = p->children[1]};
    w->of[p->id] = best;
    return best;
}

void plan_weigh(weighed_plan *w, const random_plan *plan, double unseen) {
    w->plan = plan;
    find_shortest(w, plan->root, unseen);
}

passing state_passing(const plan_state *s, const part *p) {
    int most = IS_AHEAD;
    for (; p; p = p->parent)
        most = MAX(most, (int)s->of[p->id].passed);
    return (passing)most;
}

bool state_has(const plan_state *s, const part *child) {
    return s->of[child->id].entered || (child->parent->kind == PART_GROUP && !child->further_goal);
}

bool state_is_unfinished(const weighed_plan *w, const plan_state *s, const part *p) {
    if (!s->of[p->id].entered)
        return w->of[p->id].steps > 0 && state_passing(s, p) == IS_AHEAD;
    for (int i = 0; i < p->count; i++)
        if (state_has(s, p->children[i]) && state_is_unfinished(w, s, p->children[i]))
            return true;
    return false;
}

static double weight_below(const weighed_plan *w, const plan_state *s, const part *p, bool at_end) {
    if (!s->of[p->id].entered) {
        passing passed = state_passing(s, p);
        return passed == IS_PASSED || (passed == IS_AHEAD && at_end) ? w->of[p->id].weight : 1;
    }
    double weight = 1;
    for (int i = 0; i < p->count; i++) {
        if (!state_has(s, p->children[i]))
            continue;
        weight *= weight_below(w, s, p->children[i], at_end);
        if (p->kind == PART_CHOICE)
            weight *= preference_for(p->children[i]);
    }
    return weight;
}

double state_weight(const weighed_plan *w, const plan_state *s, bool at_end) {
    return weight_below(w, s, w->plan->root, at_end);
}

static uint64_t key_below(const plan_state *s, const part *p, uint64_t key) {
    mark m = s->of[p->id];
    key ^= (uint64_t)p->id << 4 | (uint64_t)m.entered << 3 | (uint64_t)m.seen << 2;
    if (!m.entered || p->kind == PART_STEP)
        key ^= state_passing(s, p);
    key = random_bits(&key);
    for (int i = 0; m.entered && i < p->count; i++)
        if (state_has(s, p->children[i]))
            key = key_below(s, p->children[i], key);
    return key;
}

uint64_t state_key(const weighed_plan *w, const plan_state *s) {
    return key_below(s, w->plan->root, 0);
}

static void append(label_checklist *list, checklist_entry entry) {
    ck_assert(list->count < MOST_ORDINALS);
    list->at[list->count++] = entry;
}

/* Appends the steps of a part as it is written: one round, and alternatives laid over each other.
 */
static void list_written(const part *p, int label, label_checklist *out) {
    if (p->kind == PART_STEP && p->label == label)
        append(out, (checklist_entry){.chance = 1, .required = true});
    int first = out->count;
    for (int i = 0; !p->further_round && i < p->count; i++) {
        if (p->kind == PART_GROUP) {
            list_written(p->children[i], label, out);
            continue;
        }
        label_checklist one;
        one.count = 0;
        list_written(p->children[i], label, &one);
        while (out->count < first + one.count)
            append(out, (checklist_entry){.required = i == 0});
        for (int nth = 0; first + nth < out->count; nth++) {
            checklist_entry *shared = &out->at[first + nth];
            shared->required &= nth < one.count && one.at[nth].required;
            shared->chance += nth < one.count ? p->children[i]->chance * one.at[nth].chance : 0;
        }
    }
}

static void list_open(const weighed_plan *w, const part *p, int label, label_checklist *out) {
    const shortest *sentence = &w->of[p->id];
    if (p->above_goals && sentence->steps == 0)
        return;
    if (p->above_goals || (p == w->plan->root && w->plan->concurrent > 1)) {
        list_open(w, p->kind == PART_CHOICE ? sentence->by_way_of : p->children[0], label, out);
        return;
    }
    int first = out->count, spare = sentence->of_label[label];
    list_written(p, label, out);
    for (int i = first; i < out->count; i++)
        spare -= out->at[i].required;
    for (int i = first; i < out->count; i++) {
        out->at[i].at = p;
        out->at[i].needed = out->at[i].required || spare-- > 0;
    }
}

/* Appends the steps that only a choice's other alternatives have. */
static void list_not_chosen(const part *choice, int label, int first, label_checklist *out) {
    label_checklist all;
    all.count = 0;
    list_written(choice, label, &all);
    for (int i = first, end = out->count; i < end; i++)
        all.count -= !out->at[i].added;
    for (; all.count > 0; all.count--)
        append(out, (checklist_entry){0});
}

static void list_below(const weighed_plan *w, const plan_state *s, const part *p, int label,
                       label_checklist *out) {
    int first = out->count;
    if (!s->of[p->id].entered) {
        list_open(w, p, label, out);
        return;
    }
    if (p->kind == PART_STEP && p->label == label)
        append(out, (checklist_entry){.at = p});
    for (int i = 0; i < p->count; i++)
        if (state_has(s, p->children[i]))
            list_below(w, s, p->children[i], label, out);
    if (p->kind == PART_CHOICE && !p->above_goals)
        list_not_chosen(p, label, first, out);
    for (int i = first; i < out->count; i++)
        out->at[i].added |= p->further_round || p->further_goal;
}

void state_list(const weighed_plan *w, const plan_state *s, int label, label_checklist *out) {
    label_checklist all;
    all.count = 0;
    out->count = 0;
    list_below(w, s, w->plan->root, label, &all);
    for (int i = 0; i < all.count; i++)
        if (!all.at[i].added)
            append(out, all.at[i]);
    for (int i = 0; i < all.count; i++)
        if (all.at[i].added)
            append(out, all.at[i]);
}
