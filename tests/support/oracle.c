#include "tests/support/oracle.h"

enum { ALL_SYMBOLS = TOY_LABELS + TOY_SYMBOLS, MAX_ROUNDS = 100000 };

toy toy_random(uint64_t *seed) {
    toy g = {.nonterminals = 1 + (int)random_below(seed, TOY_SYMBOLS)};
    text source = {0};
    text_put(&source, "%labels a b c\n");
    for (int x = TOY_LABELS; x < TOY_LABELS + g.nonterminals; x++) {
        int first = g.rule_count;
        double sum = 0;
        for (size_t n = 2 + random_below(seed, 2); n > 0; n--) {
            toy_rule *r = &g.rules[g.rule_count++];
            *r = (toy_rule){x, (int)random_below(seed, 4), {0}, 1 + (double)random_below(seed, 9)};
            text_format(&source, "N%d ->", x);
            for (int i = 0; i < r->length; i++) {
                bool label = random_unit(seed) < 0.5;
                r->right[i] = label ? (int)random_below(seed, TOY_LABELS)
                                    : TOY_LABELS + (int)random_below(seed, (size_t)g.nonterminals);
                text_format(&source, label ? " '%c'" : " N%d", r->right[i] + (label ? 'a' : 0));
            }
            text_format(&source, " [%g]\n", r->weight);
            sum += r->weight;
        }
        for (int i = first; i < g.rule_count; i++)
            g.rules[i].weight /= sum;
    }
    g.source = later(free, source.at);
    return g;
}

double toy_finishes(const toy *g) {
    double ends[ALL_SYMBOLS] = {1, 1, 1}, least = 1;
    for (int round = 0; round < 2000; round++) {
        double next[ALL_SYMBOLS] = {1, 1, 1};
        for (const toy_rule *r = g->rules; r < g->rules + g->rule_count; r++) {
            double product = r->weight;
            for (int i = 0; i < r->length; i++)
                product *= ends[r->right[i]];
            next[r->left] += product;
        }
        memcpy(ends, next, sizeof ends);
    }
    for (int x = TOY_LABELS; x < TOY_LABELS + g->nonterminals; x++)
        least = fmin(least, ends[x]);
    return least;
}

toy toy_random_proper(uint64_t *seed) {
    toy g;
    do {
        g = toy_random(seed);
    } while (toy_finishes(&g) < 1 - 1e-12);
    return g;
}

typedef enum { INSIDE, BEST, PREFIX } measure;

/* Span i..j. For PREFIX, j is the end and the symbol may go on past it. */
typedef struct {
    double of[3][ALL_SYMBOLS][TOY_LENGTH + 2][TOY_LENGTH + 2];
} spans;

static double sequence(const spans *s, measure m, const int *right, int length, int i, int j) {
    if (length == 0)
        return i == j;
    double total = m == PREFIX ? s->of[PREFIX][right[0]][i][j] : 0;
    for (int k = i; k <= j - (m == PREFIX); k++) {
        double first = s->of[m == BEST ? BEST : INSIDE][right[0]][i][k];
        double way = first > 0 ? first * sequence(s, m, right + 1, length - 1, k, j) : 0;
        total = m == BEST ? fmax(total, way) : total + way;
    }
    return total;
}

static void settle(const toy *g, spans *s, measure m, int i, int j) {
    bool moving = true;
    for (int round = 0; moving && round < MAX_ROUNDS; round++) {
        double next[ALL_SYMBOLS] = {0};
        for (const toy_rule *r = g->rules; r < g->rules + g->rule_count; r++) {
            double way = r->weight * sequence(s, m, r->right, r->length, i, j);
            next[r->left] = m == BEST ? fmax(next[r->left], way) : next[r->left] + way;
        }
        moving = false;
        for (int x = TOY_LABELS; x < ALL_SYMBOLS; x++) {
            moving |= next[x] > s->of[m][x][i][j] * (1 + 1e-14);
            s->of[m][x][i][j] = next[x];
        }
    }
}

toy_weights toy_weigh(const toy *g, const int32_t *labels, int count) {
    spans s = {0};
    for (int i = 0; i < count; i++)
        for (measure m = INSIDE; m <= PREFIX; m++)
            s.of[m][labels[i]][i][i + 1] = 1;
    for (int width = 0; width <= count; width++)
        for (int i = 0; i + width <= count; i++) {
            settle(g, &s, INSIDE, i, i + width);
            settle(g, &s, BEST, i, i + width);
        }
    for (int i = count - 1; i >= 0; i--)
        settle(g, &s, PREFIX, i, count);
    return (toy_weights){s.of[INSIDE][TOY_LABELS][0][count],
                         count ? s.of[PREFIX][TOY_LABELS][0][count] : 1,
                         s.of[BEST][TOY_LABELS][0][count]};
}

double toy_segmentations(const float *probs, int frames, const int32_t *labels, int count,
                         double *best) {
    double sum = 0;
    *best = 0;
    /* Bit t of `cuts` starts a new segment after frame t. */
    for (unsigned cuts = 0; cuts < 1U << frames >> 1; cuts++) {
        if (__builtin_popcount(cuts) != count - 1)
            continue;
        double product = 1;
        for (int t = 0; t < frames; t++)
            product *= probs[t * TOY_LABELS + labels[__builtin_popcount(cuts & ((1U << t) - 1))]];
        sum += product;
        *best = fmax(*best, product);
    }
    return sum;
}

static double visit(const toy *g, const float *probs, int frames, int32_t *labels, int count,
                    toy_posterior *out) {
    toy_weights w = toy_weigh(g, labels, count);
    if (w.prefix == 0 || count > frames)
        return w.prefix;
    double best = 0, likelihood = toy_segmentations(probs, frames, labels, count, &best);
    for (labels[count] = 0; labels[count] < TOY_LABELS; labels[count]++)
        out->next[labels[count]] += likelihood * visit(g, probs, frames, labels, count + 1, out);
    if (count)
        out->current[labels[count - 1]] += likelihood * w.prefix;
    out->total += likelihood * w.prefix;
    out->end += likelihood * w.sentence;
    out->best_prefix = fmax(out->best_prefix, likelihood * w.prefix);
    out->best_sentence[0] = fmax(out->best_sentence[0], w.sentence > 0 ? likelihood : 0);
    out->best_sentence[1] = fmax(out->best_sentence[1], likelihood * w.sentence);
    return w.prefix;
}

toy_posterior toy_enumerate(const toy *g, const float *probs, int frames) {
    toy_posterior out = {0};
    int32_t labels[TOY_LENGTH + 1] = {0};
    visit(g, probs, frames, labels, 0, &out);
    for (int k = 0; k < TOY_LABELS && out.total > 0; k++) {
        out.current[k] /= out.total;
        out.next[k] /= out.total;
    }
    out.end /= fmax(out.total, 1e-300);
    out.best_prefix /= fmax(out.total, 1e-300);
    return out;
}

/* Multiples of 1/1024 that sum to 1, so that they are the same as floats, doubles and text. */
void toy_frames(uint64_t *seed, float *probs, int frames) {
    for (float *row = probs; row < probs + (size_t)frames * TOY_LABELS; row += TOY_LABELS) {
        size_t first = 1 + random_below(seed, 1000), second = 1 + random_below(seed, 1022 - first);
        size_t turn = random_below(seed, TOY_LABELS);
        row[turn] = (float)first / 1024;
        row[(turn + 1) % TOY_LABELS] = (float)second / 1024;
        row[(turn + 2) % TOY_LABELS] = (float)(1024 - first - second) / 1024;
    }
}
