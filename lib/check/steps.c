/* A walk down a derivation that lists the steps of each open node by its outline. */
#include "check/steps.h"

typedef struct {
    step_lister *lister;
    const plan_grammar *p;
    derivation d;
    step_list *out;
    int32_t instances;
    bool sorts, failed;
} walker;

/* What a node inherits from those above and before it. */
typedef struct {
    int32_t instance, goal;
    bool ready;
} context;

static inline void add(walker *w, context c, size_t at, listed_step step) {
    step.node = (int32_t)at;
    step.instance = c.instance;
    step.goal = c.goal;
    step.ready &= c.ready;
    if (step.status != STEP_SEEN)
        step.first_action = step.last_action = -1;
    w->failed |= !array_push(w->out, step);
}

static listed_step unseen_step(outline_step from, int16_t passed_by) {
    step_status status = STEP_PASSED;
    if (passed_by == NOT_PASSED)
        status = STEP_PENDING;
    else if (passed_by == BEFORE_STREAM)
        status = STEP_BEFORE_STREAM;
    return (listed_step){.label = from.label,
                         .passed_by = passed_by,
                         .status = (uint8_t)status,
                         .chance = from.chance,
                         .optional = !from.required,
                         .needed = from.needed,
                         .ready = from.first,
                         .wait = from.wait};
}

static context entering(walker *w, context c, symbol s) {
    if (c.instance < 0 && plan_kind(w->p, s) == KIND_GOAL) {
        c.instance = w->instances++;
        c.goal = w->p->grammar.nonterminals.at[s].goal;
    }
    return c;
}

static bool is_above_goals(const walker *w, context c, symbol s) {
    return c.instance < 0 && s >= 0 && w->p->facts[s].has_goal;
}

static void add_shortest_sentence(walker *w, context c, size_t at, symbol s) {
    if (!plan_requires(w->p, s))
        return;
    int_array *sentence = &w->lister->sentence;
    sentence->count = 0;
    w->failed |= !plan_shortest_sentence(w->p, s, MAX_OUTLINE, sentence);
    for (size_t i = 0; i < sentence->count; i++) {
        outline_step step = {sentence->at[i], .chance = 1, .needed = true, .first = i == 0};
        add(w, c, at, unseen_step(step, w->d.at[at].passed_by));
    }
}

/* Lists a symbol of which nothing was seen. Of a choice between goals, that is the shortest. */
static void add_unseen(walker *w, context c, size_t at, symbol s) {
    const plan_grammar *p = w->p;
    c = entering(w, c, s);
    if (is_above_goals(w, c, s)) {
        if (!plan_requires(p, s) || p->facts[s].shortest_rule < 0 || w->out->count > MAX_NODES)
            return;
        const rule *r = &p->grammar.rules.at[p->facts[s].shortest_rule];
        for (int32_t i = 0; i < r->length; i++) {
            add_unseen(w, c, at, rule_symbol(&p->grammar, r, i));
            c.ready &= grammar_is_group(&p->grammar, s) ||
                       !plan_requires(p, rule_symbol(&p->grammar, r, i));
        }
    } else if (s < 0 && !plan_requires(p, s)) {
        const node *n = &w->d.at[at];
        const wait_step *wait = n->symbol == s ? p->grammar.positions.at[n->position].wait : NULL;
        if (wait)
            add(w, c, at, unseen_step(outline_of_wait(wait), n->passed_by));
    } else if (s < 0) {
        outline_step only = {~s, .chance = 1, .required = true, .needed = true, .first = true};
        add(w, c, at, unseen_step(only, w->d.at[at].passed_by));
    } else if (w->lister->outlines[s].too_large) {
        add_shortest_sentence(w, c, at, s);
    } else {
        const outline *o = &w->lister->outlines[s];
        for (const outline_step *step = o->at; step < array_end(o); step++)
            add(w, c, at, unseen_step(*step, w->d.at[at].passed_by));
    }
}

static void add_done(walker *w, context c, size_t at, size_t end) {
    listed_step step = {.label = ~w->d.at[at].symbol,
                        .passed_by = w->d.at[at].passed_by,
                        .status = STEP_TOLD,
                        .chance = 1,
                        .needed = true,
                        .ready = true};
    for (const node *n = w->d.at + at + 1; n < w->d.at + end; n++) {
        step.told |= n->kind == NODE_TOLD;
        if (n->kind == NODE_TOLD)
            continue;
        if (step.status == STEP_TOLD)
            step.first_action = n->symbol;
        step.last_action = n->symbol;
        step.status = STEP_SEEN;
    }
    add(w, c, at, step);
}

/* Puts the steps from `first` on in the order of the outline, which has just those. */
static void sort_by_outline(walker *w, const outline *o, size_t first) {
    step_list *sorted = &w->lister->sorted;
    int_array *later = &w->lister->later;
    int32_t *earliest = w->lister->counts;
    if (!array_reserve(sorted, o->count) || !array_reserve(later, o->count)) {
        w->failed = true;
        return;
    }
    /* Each label's places form a chain, which ends in the 0 that `counts` must be left with. */
    for (size_t i = o->count; i-- > 0;) {
        later->at[i] = earliest[o->at[i].label];
        earliest[o->at[i].label] = (int32_t)i;
    }
    for (const listed_step *step = w->out->at + first; step < array_end(w->out); step++) {
        int32_t index = earliest[step->label];
        sorted->at[index] = *step;
        earliest[step->label] = later->at[index];
    }
    for (size_t i = 0; i < o->count; i++)
        w->out->at[first + i] = sorted->at[i];
}

/* Holds the steps from `first` on, which are those of one choice or loop, against its outline.
 * Those that the outline has no room for were added by further rounds, and those that it has
 * besides are alternatives that have not been taken. `tail` is where the loop may go on, or NULL.
 */
static void reconcile(walker *w, context c, size_t at, size_t first, const node *tail) {
    const outline *o = &w->lister->outlines[w->d.at[at].symbol];
    int32_t *room = w->lister->counts;
    bool begun = false;
    for (size_t i = 0; i < o->count; i++)
        room[o->at[i].label]++;
    for (size_t i = first; i < w->out->count; i++) {
        listed_step *step = &w->out->at[i];
        step->added |= room[step->label] == 0;
        room[step->label] -= !step->added;
        begun |= step->status == STEP_SEEN;
    }
    for (const outline_step *step = o->at; step < array_end(o); step++) {
        if (room[step->label] == 0)
            continue;
        room[step->label]--;
        listed_step other = {.label = step->label,
                             .passed_by = NOT_PASSED,
                             .status = STEP_NOT_CHOSEN,
                             .optional = true,
                             .wait = step->wait};
        if (tail) {
            other = unseen_step(*step, tail->passed_by);
            other.optional = true;
            other.needed = false;
        }
        add(w, c, at, other);
    }
    if (!w->sorts || w->failed || w->out->count - first != o->count)
        return;
    sort_by_outline(w, o, first);
    /* A step that is the whole of an option stays optional once it has been done. */
    if (begun && o->count == 1)
        w->out->at[first].optional |= !o->at[0].required;
}

static bool is_choice_or_loop(const plan_grammar *p, int32_t x) {
    return p->facts[x].recursive || p->grammar.first_rule[x + 1] - p->grammar.first_rule[x] > 1;
}

/* What the walk of a node and its further rounds has found. */
typedef struct {
    size_t end;       /* the index after them */
    bool unfinished;  /* a required step in them is pending */
    const node *tail; /* the open node by which the last round can go round again, or NULL */
} walked;

static walked walk_rounds(walker *w, context c, size_t at);

static walked walk_children(walker *w, context c, size_t at) {
    const plan_grammar *p = w->p;
    const node *parent = &w->d.at[at];
    nonterminal_kind kind = plan_kind(p, parent->symbol);
    walked all = {.end = at + 1};
    uint64_t unfinished_parts = 0;
    for (size_t part = 0; all.end < w->d.count && w->d.at[all.end].depth > parent->depth; part++) {
        const node *child = &w->d.at[all.end];
        size_t first = w->out->count;
        context inner = c;
        if (kind == KIND_SHUFFLE)
            inner.ready &= !(p->grammar.positions.at[child->position].before & unfinished_parts);
        else if (kind != KIND_CONCURRENT)
            inner.ready &= !all.unfinished;
        walked one = {all.end + 1,
                      child->passed_by == NOT_PASSED && plan_requires(p, child->symbol), NULL};
        bool loops = plan_same_cycle(p, parent->symbol, child->symbol);
        if (child->kind == NODE_OPEN && loops && !is_above_goals(w, c, child->symbol)) {
            add_shortest_sentence(w, inner, all.end, child->symbol);
            all.tail = child;
        } else {
            one = walk_rounds(w, inner, all.end);
        }
        for (size_t i = first; kind == KIND_CONCURRENT && part > 0 && i < w->out->count; i++)
            w->out->at[i].added = true;
        unfinished_parts |= (uint64_t)one.unfinished << (part % MAX_PARTS);
        all.unfinished |= one.unfinished;
        all.end = one.end;
    }
    return all;
}

static walked walk_rounds(walker *w, context c, size_t at) {
    const node *n = &w->d.at[at];
    if (n->kind == NODE_OPEN) {
        add_unseen(w, c, at, n->symbol);
        return (walked){at + 1, n->passed_by == NOT_PASSED && plan_requires(w->p, n->symbol), NULL};
    }
    if (n->symbol < 0) {
        size_t end = derivation_subtree_end(w->d, at);
        add_done(w, c, at, end);
        return (walked){.end = end};
    }
    c = entering(w, c, n->symbol);
    size_t first = w->out->count;
    walked all = walk_children(w, c, at);
    size_t later = w->out->count;
    while (all.end < w->d.count && w->d.at[all.end].depth == n->depth &&
           w->d.at[all.end].later_round) {
        context round = c;
        round.ready &= !all.unfinished;
        walked one = walk_children(w, round, all.end);
        all = (walked){one.end, all.unfinished || one.unfinished, one.tail};
    }
    if (is_above_goals(w, c, n->symbol) || w->lister->outlines[n->symbol].too_large) {
        for (size_t i = later; i < w->out->count; i++)
            w->out->at[i].added = true;
    } else if (is_choice_or_loop(w->p, n->symbol)) {
        c.ready &= !all.unfinished;
        reconcile(w, c, at, first, all.tail);
    }
    return all;
}

static void number_steps(step_lister *lister, const int32_t *forgotten, step_list *steps) {
    int32_t *counts = lister->counts;
    for (listed_step *step = steps->at; step < array_end(steps); step++)
        if (!step->added)
            step->ordinal = ++counts[step->label];
    for (listed_step *step = steps->at; step < array_end(steps); step++)
        if (step->added)
            step->ordinal = ++counts[step->label] + (forgotten ? forgotten[step->label] : 0);
    for (const listed_step *step = steps->at; step < array_end(steps); step++)
        counts[step->label] = 0;
}

static bool walk(walker *w, const int32_t *forgotten) {
    /* A grammar with no goals in its rules is one goal as a whole. */
    int32_t top = w->p->facts[w->p->grammar.start].has_goal ? -1 : 0;
    w->out->count = 0;
    walk_rounds(w, (context){.instance = top, .goal = top, .ready = true}, 0);
    number_steps(w->lister, forgotten, w->out);
    return !w->failed;
}

bool steps_list(step_lister *lister, derivation d, const int32_t *forgotten, step_list *out) {
    return walk(&(walker){lister, lister->plan, d, out, .sorts = true}, forgotten);
}

bool steps_list_unsorted(step_lister *lister, derivation d, const int32_t *forgotten,
                         step_list *out) {
    return walk(&(walker){lister, lister->plan, d, out, .sorts = false}, forgotten);
}

bool steps_of_goal(step_lister *lister, int32_t goal, step_list *out) {
    const grammar *g = &lister->plan->grammar;
    node root = derivation_root(lister->plan);
    for (int32_t x = 0; (size_t)x < g->nonterminals.count; x++)
        if (grammar_is_goal(g, x) && g->nonterminals.at[x].goal == goal)
            root.symbol = x;
    return steps_list(lister, (derivation){&root, 1}, NULL, out);
}

void step_lister_free(step_lister *lister) {
    free(lister->counts);
    array_free(&lister->sorted);
    array_free(&lister->later);
    array_free(&lister->sentence);
}

const listed_step *steps_find(const step_list *steps, int32_t label, int32_t ordinal) {
    for (const listed_step *step = steps->at; step < array_end(steps); step++)
        if (step->label == label && step->ordinal == ordinal)
            return step;
    return NULL;
}
