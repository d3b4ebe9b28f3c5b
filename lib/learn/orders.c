#include "learn/orders.h"

/* Where a unit's actions lie in one video. */
typedef struct {
    size_t first, last;
} extent;

static bool may_precede(const activity *a, const extent *of, int earlier, int later) {
    size_t ends = unit_is_lone_step(&a->units.at[earlier]) ? of[earlier].first : of[earlier].last;
    size_t begins = unit_is_lone_step(&a->units.at[later]) ? of[later].last : of[later].first;
    return ends < begins;
}

static void count_video(const activity *a, const int_array *video, order_counts *counts) {
    extent of[MAX_PARTS] = {{0}};
    unit_set seen = 0;
    for (size_t i = 0; i < video->count; i++) {
        int32_t u = video->at[i];
        of[u] = (extent){seen & UNIT(u) ? of[u].first : i, i};
        seen |= UNIT(u);
        if (i)
            counts->adjacent[video->at[i - 1]][u]++;
    }
    FOR_EACH_UNIT (x, seen)
        FOR_EACH_UNIT (y, seen & ~UNIT(x)) {
            bool forward = may_precede(a, of, x, y);
            bool either = forward && may_precede(a, of, y, x);
            if (!either)
                claim_note(&counts->before[x][y], forward);
            counts->either_way[x][y] += either;
            counts->strays[x][y] +=
                of[x].first < of[x].last && of[x].first < of[y].last && of[y].first < of[x].last;
        }
}

order_counts *orders_count(const activity *a) {
    order_counts *counts = NEW(order_counts, 1);
    for (size_t v = 0; counts && v < a->videos.count; v++)
        count_video(a, &a->videos.at[v], counts);
    FOR_EACH_UNIT (x, counts ? activity_units(a) : 0)
        FOR_EACH_UNIT (y, activity_units(a)) {
            claim *c = &counts->before[x][y];
            c->broken += counts->either_way[x][y] > c->kept ? counts->either_way[x][y] : 0;
        }
    return counts;
}
