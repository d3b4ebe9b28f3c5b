/* Finding which videos pursue the same goal. */
#include "learn/induce.h"

#include "base/ascii.h"
#include "base/numeric.h"

#include <string.h>

enum { ROUNDS = 20 };

static const char *last_word(const char *name) {
    const char *word = name + strlen(name);
    while (word > name && !strchr("_- .", word[-1]))
        word--;
    return word;
}

bool group_by_name(const dataset *d, size_t least_size, grouping *out) {
    bool wordy = true;
    for (size_t i = 0; i < d->count; i++) {
        const char *word = last_word(d->at[i].name);
        int32_t group = names_add(&out->names, word);
        if (group < 0 || !array_push(&out->of, group))
            return false;
        wordy = wordy && *word && !ascii_is_digit(*word);
    }
    if (!wordy || out->names.count < 2 || out->names.count * least_size > d->count)
        grouping_free(out);
    return true;
}

/* A video is the set of its actions, and a group the share of its videos that have each. */
typedef struct {
    const dataset *d;
    size_t labels, count;
    double *points, *centres, *sizes;
    int32_t *of;
} clusters;

static double nearest(const clusters *c, size_t point, int32_t *group) {
    double least = INFINITY;
    for (size_t g = 0; g < c->count; g++) {
        double distance = 0;
        for (size_t k = 0; k < c->labels; k++) {
            double gap = c->points[point * c->labels + k] - c->centres[g * c->labels + k];
            distance += gap * gap;
        }
        if (distance < least && c->sizes[g] > 0) {
            least = distance;
            *group = (int32_t)g;
        }
    }
    return least;
}

static void recentre(clusters *c) {
    for (size_t i = 0; i < c->d->count; i++)
        nearest(c, i, &c->of[i]);
    memset(c->centres, 0, c->count * c->labels * sizeof(double));
    memset(c->sizes, 0, c->count * sizeof(double));
    for (size_t i = 0; i < c->d->count; i++)
        c->sizes[c->of[i]]++;
    for (size_t i = 0; i < c->d->count; i++)
        for (size_t k = 0; k < c->labels; k++)
            c->centres[(size_t)c->of[i] * c->labels + k] +=
                c->points[i * c->labels + k] / c->sizes[c->of[i]];
}

/* k-means, each new centre starting at the video that is furthest from the others. */
static void cluster(clusters *c, size_t wanted) {
    while (c->count < wanted) {
        size_t furthest = 0;
        double most = 0;
        for (size_t i = 0; i < c->d->count; i++) {
            double distance = nearest(c, i, &c->of[i]);
            furthest = distance > most ? i : furthest;
            most = MAX(most, distance);
        }
        memcpy(c->centres + c->count * c->labels, c->points + furthest * c->labels,
               c->labels * sizeof(double));
        c->sizes[c->count++] = 1;
        recentre(c);
    }
    for (int round = 0; round < ROUNDS; round++)
        recentre(c);
}

/* A group is named after the action that most sets it apart. */
static bool name_groups(const clusters *c, grouping *out) {
    int32_t *number = NEW(int32_t, c->count);
    bool ok = number != NULL;
    for (size_t g = 0; ok && g < c->count; g++) {
        size_t best = 0;
        double most = -INFINITY;
        for (size_t k = 0; k < c->labels; k++) {
            double lead = c->centres[g * c->labels + k];
            for (size_t other = 0; other < c->count; other++)
                lead -= c->centres[other * c->labels + k] * c->sizes[other] / (double)c->d->count;
            best = lead > most ? k : best;
            most = MAX(most, lead);
        }
        ok = c->sizes[g] == 0 ||
             (number[g] = names_append(&out->names, c->d->labels->at[best])) >= 0;
    }
    for (size_t i = 0; ok && i < c->d->count; i++)
        ok = array_push(&out->of, number[c->of[i]]);
    free(number);
    return ok;
}

bool group_by_actions(const dataset *d, size_t count, grouping *out) {
    size_t labels = d->labels->count;
    clusters c = {d,
                  labels,
                  0,
                  NEW(double, d->count *labels),
                  NEW(double, count *labels),
                  NEW(double, count),
                  NEW(int32_t, d->count)};
    bool ok = c.points && c.centres && c.sizes && c.of;
    for (size_t i = 0; ok && i < d->count; i++)
        for (size_t j = 0; j < d->at[i].actions.count; j++)
            c.points[i * labels + (size_t)d->at[i].actions.at[j]] = 1;
    if (ok)
        cluster(&c, count);
    ok = ok && name_groups(&c, out);
    free(c.points);
    free(c.centres);
    free(c.sizes);
    free(c.of);
    return ok;
}

void grouping_free(grouping *groups) {
    array_free(&groups->of);
    names_free(&groups->names);
}
