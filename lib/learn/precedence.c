#include "learn/precedence.h"

#include "learn/words.h"

#include <math.h>

/* Of the videos that have two units, some may break their order. Among few videos an exception is
 * likelier to be a free choice than an error, so each beyond `strict_videos` earns `earned_share`
 * of one; but where many videos lack a required step, people erred, and that share is allowed at
 * once. It is never over `most_share`, nor, past `few_errors`, over `usual_share`. */
static const double strict_videos = 6, earned_share = 0.3, most_share = 0.2;
static const double few_errors = 3, usual_share = 0.1;

/* An order needs this many videos to show it, or half of all. */
static const double least_support = 4;

typedef struct {
    int earlier, later;
    double kept, broken; /* videos */
} pair;

typedef struct {
    int32_t together[MAX_PARTS][MAX_PARTS], kept[MAX_PARTS][MAX_PARTS];
    double careless; /* the share of videos that lack a required unit */
} order_counts;

static void count_video(const int_array *sequence, order_counts *counts, precedence *p) {
    size_t first[MAX_PARTS] = {0}, last[MAX_PARTS] = {0};
    unit_set seen = 0;
    for (size_t i = 0; i < sequence->count; i++) {
        int32_t u = sequence->at[i];
        first[u] = seen & UNIT(u) ? first[u] : i;
        last[u] = i;
        seen |= UNIT(u);
        if (i)
            p->adjacent[sequence->at[i - 1]][u]++;
    }
    FOR_EACH_UNIT (a, seen)
        FOR_EACH_UNIT (b, seen) {
            counts->together[a][b]++;
            counts->kept[a][b] += last[a] < first[b];
        }
}

static bool is_kept(const activity *a, const order_counts *counts, pair candidate) {
    double videos = candidate.kept + candidate.broken;
    double earned = fmax(counts->careless * videos, earned_share * (videos - strict_videos));
    double allowed =
        fmin(earned, fmin(most_share * videos, fmax(few_errors, usual_share * videos)));
    return candidate.broken <= allowed + 1e-9 && candidate.kept > 0 &&
           candidate.kept >= fmin(least_support, (double)a->videos.count / 2);
}

static int by_falling_strength(const void *left, const void *right) {
    const pair *a = left, *b = right;
    if (a->broken * b->kept != b->broken * a->kept)
        return ORDER(a->broken * b->kept, b->broken * a->kept);
    if (a->kept != b->kept)
        return ORDER(b->kept, a->kept);
    return ORDER(a->earlier * MAX_PARTS + a->later, b->earlier * MAX_PARTS + b->later);
}

/* Adds a pair with all that it implies, unless that would close a cycle. */
static void add_pair(precedence *p, unit_set all, pair added) {
    unit_set earlier = p->before[added.earlier] | UNIT(added.earlier);
    if (earlier & UNIT(added.later))
        return;
    FOR_EACH_UNIT (u, all)
        if (u == added.later || (p->before[u] & UNIT(added.later)))
            p->before[u] |= earlier;
}

static bool are_related(const activity *a, const precedence *p, int earlier, int later) {
    const unit *x = &a->units.at[earlier], *y = &a->units.at[later];
    bool related = p->adjacent[earlier][later] > 0;
    for (size_t i = 0; i < x->count * y->count; i++)
        related = related || words_shared(a->labels->at[x->labels[i % x->count]],
                                          a->labels->at[y->labels[i / x->count]]);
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

bool precedence_find(const activity *a, precedence *out) {
    order_counts *counts = NEW(order_counts, 1);
    pair *pairs = NEW(pair, MAX_PARTS * MAX_PARTS);
    bool ok = counts && pairs;
    unit_set all = activity_units(a), required = 0;
    memset(out, 0, sizeof *out);
    FOR_EACH_UNIT (u, all)
        required |=
            a->units.at[u].whole.videos >= REQUIRED_SHARE * (double)a->videos.count ? UNIT(u) : 0;
    for (size_t v = 0; ok && v < a->videos.count; v++) {
        count_video(&a->videos.at[v], counts, out);
        counts->careless +=
            (required & ~video_units(&a->videos.at[v])) ? 1 / (double)a->videos.count : 0;
    }
    size_t count = 0;
    FOR_EACH_UNIT (x, ok ? all : 0)
        FOR_EACH_UNIT (y, all) {
            pairs[count] = (pair){.earlier = x,
                                  .later = y,
                                  .kept = counts->kept[x][y],
                                  .broken = counts->together[x][y] - counts->kept[x][y]};
            count += x != y && is_kept(a, counts, pairs[count]);
        }
    sort_items(pairs, count, sizeof *pairs, by_falling_strength);
    for (size_t i = 0; i < count; i++)
        add_pair(out, all, pairs[i]);
    while (ok && drop_coincidences(a, out))
        ;
    free(counts);
    free(pairs);
    return ok;
}
