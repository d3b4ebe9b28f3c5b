/* Empty rules, left recursion and unit cycles are summed beforehand, in grammar/compile.h. Each
 * scan divides by the word's probability, so forward probabilities are conditional on the prefix
 * and never underflow. */
#include "earley/stolcke.h"

#include "grammar/compile.h"

#include <math.h>

enum { MAX_BYTES = 128 << 20 }; /* for the items, and again for the rest */

typedef struct {
    double forward, inner;
} weights;

/* A rule that began in column `origin`, has covered a word or more, and waits at position `at`. */
typedef struct {
    int32_t at, origin;
    weights weights;
} chart_item;

typedef struct {
    const compiled *c;
    size_t symbols, positions;
    double work; /* what is left */
    ARRAY(chart_item) items;
    size_t *first_item; /* by column */
    double *predicted;  /* by column, then nonterminal: the forward probability of its beginning */
    /* For the column being built: */
    weights *waiting; /* by origin, then position */
    double *finished; /* by origin, then nonterminal: inner probabilities, without unit rules */
    double *inner;    /* by nonterminal: the same for one origin, with them */
} chart;

static const position *position_at(const chart *ch, int32_t at) {
    return &ch->c->grammar->positions.at[at];
}

/* Moves the dot past `at`, and on past whatever may be empty. */
static void move_dot(chart *ch, int32_t at, size_t origin, weights w) {
    const rule *r = &ch->c->grammar->rules.at[position_at(ch, at)->rule];
    for (at++; at < r->first + r->length && w.inner > 0; at++) {
        weights *sum = &ch->waiting[origin * ch->positions + (size_t)at];
        *sum = (weights){sum->forward + w.forward, sum->inner + w.inner};
        double empty = compiled_empty(ch->c, position_at(ch, at)->symbol);
        w = (weights){w.forward * empty, w.inner * empty};
    }
    ch->finished[origin * ch->symbols + (size_t)r->left] += w.inner;
}

/* The forward probability with which a column predicts the rule of a corner. */
static double predicted_rule(const chart *ch, size_t column, const corner *first) {
    int32_t left = ch->c->grammar->rules.at[position_at(ch, first->position)->rule].left;
    return ch->predicted[column * ch->symbols + (size_t)left];
}

static const corner *corners_end(const chart *ch) {
    return ch->c->corners + ch->c->first_corner[ch->symbols];
}

/* Prediction: each awaited Z begins every A on its left edge, R_L(Z, A) times. */
static void predict(chart *ch, size_t column, const double *awaited) {
    for (const edge *e = ch->c->left.at; e < array_end(&ch->c->left); e++)
        ch->predicted[column * ch->symbols + (size_t)e->to] += awaited[e->from] * e->weight;
}

/* Scanning: the items of a column that wait for this word move on. */
static void scan(chart *ch, size_t column, int32_t word, double scale) {
    for (size_t i = ch->first_item[column]; i < ch->first_item[column + 1]; i++) {
        chart_item it = ch->items.at[i];
        if (position_at(ch, it.at)->symbol == ~word)
            move_dot(ch, it.at, (size_t)it.origin,
                     (weights){it.weights.forward * scale, it.weights.inner * scale});
    }
    for (const corner *first = ch->c->corners; first < corners_end(ch); first++)
        if (first->symbol == ~word) {
            double inner = first->weight * scale;
            move_dot(ch, first->position, column,
                     (weights){predicted_rule(ch, column, first) * inner, inner});
        }
}

/* Completion: what has finished since `origin` moves on the items that waited there. If that
 * finishes a rule that began there too, it comes too late to count, as it should: R_U has counted
 * it. */
static void complete(chart *ch, size_t origin) {
    memset(ch->inner, 0, ch->symbols * sizeof *ch->inner);
    for (const edge *e = ch->c->unit.at; e < array_end(&ch->c->unit); e++)
        ch->inner[e->from] += e->weight * ch->finished[origin * ch->symbols + (size_t)e->to];
    for (size_t i = ch->first_item[origin]; i < ch->first_item[origin + 1]; i++) {
        chart_item it = ch->items.at[i];
        symbol s = position_at(ch, it.at)->symbol;
        if (s >= 0)
            move_dot(ch, it.at, (size_t)it.origin,
                     (weights){it.weights.forward * ch->inner[s], it.weights.inner * ch->inner[s]});
    }
    for (const corner *first = ch->c->corners; first < corners_end(ch); first++)
        if (first->symbol >= 0) {
            double inner = first->weight * ch->inner[first->symbol];
            move_dot(ch, first->position, origin,
                     (weights){predicted_rule(ch, origin, first) * inner, inner});
        }
}

/* Lists the items that were gathered for a column, and sums in `inner` what they wait for. */
static gep_status close_column(chart *ch, size_t column) {
    memset(ch->inner, 0, ch->symbols * sizeof *ch->inner);
    for (size_t i = 0; i < column * ch->positions; i++) {
        chart_item it = {.at = (int32_t)(i % ch->positions),
                         .origin = (int32_t)(i / ch->positions),
                         .weights = ch->waiting[i]};
        if (it.weights.forward > 0 && !array_push(&ch->items, it))
            return GEP_ERROR_MEMORY;
        if (position_at(ch, it.at)->symbol >= 0)
            ch->inner[position_at(ch, it.at)->symbol] += it.weights.forward;
    }
    ch->first_item[column + 1] = ch->items.count;
    memset(ch->waiting, 0, column * ch->positions * sizeof *ch->waiting);
    memset(ch->finished, 0, column * ch->symbols * sizeof *ch->finished);
    ch->work -= (double)(ch->items.count + column * (ch->positions + ch->c->unit.count));
    return ch->work < 0 || ch->items.count * sizeof(chart_item) > MAX_BYTES ? GEP_ERROR_LIMIT
                                                                            : GEP_OK;
}

static void sum_next(const chart *ch, size_t column, double *next_probs) {
    memset(next_probs, 0, ch->c->labels * sizeof *next_probs);
    for (size_t i = ch->first_item[column]; i < ch->first_item[column + 1]; i++)
        if (position_at(ch, ch->items.at[i].at)->symbol < 0)
            next_probs[~position_at(ch, ch->items.at[i].at)->symbol] +=
                ch->items.at[i].weights.forward;
    for (const corner *first = ch->c->corners; first < corners_end(ch); first++)
        if (first->symbol < 0)
            next_probs[~first->symbol] += predicted_rule(ch, column, first) * first->weight;
}

/* `log_prefixes`, if not NULL, gets the logarithm of each proper prefix's probability. */
static gep_status parse(chart *ch, int32_t root, const int32_t *words, size_t count,
                        double *log_prefixes, prefix_answer *out) {
    memset(ch->predicted, 0, (count + 1) * ch->symbols * sizeof *ch->predicted);
    memset(ch->inner, 0, ch->symbols * sizeof *ch->inner);
    ch->items.count = ch->first_item[1] = 0;
    ch->inner[root] = 1;
    out->log_prefix = 0;
    out->end = ch->c->empty[root];
    for (size_t column = 0;; column++) {
        predict(ch, column, ch->inner);
        sum_next(ch, column, out->next_probs);
        if (column == count)
            return GEP_OK;
        if (log_prefixes)
            log_prefixes[column] = out->log_prefix;
        double p = out->next_probs[words[column]];
        out->log_prefix += log(p);
        if (p == 0) {
            memset(out->next_probs, 0, ch->c->labels * sizeof *out->next_probs);
            out->end = 0;
            return GEP_OK;
        }
        scan(ch, column, words[column], 1 / p);
        for (size_t origin = column + 1; origin-- > 0;)
            complete(ch, origin);
        out->end = ch->inner[root];
        gep_status status = close_column(ch, column + 1);
        if (status)
            return status;
    }
}

/* A goal is being pursued if the last word lies within it: it began in some column, and the words
 * from there on are a prefix of it. `begun` is the main parse's `predicted`. */
static gep_status weigh_goal(chart *ch, int32_t wrapper, const int32_t *words, size_t count,
                             const double *begun, const double *log_prefixes, double *sum) {
    prefix_answer own = {.next_probs = NEW(double, ch->c->labels)};
    gep_status status = own.next_probs ? GEP_OK : GEP_ERROR_MEMORY;
    if (!count)
        *sum += begun[wrapper] * (1 - ch->c->empty[wrapper]);
    for (size_t i = 0; !status && i < count; i++) {
        double beginning = begun[i * ch->symbols + (size_t)wrapper];
        if (beginning > 0 && !(status = parse(ch, wrapper, words + i, count - i, NULL, &own)))
            *sum += beginning * exp(log_prefixes[i] + own.log_prefix - log_prefixes[count]);
    }
    *sum = fmin(*sum, 1);
    free(own.next_probs);
    return status;
}

static gep_status answer(chart *ch, const grammar *g, const int32_t *words, size_t count,
                         prefix_answer *out) {
    size_t cells = (count + 1) * ch->symbols;
    double *begun = NEW(double, cells + count + 1);
    if (!begun)
        return GEP_ERROR_MEMORY;
    double *log_prefixes = begun + cells;
    gep_status status = parse(ch, g->start, words, count, log_prefixes, out);
    memcpy(begun, ch->predicted, cells * sizeof *begun);
    log_prefixes[count] = out->log_prefix;
    bool possible = out->log_prefix > -INFINITY, has_goals = false;
    for (int32_t x = 0; !status && possible && (size_t)x < ch->symbols; x++)
        if (g->nonterminals.at[x].kind == KIND_GOAL) {
            has_goals = true;
            status = weigh_goal(ch, x, words, count, begun, log_prefixes,
                                &out->goals[g->nonterminals.at[x].goal]);
        }
    if (possible && !has_goals)
        out->goals[0] = 1;
    free(begun);
    return status;
}

bool stolcke_applies(const grammar *g) {
    for (const nonterminal *x = g->nonterminals.at; x < array_end(&g->nonterminals); x++)
        if (x->kind == KIND_SHUFFLE || x->kind == KIND_CONCURRENT)
            return false;
    return true;
}

/* The closed forms stop at goals, which state sets treat as groups. Here they are plain rules. */
static gep_status compile_without_goals(const grammar *g, size_t labels, grammar *view,
                                        compiled *out) {
    *view = *g;
    if (!(view->nonterminals.at = NEW(nonterminal, g->nonterminals.count)))
        return GEP_ERROR_MEMORY;
    for (size_t x = 0; x < g->nonterminals.count; x++)
        view->nonterminals.at[x].kind = KIND_PLAIN;
    gep_status status = grammar_compile(view, labels, -1, "", out, NULL);
    return status == GEP_ERROR_MODEL ? GEP_ERROR_LIMIT : status;
}

gep_status stolcke_prefix(const grammar *g, size_t labels, const int32_t *words, size_t count,
                          double work, prefix_answer *out) {
    size_t symbols = g->nonterminals.count, positions = g->positions.count, columns = count + 1;
    if (columns * (positions * sizeof(weights) + 3 * symbols * sizeof(double)) > MAX_BYTES)
        return GEP_ERROR_LIMIT;
    grammar view;
    compiled c = {0};
    gep_status status = compile_without_goals(g, labels, &view, &c);
    arena storage = {0};
    chart ch = {.c = &c,
                .symbols = symbols,
                .positions = positions,
                .work = work,
                .first_item = arena_take(&storage, (columns + 1) * sizeof(size_t)),
                .predicted = arena_take(&storage, columns * symbols * sizeof(double)),
                .waiting = arena_take(&storage, columns * positions * sizeof(weights)),
                .finished = arena_take(&storage, columns * symbols * sizeof(double)),
                .inner = arena_take(&storage, symbols * sizeof(double))};
    if (!status && !(ch.first_item && ch.predicted && ch.waiting && ch.finished && ch.inner))
        status = GEP_ERROR_MEMORY;
    if (!status)
        status = answer(&ch, g, words, count, out);
    array_free(&ch.items);
    arena_free(&storage);
    compiled_free(&c);
    free(view.nonterminals.at);
    return status;
}
