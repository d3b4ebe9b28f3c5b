/* Writes an activity's units, their order and their sub-plans as rules. */
#include "learn/induce.h"
#include "learn/subplans.h"
#include "learn/words.h"

#include <math.h>

typedef struct {
    grammar *g;
    const activity *a;
    const precedence *p;
    bool failed;
} drafter;

static symbol checked_symbol(drafter *w, int32_t x) {
    w->failed |= x < 0;
    return MAX(x, 0);
}

static void add_rule(drafter *w, symbol left, const symbol *right, size_t length, double weight) {
    w->failed = w->failed || grammar_add_rule(w->g, left, right, length, weight, (place){0}) < 0;
}

static symbol parentheses(drafter *w) {
    int32_t x = grammar_nonterminal(w->g, "()", KIND_HIDDEN, (place){0});
    if (x >= 0)
        w->g->nonterminals.at[x].notation = NOTATION_PARENTHESES;
    return checked_symbol(w, x);
}

/* To one digit, since the habits hold the statistics and the plan is for reading. */
static double rounded(double chance) {
    return fmin(fmax(round(10 * chance), 1), 9) / 10;
}

/* Puts `?`, `+` or `*` after a symbol that `f.videos` of so many videos have. */
static symbol qualify(drafter *w, symbol s, frequency f, double videos) {
    bool optional = f.videos < REQUIRED_SHARE * videos, repeats = frequency_repeats(f);
    if (w->failed || (!optional && !repeats))
        return s;
    notation kind = !repeats ? NOTATION_OPTIONAL : optional ? NOTATION_ANY : NOTATION_REPEATED;
    double chance = !repeats   ? f.videos / videos
                    : optional ? f.times / (f.times + videos)
                               : 1 - f.videos / f.times;
    return checked_symbol(w, grammar_add_operator(w->g, s, kind, rounded(chance), (place){0}));
}

static symbol draft_unit(drafter *w, const unit *u, double videos) {
    if (u->kind == UNIT_STEP)
        return qualify(w, ~u->labels[0], u->whole, videos);
    symbol inner[MAX_UNIT_LABELS], whole = parentheses(w);
    for (size_t i = 0; i < u->count; i++)
        inner[i] = qualify(w, ~u->labels[i], u->of_label[i], 0);
    if (u->kind == UNIT_LOOP)
        add_rule(w, whole, inner, u->count, 1);
    for (size_t i = 0; u->kind == UNIT_CHOICE && i < u->count; i++)
        add_rule(w, whole, &inner[i], 1, u->of_label[i].videos);
    return qualify(w, whole, u->whole, videos);
}

/* A step that has a twin needs a name, for the order to tell the two apart. */
static symbol name_twin(drafter *w, const unit *u, symbol s) {
    text name = {0};
    text_format(&name, "%s_again", word_object(w->a->labels->at[u->labels[0]]).text);
    symbol twin = checked_symbol(
        w, name.failed ? -1 : grammar_fresh_title(w->g, name.at + (*name.at == '_')));
    add_rule(w, twin, &s, 1, 1);
    text_free(&name);
    return twin;
}

/* Parentheses have no name either. */
static bool needs_name(const drafter *w, unit_set part) {
    const unit *u = &w->a->units.at[__builtin_ctzll(part)];
    return __builtin_popcountll(part) > 1 || u->kind != UNIT_STEP;
}

static void draft_rule(drafter *w, symbol left, unit_set *parts, size_t count, double videos,
                       const int_array *unordered);

/* A part in braces must be one that their order can name. */
static symbol draft_part(drafter *w, unit_set part, double videos, bool in_braces) {
    const unit *u = &w->a->units.at[__builtin_ctzll(part)];
    bool single = __builtin_popcountll(part) == 1;
    if (single && !(in_braces && needs_name(w, part))) {
        symbol s = draft_unit(w, u, videos);
        return u->nth && in_braces ? name_twin(w, u, s) : s;
    }
    text name = {0};
    subplan_name(w->a, w->p, part, &name);
    symbol subplan = checked_symbol(w, name.failed ? -1 : grammar_fresh_title(w->g, name.at));
    text_free(&name);
    unit_set units[MAX_PARTS];
    size_t count = 0;
    FOR_EACH_UNIT (member, part)
        units[count++] = UNIT(member);
    double having = videos_with(w->a, part);
    draft_rule(w, subplan, units, count, having, NULL);
    return qualify(w, subplan, (frequency){.videos = having, .times = having}, videos);
}

static unit_set awaited_by(const drafter *w, unit_set part) {
    return w->p->before[__builtin_ctzll(part)] & ~part;
}

/* Where a part comes in the videos on average, from 0 to 1. */
static double mean_place(const activity *a, unit_set part) {
    double sum = 0, count = 0;
    for (const int_array *sequence = a->videos.at; sequence < array_end(&a->videos); sequence++)
        for (size_t i = 0; i < sequence->count; i++)
            if (part & UNIT(sequence->at[i])) {
                sum += ((double)i + 0.5) / (double)sequence->count;
                count++;
            }
    return sum / fmax(count, 1);
}

/* Puts the parts as they usually come, each after all that it waits for. */
static void sort_parts(const drafter *w, unit_set *parts, size_t count) {
    double places[MAX_PARTS];
    unit_set left = 0;
    for (size_t i = 0; i < count; i++) {
        places[__builtin_ctzll(parts[i])] = mean_place(w->a, parts[i]);
        left |= parts[i];
    }
    for (size_t i = 0; i < count; i++) {
        size_t next = count;
        for (size_t j = i; j < count; j++)
            if (!(awaited_by(w, parts[j]) & left) &&
                (next == count ||
                 places[__builtin_ctzll(parts[j])] < places[__builtin_ctzll(parts[next])]))
                next = j;
        unit_set chosen = parts[next];
        parts[next] = parts[i];
        parts[i] = chosen;
        left &= ~chosen;
    }
}

static symbol add_braces(drafter *w, const symbol *symbols, const uint64_t *before, size_t count) {
    uint64_t placed = 0;
    return w->failed || count == 1
               ? symbols[0]
               : checked_symbol(
                     w, grammar_add_braces(w->g, symbols, before, count, (place){0}, &placed));
}

static symbol draft_braces(drafter *w, const unit_set *parts, size_t count, double videos) {
    symbol symbols[MAX_PARTS] = {0};
    uint64_t before[MAX_PARTS] = {0};
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < i; j++)
            before[i] |= (uint64_t)((awaited_by(w, parts[i]) & parts[j]) != 0) << j;
        symbols[i] = draft_part(w, parts[i], videos, count > 1);
    }
    return add_braces(w, symbols, before, count);
}

/* A sequence wherever all that follows waits for all that came before, and else braces. */
static void draft_rule(drafter *w, symbol left, unit_set *parts, size_t count, double videos,
                       const int_array *unordered) {
    symbol right[MAX_PARTS];
    size_t length = 0;
    unit_set so_far = 0;
    sort_parts(w, parts, count);
    for (size_t first = 0, i = 0; i < count; i++) {
        so_far |= parts[i];
        bool divides = true;
        for (size_t later = i + 1; later < count; later++)
            divides &= !(so_far & ~awaited_by(w, parts[later]));
        if (divides) {
            right[length++] = draft_braces(w, parts + first, i + 1 - first, videos);
            first = i + 1;
        }
    }
    if (!unordered || !unordered->count) {
        add_rule(w, left, right, length, 1);
        return;
    }
    symbol ordered = parentheses(w), all[MAX_PARTS] = {ordered};
    add_rule(w, ordered, right, length, 1);
    memcpy(all + 1, unordered->at, unordered->count * sizeof *all);
    symbol whole = add_braces(w, all, (uint64_t[MAX_PARTS]){0}, 1 + unordered->count);
    add_rule(w, left, &whole, 1, 1);
}

/* Units past those that can be put in order may come at any time. */
static void draft_goal(drafter *w, int32_t goal) {
    double videos = (double)w->a->videos.count;
    int_array unordered = {0};
    for (size_t first = MAX_PARTS; first < w->a->units.count; first += MAX_PARTS) {
        symbol symbols[MAX_PARTS];
        size_t count = MIN(w->a->units.count - first, (size_t)MAX_PARTS);
        for (size_t i = 0; i < count; i++)
            symbols[i] = draft_unit(w, &w->a->units.at[first + i], videos);
        w->failed |=
            !array_push(&unordered, add_braces(w, symbols, (uint64_t[MAX_PARTS]){0}, count));
    }
    unit_set parts[MAX_PARTS];
    draft_rule(w, goal, parts, subplans_find(w->a, w->p, parts), videos, &unordered);
    array_free(&unordered);
}

bool induce_plan(grammar *g, int32_t goal, const dataset *d) {
    activity a;
    precedence *p = NEW(precedence, 1);
    drafter w = {.g = g, .a = &a, .p = p};
    w.failed = !activity_of(d, &a) || !p || !precedence_find(&a, p);
    if (!w.failed)
        draft_goal(&w, goal);
    activity_free(&a);
    free(p);
    return !w.failed;
}
