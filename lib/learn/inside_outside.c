/* The inside pass fills, for each span, the probability of every nonterminal and of every rule's
 * remainder. The outside pass is its derivative, taken backwards. Within one span, unit rules make
 * both circular; R_U solves that, as it does for the derivative of the empty probabilities. */
#include "learn/inside_outside.h"

#include <string.h>

enum { MAX_CELLS = 1 << 25 };

/* A span's values: by nonterminal, and then by position. */
typedef struct {
    const compiled *c;
    const grammar *g;
    const int32_t *words;
    size_t n, width;
    double *inside, *outside, *scratch;
    double *empty_outside; /* laid out like a span */
} tables;

static double *span_of(const tables *t, double *values, size_t i, size_t j) {
    return values + (j * (j - 1) / 2 + i) * t->width;
}

static size_t rest_at(const tables *t, int32_t at) {
    return t->g->nonterminals.count + (size_t)at;
}

static double symbol_inside(const tables *t, symbol s, size_t i, size_t j) {
    return s >= 0 ? span_of(t, t->inside, i, j)[s] : j == i + 1 && t->words[i] == ~s;
}

/* The ways in which the symbol at `at` takes some of the span and the rest of its rule the rest. */
static double splits(const tables *t, int32_t at, size_t i, size_t j, double outside) {
    symbol s = t->g->positions.at[at].symbol;
    int32_t next = compiled_next(t->c, at);
    double sum = 0;
    for (size_t k = i + 1; next >= 0 && k < j && (s >= 0 || k == i + 1); k++) {
        double first = symbol_inside(t, s, i, k);
        double rest = first > 0 ? span_of(t, t->inside, k, j)[rest_at(t, next)] : 0;
        sum += first * rest;
        if (outside == 0 || rest == 0)
            continue;
        span_of(t, t->outside, k, j)[rest_at(t, next)] += outside * first;
        if (s >= 0)
            span_of(t, t->outside, i, k)[s] += outside * rest;
    }
    return sum;
}

static void fill_inside(const tables *t, size_t i, size_t j) {
    const compiled *c = t->c;
    size_t nonterminals = t->g->nonterminals.count;
    double *here = span_of(t, t->inside, i, j),
           *divided = memset(t->scratch, 0, nonterminals * sizeof(double));
    for (const rule *r = t->g->rules.at; r < array_end(&t->g->rules); r++) {
        double rest = 0;
        for (int32_t at = r->first + r->length - 1; at >= r->first; at--) {
            symbol s = t->g->positions.at[at].symbol;
            double own = splits(t, at, i, j, 0);
            if (s < 0)
                own += symbol_inside(t, s, i, j) * compiled_rest_empty(c, compiled_next(c, at));
            here[rest_at(t, at)] = own;
            rest = own + compiled_empty(c, s) * rest;
        }
        divided[r->left] += r->weight * rest;
    }
    for (const edge *e = c->unit.at; e < array_end(&c->unit); e++)
        here[e->from] += e->weight * divided[e->to];
    for (int32_t at = (int32_t)t->g->positions.count - 1; at >= 0; at--) {
        symbol s = t->g->positions.at[at].symbol;
        int32_t next = compiled_next(c, at);
        here[rest_at(t, at)] += (s >= 0 ? here[s] * compiled_rest_empty(c, next) : 0) +
                                (next >= 0 ? compiled_empty(c, s) * here[rest_at(t, next)] : 0);
    }
}

/* Carries what `outside` holds for remainders on to the nonterminals that can fill them alone, and
 * then through unit rules. The totals land in `scratch`. */
static void close_units(const tables *t, double *outside) {
    const compiled *c = t->c;
    double carried = 0, *total = memset(t->scratch, 0, t->g->nonterminals.count * sizeof(double));
    for (int32_t at = 0; (size_t)at < t->g->positions.count; at++) {
        symbol s = t->g->positions.at[at].symbol;
        int32_t next = compiled_next(c, at);
        carried += outside[rest_at(t, at)];
        if (s >= 0)
            outside[s] += carried * compiled_rest_empty(c, next);
        carried *= next < 0 ? 0 : compiled_empty(c, s);
    }
    for (const edge *e = c->unit.at; e < array_end(&c->unit); e++)
        total[e->to] += outside[e->from] * e->weight;
}

static void spread_outside(const tables *t, size_t i, size_t j, double *counts) {
    const double *here = span_of(t, t->inside, i, j);
    double *outside = span_of(t, t->outside, i, j);
    close_units(t, outside);
    for (const rule *r = t->g->rules.at; r < array_end(&t->g->rules); r++) {
        double carried = t->scratch[r->left] * r->weight;
        counts[r - t->g->rules.at] += r->length ? carried * here[rest_at(t, r->first)] : 0;
        for (int32_t at = r->first; at < r->first + r->length; at++) {
            symbol s = t->g->positions.at[at].symbol;
            carried += outside[rest_at(t, at)];
            if (carried > 0 && at + 1 < r->first + r->length) {
                splits(t, at, i, j, carried);
                t->empty_outside[rest_at(t, at + 1)] += carried * symbol_inside(t, s, i, j);
                if (s >= 0)
                    t->empty_outside[s] += carried * here[rest_at(t, at + 1)];
            }
            carried *= compiled_empty(t->c, s);
        }
    }
}

static void count_empties(const tables *t, double *counts) {
    close_units(t, t->empty_outside);
    for (const rule *r = t->g->rules.at; r < array_end(&t->g->rules); r++)
        counts[r - t->g->rules.at] +=
            t->scratch[r->left] * r->weight * compiled_rest_empty(t->c, r->length ? r->first : -1);
}

bool inside_outside(const compiled *c, sentence s, double *counts, double *probability) {
    const grammar *g = c->grammar;
    size_t n = s.actions->count, width = g->nonterminals.count + g->positions.count,
           cells = n * (n + 1) / 2 * width;
    *probability = 0;
    if (cells > MAX_CELLS)
        return true;
    double *memory = NEW(double, 2 * (cells + width));
    if (!memory)
        return false;
    tables t = {c,
                g,
                s.actions->at,
                n,
                width,
                memory,
                memory + cells,
                memory + 2 * cells,
                memory + 2 * cells + width};
    for (size_t length = 1; length <= n; length++)
        for (size_t i = 0; i + length <= n; i++)
            fill_inside(&t, i, i + length);
    double whole = n ? span_of(&t, t.inside, 0, n)[g->start] : c->empty[g->start];
    if (whole > 1e-280) {
        *probability = whole;
        (n ? span_of(&t, t.outside, 0, n) : t.empty_outside)[g->start] = s.count / whole;
        for (size_t length = n; length > 0; length--)
            for (size_t i = 0; i + length <= n; i++)
                spread_outside(&t, i, i + length, counts);
        count_empties(&t, counts);
    }
    free(memory);
    return true;
}
