/* What an activity's videos say of each pair of its units. */
#ifndef LEARN_ORDERS_H
#define LEARN_ORDERS_H

#include "learn/units.h"

/* Numbers of videos, by the earlier unit and then the later. A step that is done several times may
 * take its place in the plan with any of them. So a video that has it on both sides of another unit
 * fits either order, and is left out of their claims, unless such videos are the most. */
typedef struct {
    claim before[MAX_PARTS][MAX_PARTS];
    int32_t either_way[MAX_PARTS][MAX_PARTS];
    int32_t strays[MAX_PARTS][MAX_PARTS]; /* the first comes again, and overlaps the second */
    int32_t adjacent[MAX_PARTS]
                    [MAX_PARTS]; /* times that the second came straight after the first */
} order_counts;

/* NULL when memory runs out. The caller frees it. */
order_counts *orders_count(const activity *a);

#endif
