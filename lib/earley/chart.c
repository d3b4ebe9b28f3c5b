#include "earley/chart.h"

#include <math.h>

/* In candidates: the work of setting up a column, and how many rules or parts one pays for. */
enum { COLUMN_WORK = 4, LOOKS_PER_CANDIDATE = 16 };

/* A candidate costs one more for each power of this that the queue is longer than. */
enum { SHORT_QUEUE = 8 };

enum { MAX_RUNS = 512, BUDGET_FOR_A_RUN = 128, EMPTY_ROUNDS = 64 };

/* Builds one column. Nothing derived from an item is likelier than the item, so taking items in
 * order of forward score makes the first of each kind the best (Knuth 1977), cycles or not. */
typedef struct {
    chart *ch;
    column *column;
    bool finish;
    ARRAY(dotted) candidates;
    ARRAY(run *) runs;
    heap queue;
    table items, wants;
} builder;

static void *take(chart *ch, size_t size) {
    void *block = arena_take(&ch->storage, size);
    ch->failed |= !block;
    return block;
}

/* False once the chart's work has run out. */
static bool charge(chart *ch, size_t work) {
    ch->work -= MIN(ch->work, work);
    return ch->work > 0;
}

static double log_empty(const chart *ch, symbol s) {
    return log(s < 0 ? compiled_empty(ch->c, s) : ch->best_empty[s]);
}

static double forward(const dotted *d) {
    return d->inner + (d->origin ? d->origin->forward : 0);
}

static void propose(builder *b, dotted d) {
    size_t work = 1;
    for (size_t length = SHORT_QUEUE; length < b->queue.count; length *= SHORT_QUEUE)
        work++;
    if (d.inner == -INFINITY || !charge(b->ch, work))
        return;
    if (b->candidates.count >= b->ch->budget)
        b->ch->pruned = true;
    else
        b->ch->failed |= !array_push(&b->candidates, d) ||
                         !heap_push(&b->queue, forward(&d), b->candidates.count - 1, NULL);
}

static void pass(builder *b, const dotted *d, double score, int32_t leaf, const dotted *child) {
    propose(b, (dotted){.at = d->at + 1,
                        .end = d->end,
                        .left = d->left,
                        .leaf = leaf,
                        .origin = d->origin,
                        .inner = d->inner + score,
                        .previous = d,
                        .child = child});
}

static dotted predicted(const rule *r, want *origin) {
    return (dotted){.at = r->first,
                    .end = r->first + r->length,
                    .left = r->left,
                    .leaf = -1,
                    .origin = origin,
                    .inner = log(r->weight)};
}

static bool interleaves(const grammar *g, symbol s) {
    return grammar_is_group(g, s) && g->nonterminals.at[s].kind != KIND_GOAL;
}

static bool is_action(const compiled *c, symbol s) {
    return s < 0 && ~s != c->silent;
}

/* Rules that begin with an action are left for chart_scan() to find. */
static void predict(builder *b, want *w) {
    const grammar *g = b->ch->c->grammar;
    if (!interleaves(g, w->symbol)) {
        FOR_EACH_RULE (g, w->symbol, r)
            if (r->length && !is_action(b->ch->c, rule_symbol(g, r, 0)))
                propose(b, predicted(r, w));
        return;
    }
    bool concurrent = g->nonterminals.at[w->symbol].kind == KIND_CONCURRENT;
    size_t count = (size_t)(concurrent ? g->concurrent : grammar_only_rule(g, w->symbol)->length);
    run *r = take(b->ch, sizeof *r + count * sizeof(column *));
    if (r) {
        *r = (run){.origin = w, .next = b->column->runs, .count = count};
        b->column->runs = r;
    }
}

static bool is_want_of(const void *object, const void *key) {
    return ((const want *)object)->symbol == *(const symbol *)key;
}

static void wait_for(builder *b, dotted *d, symbol s) {
    want *w = table_find(&b->wants, hash_mix(0, (uint32_t)s), is_want_of, &s);
    if (!w) {
        w = take(b->ch, sizeof *w);
        b->ch->failed |= !w || !table_add(&b->wants, hash_mix(0, (uint32_t)s), w);
        if (!w)
            return;
        *w = (want){.symbol = s,
                    .tail = true,
                    .forward = forward(d),
                    .parent = d,
                    .next = b->column->wants};
        b->column->wants = w;
        predict(b, w);
    }
    d->next = w->waiters;
    w->waiters = d;
}

/* An origin in this very column means that the item is empty, which best_empty has covered. */
static void complete(builder *b, const dotted *d) {
    if (!d->origin) {
        b->column->final = d;
        return;
    }
    symbol s = d->origin->symbol;
    if (table_find(&b->wants, hash_mix(0, (uint32_t)s), is_want_of, &s) == d->origin ||
        (d->origin->tail && !b->finish))
        return;
    for (const dotted *waiter = d->origin->waiters; waiter && b->ch->work; waiter = waiter->next)
        pass(b, waiter, d->inner, -1, d);
}

static bool same_item(const void *object, const void *key) {
    const dotted *a = object, *b = key;
    bool done = a->at == a->end;
    return a->origin == b->origin && done == (b->at == b->end) && (done || a->at == b->at);
}

static void accept(builder *b, dotted candidate) {
    bool done = candidate.at == candidate.end;
    uint64_t hash = hash_mix((uintptr_t)candidate.origin, done ? 0 : (uint32_t)candidate.at + 1);
    dotted *d = table_find(&b->items, hash, same_item, &candidate) ? NULL : take(b->ch, sizeof *d);
    if (!d)
        return;
    *d = candidate;
    b->ch->failed |= !table_add(&b->items, hash, d);
    if (d->leaf >= 0 && forward(d) > b->column->score) {
        b->column->tip = d;
        b->column->tip_run = NULL;
        b->column->score = forward(d);
    }
    if (done) {
        complete(b, d);
        return;
    }
    symbol s = b->ch->c->grammar->positions.at[d->at].symbol;
    if (s >= 0) {
        wait_for(b, d, s);
    } else if (is_action(b->ch->c, s)) {
        d->next = b->column->scanners;
        b->column->scanners = d;
    }
    pass(b, d, log_empty(b->ch, s), -1, NULL);
}

static void find_tails(column *col) {
    for (bool changed = true; changed;) {
        changed = false;
        for (want *w = col->wants; w; w = w->next)
            for (const dotted *d = w->waiters; d && w->tail; d = d->next)
                if (d->at + 1 < d->end || (d->origin && !d->origin->tail)) {
                    w->tail = false;
                    changed = true;
                }
    }
}

static column *close_column(builder *b) {
    while (b->queue.count && b->ch->work && !b->ch->failed)
        accept(b, b->candidates.at[heap_pop(&b->queue).tag]);
    find_tails(b->column);
    array_free(&b->candidates);
    array_free(&b->runs);
    array_free(&b->queue);
    table_free(&b->items);
    table_free(&b->wants);
    return b->ch->failed || !charge(b->ch, COLUMN_WORK) ? NULL : b->column;
}

column *chart_begin(chart *ch, int32_t at) {
    if (ch->beginnings[at])
        return ch->beginnings[at];
    builder b = {.ch = ch, .column = take(ch, sizeof(column)), .finish = true};
    if (!b.column)
        return NULL;
    *b.column = (column){.first_step = -1, .scanned_step = -1};
    propose(&b, (dotted){.at = at, .end = at + 1, .left = -1, .leaf = -1});
    return ch->beginnings[at] = close_column(&b);
}

typedef struct {
    builder *b;
    const run *from;
    const position *order; /* NULL for concurrent goals */
    int32_t first, label, step;
} mover;

static double finished_score(const mover *m, const run *r, size_t i) {
    if (r->parts[i])
        return r->parts[i]->final ? r->parts[i]->final->inner : -INFINITY;
    return m->order ? log_empty(m->b->ch, m->order[i].symbol) : 0;
}

static column *scan_part(const mover *m, column *part) {
    if (part && part->scanned_step != m->step) {
        part->scanned = chart_scan(m->b->ch, part, m->label, m->step, true);
        part->scanned_step = m->step;
    }
    return part ? part->scanned : NULL;
}

/* Goes on in part i, which closes all that must come before it. A concurrent goal may `renew` it.
 */
static void move_part(const mover *m, size_t i, bool renew) {
    chart *ch = m->b->ch;
    const run *from = m->from;
    if (!ch->moves && m->b->runs.count) {
        ch->pruned = true;
        return;
    }
    if (!charge(ch, COLUMN_WORK + from->count / LOOKS_PER_CANDIDATE))
        return;
    uint64_t closed = from->closed | (m->order ? m->order[i].before : 0);
    double inner = from->retired_score, retiring = renew ? finished_score(m, from, i) : 0;
    for (size_t j = 0; j < from->count; j++)
        if (j != i)
            inner += closed >> j & 1  ? finished_score(m, from, j)
                     : from->parts[j] ? from->parts[j]->score
                                      : 0;
    if (inner + retiring == -INFINITY)
        return;
    column *moved = scan_part(m, from->parts[i] && !renew
                                     ? from->parts[i]
                                     : chart_begin(ch, m->first + (m->order ? (int32_t)i : 0)));
    run *r = moved ? take(ch, sizeof *r + from->count * sizeof(column *)) : NULL;
    struct retired *old = r && renew && from->parts[i] ? take(ch, sizeof *old) : NULL;
    if (!r)
        return;
    if (old)
        *old = (struct retired){from->parts[i], from->retired};
    retiring += renew ? log(ch->c->grammar->further) : 0;
    *r = (run){.origin = from->origin,
               .inner = inner + retiring + moved->score,
               .retired_score = from->retired_score + retiring,
               .closed = closed,
               .retired = old ? old : from->retired,
               .count = from->count};
    for (size_t j = 0; j < from->count; j++)
        r->parts[j] = j == i ? moved : from->parts[j];
    ch->failed |= !array_push(&m->b->runs, r);
    ch->moves -= ch->moves > 0;
}

static mover mover_of(builder *b, const run *r, int32_t label, int32_t step) {
    const grammar *g = b->ch->c->grammar;
    int32_t first = grammar_only_rule(g, r->origin->symbol)->first;
    bool concurrent = g->nonterminals.at[r->origin->symbol].kind == KIND_CONCURRENT;
    return (mover){.b = b,
                   .from = r,
                   .order = concurrent ? NULL : g->positions.at + first,
                   .first = first,
                   .label = label,
                   .step = step};
}

static void move_run(const mover *m) {
    bool vacancy = false;
    for (size_t i = 0; i < m->from->count; i++) {
        bool vacant = !m->order && !m->from->parts[i];
        if (!vacant && !(m->from->closed >> i & 1))
            move_part(m, i, false);
        if (!m->order && !(vacant && vacancy))
            move_part(m, i, true);
        vacancy |= vacant;
    }
}

static int by_falling_score(const void *left, const void *right) {
    const run *a = *(run *const *)left, *b = *(run *const *)right;
    return ORDER(b->origin->forward + b->inner, a->origin->forward + a->inner);
}

static void keep_best_runs(builder *b) {
    array_sort(&b->runs, by_falling_score);
    size_t limit = MIN((size_t)MAX_RUNS, 1 + b->ch->budget / BUDGET_FOR_A_RUN);
    b->ch->pruned |= b->runs.count > limit;
    for (size_t i = MIN(b->runs.count, limit); i-- > 0;) {
        run *r = b->runs.at[i];
        r->next = b->column->runs;
        b->column->tip_run = b->column->runs = r;
        b->column->score = r->origin->forward + r->inner;
        mover m = mover_of(b, r, -1, -1);
        dotted whole = {.left = r->origin->symbol,
                        .leaf = -1,
                        .origin = r->origin,
                        .inner = r->retired_score,
                        .run = r};
        for (size_t j = 0; j < r->count; j++)
            whole.inner += finished_score(&m, r, j);
        propose(b, whole);
    }
}

static void scan_predicted(builder *b, want *w, int32_t label, int32_t step) {
    const grammar *g = b->ch->c->grammar;
    size_t rules = (size_t)(g->first_rule[w->symbol + 1] - g->first_rule[w->symbol]);
    charge(b->ch, rules / LOOKS_PER_CANDIDATE);
    FOR_EACH_RULE (g, w->symbol, r) {
        if (!r->length || rule_symbol(g, r, 0) != ~label || interleaves(g, w->symbol))
            continue;
        dotted d = predicted(r, w);
        d.at++;
        d.leaf = step;
        propose(b, d);
    }
}

void chart_allow_step(chart *ch) {
    ch->moves += MIN(ch->budget, (size_t)MAX_RUNS * BUDGET_FOR_A_RUN);
}

column *chart_scan(chart *ch, const column *from, int32_t label, int32_t step, bool finish) {
    column built = {.score = -INFINITY,
                    .first_step = from->first_step < 0 ? step : from->first_step,
                    .scanned_step = -1};
    builder b = {.ch = ch, .column = &built, .finish = finish};
    for (const dotted *d = from->scanners; d; d = d->next)
        if (ch->c->grammar->positions.at[d->at].symbol == ~label)
            pass(&b, d, 0, step, NULL);
    for (want *w = from->wants; w; w = w->next)
        scan_predicted(&b, w, label, step);
    for (const run *r = from->runs; r && ch->work; r = r->next) {
        mover m = mover_of(&b, r, label, step);
        move_run(&m);
    }
    keep_best_runs(&b);
    column *kept = close_column(&b) && built.score > -INFINITY ? take(ch, sizeof *kept) : NULL;
    if (kept)
        *kept = built;
    return kept;
}

static bool improve_empties(chart *ch) {
    const grammar *g = ch->c->grammar;
    bool changed = false;
    for (size_t i = g->rules.count; i-- > 0;) {
        const rule *r = &g->rules.at[i];
        double weight = r->weight, *best = &ch->best_empty[r->left];
        for (int32_t j = 0; j < r->length && weight > *best; j++) {
            symbol s = rule_symbol(g, r, j);
            weight *= s < 0 ? compiled_empty(ch->c, s) : ch->best_empty[s];
        }
        changed |= weight > *best;
        ch->empty_rule[r->left] = weight > *best ? (int32_t)i : ch->empty_rule[r->left];
        *best = fmax(*best, weight);
    }
    return changed;
}

bool chart_init(chart *ch, const compiled *c, size_t budget, size_t work) {
    const grammar *g = c->grammar;
    *ch = (chart){.c = c,
                  .budget = budget,
                  .work = work,
                  .best_empty = NEW(double, g->nonterminals.count),
                  .empty_rule = NEW(int32_t, g->nonterminals.count),
                  .beginnings = NEW(column *, g->positions.count)};
    if (!ch->best_empty || !ch->empty_rule || !ch->beginnings)
        return false;
    for (int round = 0; round < EMPTY_ROUNDS && improve_empties(ch); round++)
        continue;
    /* A chain of empty rules too long for those rounds gets the sum in place of the maximum. */
    for (size_t x = 0; x < g->nonterminals.count; x++)
        if (ch->best_empty[x] == 0)
            ch->best_empty[x] = c->empty[x];
    return true;
}

void chart_free(chart *ch) {
    free(ch->best_empty);
    free(ch->empty_rule);
    free(ch->beginnings);
    arena_free(&ch->storage);
}
