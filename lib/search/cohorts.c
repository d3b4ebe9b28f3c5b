#include "search/cohorts.h"

#include <assert.h>
#include <math.h>

/* What a merge loses of the variance of age (Ward's criterion), relative to the age itself, so that
 * old cohorts merge across wider gaps. */
static double merge_cost(const cohort *older, const cohort *younger) {
    double gap = older->age - younger->age;
    return older->mass * younger->mass * gap * gap / ((older->mass + younger->mass) * older->age);
}

void cohorts_merge_nearest(cohort *cohorts, size_t count) {
    assert(count >= 2);
    cohort *older = cohorts;
    double least = INFINITY;
    for (cohort *c = cohorts; c + 1 < cohorts + count; c++) {
        double cost = merge_cost(c, c + 1);
        if (cost < least) {
            least = cost;
            older = c;
        }
    }
    const cohort younger = older[1];
    older->mass += younger.mass;
    if (older->mass > 0)
        older->age =
            MAX(older->age - (float)(younger.mass / older->mass) * (older->age - younger.age), 1);
    if (younger.best > older->best) {
        older->best = younger.best;
        older->backpointer = younger.backpointer;
    }
    for (cohort *c = older + 1; c + 1 < cohorts + count; c++)
        c[0] = c[1];
}
