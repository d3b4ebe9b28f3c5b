/* Writes an activity's units, their order and their sub-plans as rules. */
#include "learn/plan.h"

#include "grammar/step_set.h"
#include "grammar/writer.h"
#include "learn/subplans.h"
#include "learn/words.h"

#include <math.h>

/* A repeat can stray to either side of many steps, so it does that this much more often than one
 * pair is swapped. */
static const double stray_slips = 3;

/* Writes one activity: a goal, or a round within one. */
typedef struct {
    plan_draft *out;
    grammar *g;
    const plan_priors *priors;
    const activity *a;
    const precedence *p;
    size_t steps; /* that its rules have so far, with every round of a count */
    size_t spare; /* the further steps that counts may add before the goal is too large */
    bool counts_past_two;
    bool failed;
} drafter;

static size_t draft_activity(drafter *outer, activity *a, symbol left);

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
static symbol qualify(drafter *w, symbol s, frequency f, double videos, bool optional,
                      bool repeats) {
    if (w->failed || (!optional && !repeats))
        return s;
    notation kind = NOTATION_OPTIONAL;
    double chance = f.videos / videos;
    if (repeats) {
        kind = optional ? NOTATION_ANY : NOTATION_REPEATED;
        chance = optional ? f.times / (f.times + videos) : 1 - f.videos / f.times;
    }
    return checked_symbol(w, grammar_add_operator(w->g, s, kind, rounded(chance), (place){0}));
}

static bool is_optional(const drafter *w, const unit *u, double videos) {
    return !priors_require(w->priors, w->a, u, videos);
}

/* A step that people do again out of its order gets no `+`, which would keep it there. */
static symbol draft_step(drafter *w, const unit *u, double videos) {
    int32_t label = unit_label(u), index = (int32_t)(u - w->a->units.at);
    bool repeats = !priors_allow_once(w->priors, label, claim_once(u->whole));
    double strays = index < MAX_PARTS ? precedence_strays(w->p, index) : 0;
    claim in_place = {u->whole.repeating - strays, strays};
    if (repeats && strays > 0 &&
        !claim_holds(in_place, claim_prior_usual(fmin(stray_slips * w->priors->order.slip,
                                                      w->priors->required.slip)))) {
        w->out->anytime[u->labels.at[0]] = true;
        repeats = false;
    }
    w->steps++;
    return qualify(w, ~u->labels.at[0], u->whole, videos, is_optional(w, u, videos), repeats);
}

static symbol draft_choice(drafter *w, const unit *u, double videos) {
    symbol whole = parentheses(w);
    for (size_t i = 0; i < u->labels.count; i++) {
        frequency f = u->of_label.at[i];
        bool repeats = !priors_allow_once(w->priors, -1, claim_once(f));
        symbol step = qualify(w, ~u->labels.at[i], f, f.videos, false, repeats);
        add_rule(w, whole, &step, 1, f.videos);
    }
    w->steps += u->labels.count;
    return qualify(w, whole, u->whole, videos, is_optional(w, u, videos), false);
}

/* The claim that no video has more rounds than this. Only those that got so far could have. */
static claim claim_at_most(const int_array *counts, int32_t most) {
    claim c = {0};
    for (size_t v = 0; v < counts->count; v++)
        if (counts->at[v] >= most)
            claim_note(&c, counts->at[v] == most);
    return c;
}

static claim claim_at_least(const int_array *counts, int32_t least) {
    claim c = {0};
    for (size_t v = 0; v < counts->count; v++)
        if (counts->at[v] > 0)
            claim_note(&c, counts->at[v] >= least);
    return c;
}

/* What some videos do only once may be done any number of times. */
static round_count count_of(const drafter *w, const int_array *counts) {
    claim fixed;
    int32_t usual = usual_count(counts, &fixed);
    if (usual > 1 && claim_holds(fixed, claim_prior_usual(w->priors->required.slip)))
        return (round_count){usual, usual};
    round_count count = {1, ANY_COUNT};
    while (priors_accuse(w->priors, claim_at_least(counts, count.least + 1)))
        count.least++;
    for (int32_t most = MAX_COUNT; count.least > 1 && most >= count.least; most--)
        if (priors_accuse(w->priors, claim_at_most(counts, most)))
            count.most = most;
    return count;
}

/* A round of many steps reads better under a name. */
static symbol draft_round(drafter *w, const unit *u, size_t *steps) {
    enum { MOST_UNNAMED = 2 };
    symbol round = ~u->labels.at[0];
    *steps = 1;
    if (u->labels.count == 1)
        return round;
    round = u->labels.count <= MOST_UNNAMED ? parentheses(w)
                                            : checked_symbol(w, grammar_fresh_title(w->g, "round"));
    *steps = draft_activity(w, u->round, round);
    return round;
}

static symbol draft_rounds(drafter *w, const unit *u, double videos) {
    size_t steps = 0;
    symbol round = draft_round(w, u, &steps);
    round_count count = count_of(w, &u->counts);
    size_t further = (size_t)(count.most == ANY_COUNT ? count.least : count.most - 1) * steps;
    bool optional = is_optional(w, u, videos);
    w->steps += steps;
    if (w->failed || count.least == 1 || further > w->spare)
        return qualify(w, round, u->whole, videos, optional, true);
    w->spare -= further;
    w->steps += further;
    w->counts_past_two |= count.most > 2;
    symbol counted = checked_symbol(w, grammar_add_count(w->g, round, count, (place){0}));
    if (!optional)
        return counted;
    symbol whole = parentheses(w);
    add_rule(w, whole, &counted, 1, 1);
    return qualify(w, whole, u->whole, videos, true, false);
}

static symbol draft_unit(drafter *w, const unit *u, double videos) {
    if (u->kind == UNIT_ROUNDS)
        return draft_rounds(w, u, videos);
    return u->kind == UNIT_CHOICE ? draft_choice(w, u, videos) : draft_step(w, u, videos);
}

/* A step that has a twin needs a name, for the order to tell the two apart. */
static symbol name_twin(drafter *w, const unit *u, symbol s) {
    text name = {0};
    text_format(&name, "%s_again", word_object(w->a->labels->at[u->labels.at[0]]).text);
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
    frequency whole = {.videos = having, .times = having};
    return qualify(w, subplan, whole, videos,
                   !claim_holds(claim_required(whole, videos), w->priors->required), false);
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
static void draft_units(drafter *w, symbol left) {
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
    draft_rule(w, left, parts, subplans_find(w->a, w->p, w->priors, parts), videos, &unordered);
    array_free(&unordered);
}

/* An action that few videos have may be their mistake, and no step. */
static void drop_strays(activity *a, const plan_priors *priors) {
    size_t kept = a->units.count;
    for (; kept > 1; kept--) {
        double having = a->units.at[kept - 1].whole.videos;
        if (!priors_accuse(priors, (claim){(double)a->videos.count - having, having}))
            break;
    }
    activity_keep(a, kept);
}

/* Returns its number of steps. */
static size_t draft_activity(drafter *outer, activity *a, symbol left) {
    precedence p;
    drafter w = *outer;
    drop_strays(a, w.priors);
    w.a = a;
    w.p = &p;
    w.steps = 0;
    w.failed |= !precedence_find(a, w.priors, &p);
    if (!w.failed)
        draft_units(&w, left);
    free(p.counts);
    outer->spare = w.spare;
    outer->counts_past_two = w.counts_past_two;
    outer->failed = w.failed;
    return w.steps;
}

static bool find_activity(const dataset *d, const int_array *goal_of, int32_t goal, double slip,
                          activity *out) {
    sequences videos = {0};
    bool ok = true, only_repeats = !dataset_performances(d);
    for (size_t v = 0; ok && v < d->count; v++)
        if (goal_of->at[v] == goal && d->at[v].actions.count && (!d->at[v].repeat || only_repeats))
            ok = array_push(&videos, d->at[v].actions);
    ok = activity_of(&videos, d->labels, slip, out) && ok;
    array_free(&videos); /* but not the actions, which are the data set's */
    return ok;
}

/* The claim that a goal's videos have shown all its actions. A video breaks it if it has one that
 * no other of its goal has. */
static claim claim_complete(const activity *goals, size_t count) {
    claim c = {0};
    for (const activity *a = goals; a < goals + count; a++)
        for (const int_array *units = a->videos.at; units < array_end(&a->videos); units++) {
            bool has_new = false;
            FOR_EACH_UNIT (u, video_units(units))
                has_new |= a->units.at[u].whole.videos == 1;
            claim_note(&c, !has_new);
        }
    return c;
}

/* If goals keep showing new actions, then any that some goal has may belong to the others too. */
static void share_actions(const dataset *d, const activity *goals, size_t count, double slip,
                          bool *anytime) {
    if (count == 1 || claim_holds(claim_complete(goals, count), claim_prior_usual(slip)))
        return;
    for (const example *e = d->at; e < array_end(d); e++)
        for (size_t i = 0; i < e->actions.count; i++)
            anytime[e->actions.at[i]] = true;
}

static size_t steps_of(const activity *a) {
    size_t steps = 0;
    for (const unit *u = a->units.at; u < array_end(&a->units); u++)
        steps += u->round ? steps_of(u->round) : u->labels.count;
    return steps;
}

bool induce_plans(const dataset *d, const int_array *goal_of, const int_array *goals, double slip,
                  plan_draft *out) {
    activity *all = NEW(activity, goals->count);
    plan_priors priors = {0};
    drafter w = {.out = out, .g = out->rules, .priors = &priors, .failed = !all};
    for (int32_t i = 0; !w.failed && (size_t)i < goals->count; i++)
        w.failed = !find_activity(d, goal_of, i, slip, &all[i]);
    w.failed = w.failed || !priors_fit(all, goals->count, slip, &priors);
    if (!w.failed)
        share_actions(d, all, goals->count, slip, out->anytime);
    for (size_t i = 0; !w.failed && i < goals->count; i++) {
        w.spare = MAX_PLAN_STEPS - MIN(steps_of(&all[i]), (size_t)MAX_PLAN_STEPS);
        w.counts_past_two = false;
        draft_activity(&w, &all[i], goals->at[i]);
        out->counting += w.counts_past_two ? all[i].videos.count : 0;
    }
    for (size_t i = 0; all && i < goals->count; i++)
        activity_free(&all[i]);
    free(all);
    priors_free(&priors);
    return !w.failed;
}
