/* A partial order from transcripts. The second time that a video has an action is a step of its
 * own, and so on. One step precedes another if it does so in every video that has both. */
#include "learn/induce.h"

/* Rarer steps are left to the context grammar that this one is mixed with. */
static const double least_presence = 0.15;

typedef struct {
    int32_t label, occurrence;
    double videos, place; /* how many have it, and the sum of its relative places */
} plan_step;

typedef ARRAY(plan_step) step_list;

static int32_t occurrence_at(const int_array *actions, size_t index) {
    int32_t earlier = 0;
    for (size_t i = 0; i < index; i++)
        earlier += actions->at[i] == actions->at[index];
    return earlier;
}

static size_t find_step(const step_list *steps, const int_array *actions, size_t index) {
    size_t s = 0;
    int32_t occurrence = occurrence_at(actions, index);
    while (s < steps->count &&
           (steps->at[s].label != actions->at[index] || steps->at[s].occurrence != occurrence))
        s++;
    return s;
}

static int by_falling_presence(const void *left, const void *right) {
    const plan_step *a = left, *b = right;
    return a->videos != b->videos ? ORDER(b->videos, a->videos) : ORDER(a->place, b->place);
}

static int by_mean_place(const void *left, const void *right) {
    const plan_step *a = left, *b = right;
    double difference = a->place / a->videos - b->place / b->videos;
    return difference != 0 ? ORDER(difference, 0) : ORDER(a->label, b->label);
}

static bool list_steps(const dataset *d, step_list *steps) {
    for (const example *e = d->at; e < array_end(d); e++)
        for (size_t i = 0; i < e->actions.count; i++) {
            size_t s = find_step(steps, &e->actions, i);
            if (s >= steps->count &&
                !array_push(steps,
                            (plan_step){e->actions.at[i], occurrence_at(&e->actions, i), 0, 0}))
                return false;
            steps->at[s].videos++;
            steps->at[s].place += ((double)i + 0.5) / (double)e->actions.count;
        }
    array_sort(steps, by_falling_presence);
    while (steps->count > MAX_PARTS ||
           (steps->count > 1 && array_last(steps).videos < least_presence * (double)d->count))
        steps->count--;
    array_sort(steps, by_mean_place);
    return true;
}

/* Only pairs that agree with the steps' mean places are kept, which rules out cycles. */
static void find_order(const dataset *d, const step_list *steps, position *parts) {
    uint64_t seen_before[MAX_PARTS] = {0};
    for (const example *e = d->at; e < array_end(d); e++) {
        uint64_t done = 0;
        for (size_t i = 0; i < e->actions.count; i++) {
            size_t s = find_step(steps, &e->actions, i);
            if (s < steps->count) {
                seen_before[s] |= done;
                done |= (uint64_t)1 << s;
            }
        }
    }
    uint64_t contradicted[MAX_PARTS] = {0};
    for (size_t i = 0; i < steps->count * steps->count; i++)
        contradicted[i % steps->count] |= (seen_before[i / steps->count] >> i % steps->count & 1)
                                          << i / steps->count;
    for (size_t later = 0; later < steps->count; later++)
        for (size_t earlier = 0; earlier < later; earlier++) {
            uint64_t implied = (uint64_t)1 << earlier | parts[earlier].before;
            if ((seen_before[later] >> earlier & 1) && !(implied & contradicted[later]))
                parts[later].before |= implied;
        }
}

/* A step that is optional or repeats needs a name of its own. */
static bool name_step(grammar *g, const dataset *d, const char *prefix, plan_step s, symbol *out) {
    symbol action = *out = ~s.label;
    double absent = (double)d->count - s.videos;
    if (absent == 0 && s.occurrence == 0)
        return true;
    text name = {0};
    text_format(&name, "%s%s_%s", prefix, s.occurrence ? "Again" : "Maybe", d->labels->at[s.label]);
    *out = name.failed ? -1 : grammar_fresh(g, name.at);
    text_free(&name);
    return *out >= 0 && grammar_add_rule(g, *out, &action, 1, s.videos, (place){0}) >= 0 &&
           (absent == 0 || grammar_add_rule(g, *out, NULL, 0, absent, (place){0}) >= 0);
}

bool induce_order(grammar *g, int32_t root, const char *prefix, const dataset *d) {
    step_list steps = {0};
    symbol parts[MAX_PARTS];
    bool ok = list_steps(d, &steps);
    for (size_t s = 0; ok && s < steps.count; s++)
        ok = name_step(g, d, prefix, steps.at[s], &parts[s]);
    symbol braces = ok && steps.count ? grammar_nonterminal(g, "{}", KIND_SHUFFLE, (place){0}) : -1;
    ok = ok && (!steps.count || (braces >= 0 && grammar_add_rule(g, braces, parts, steps.count, 1,
                                                                 (place){0}) >= 0));
    if (ok && steps.count)
        find_order(d, &steps, g->positions.at + array_last(&g->rules).first);
    ok = ok && grammar_add_rule(g, root, &braces, steps.count > 0, 1, (place){0}) >= 0;
    array_free(&steps);
    return ok;
}
