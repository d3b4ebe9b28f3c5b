/* Which videos show the same activity, and what it is called. Two groups of videos are different
 * activities only if they have different actions; order and chance variation make none. */
#include "learn/induce.h"

#include "base/heap.h"
#include "base/label.h"
#include "learn/words.h"

#include <math.h>

/* A label is typical of a group if this share of its videos have it. */
static const double typical_share = 0.5;

/* A video belongs to a group if, on average, this share of the group's videos have its actions. */
static const double least_likeness = 0.4;

/* A word names a group if this much more of its videos have it than of the others. */
static const double least_lead = 0.6;

/* The videos' names may as well stand for cameras or people, so they give the goals only if that is
 * likelier by this logarithm. */
static const double names_cost = 3;

enum { LEAST_VIDEOS = 2, MAX_GROUPS = 200, ROUNDS = 3 };

typedef struct {
    const dataset *d;
    size_t labels, count;
    int32_t *of;     /* by video; -1 while it is in none */
    double *sizes;   /* by group */
    double *having;  /* by group and label: videos */
    size_t *visited; /* by label: a stamp, to count each once in a video */
    size_t stamp;
} sorter;

static bool is_new(sorter *s, int32_t label) {
    bool fresh = s->visited[label] != s->stamp;
    s->visited[label] = s->stamp;
    return fresh;
}

static void tally_video(sorter *s, size_t v, double sign) {
    const int_array *actions = &s->d->at[v].actions;
    s->stamp++;
    s->sizes[s->of[v]] += sign;
    for (size_t i = 0; i < actions->count; i++)
        s->having[(size_t)s->of[v] * s->labels + (size_t)actions->at[i]] +=
            sign * is_new(s, actions->at[i]);
}

static void move_video(sorter *s, size_t v, int32_t group) {
    if (s->of[v] >= 0)
        tally_video(s, v, -1);
    s->of[v] = group;
    tally_video(s, v, 1);
}

static double share(const sorter *s, size_t group, size_t label) {
    return s->having[group * s->labels + label] / s->sizes[group];
}

/* The group of at least `least_size` videos that most has this video's actions, or -1. */
static int32_t likest_group(sorter *s, size_t v, double least_size, double *likeness) {
    const int_array *actions = &s->d->at[v].actions;
    int32_t best = -1;
    *likeness = -1;
    for (size_t g = 0; g < s->count; g++) {
        double sum = 0, distinct = 0;
        s->stamp++;
        for (size_t i = 0; s->sizes[g] >= least_size && i < actions->count; i++)
            if (is_new(s, actions->at[i])) {
                sum += share(s, g, (size_t)actions->at[i]);
                distinct++;
            }
        double mean = distinct > 0 ? sum / distinct : 1;
        if (s->sizes[g] >= least_size && mean > *likeness) {
            *likeness = mean;
            best = (int32_t)g;
        }
    }
    return best;
}

/* The longest videos come first, so that one which was cut short finds its activity there. */
static bool cluster_videos(sorter *s) {
    heap queue = {0};
    for (size_t v = 0; v < s->d->count; v++)
        if (!heap_push(&queue, (double)s->d->at[v].actions.count, v, NULL)) {
            array_free(&queue);
            return false;
        }
    double likeness = 0;
    while (queue.count) {
        size_t v = heap_pop(&queue).tag;
        int32_t group = likest_group(s, v, 1, &likeness);
        move_video(
            s, v, likeness < least_likeness && s->count < MAX_GROUPS ? (int32_t)s->count++ : group);
    }
    array_free(&queue);
    for (size_t i = 0; i < ROUNDS * s->d->count; i++)
        move_video(s, i % s->d->count,
                   MAX(likest_group(s, i % s->d->count, LEAST_VIDEOS, &likeness), 0));
    return true;
}

/* The logarithm of the likelihood of which actions each video has. Each group has its own chance of
 * each action, which is drawn around the chance in all videos as if by one video. */
static double grouping_likelihood(const sorter *s) {
    double sum = 0;
    for (size_t k = 0; k < s->labels; k++) {
        double usual = 0;
        for (size_t g = 0; g < s->count; g++)
            usual += s->having[g * s->labels + k] / (double)s->d->count;
        for (size_t g = 0; g < s->count; g++) {
            size_t having = (size_t)s->having[g * s->labels + k];
            for (size_t v = 0; v < (size_t)s->sizes[g]; v++)
                sum += log((v < having ? (double)v + usual : (double)(v - having) + 1 - usual) /
                           ((double)v + 1));
        }
    }
    return sum;
}

/* Groups that were found must also pay for saying which video is in which. */
static double membership_likelihood(const sorter *s) {
    double sum = 0;
    for (size_t g = 0; g < s->count; g++)
        sum += s->sizes[g] > 0 ? s->sizes[g] * log(s->sizes[g] / (double)s->d->count) : 0;
    return sum;
}

static void forget_groups(sorter *s) {
    memset(s->sizes, 0, s->count * sizeof *s->sizes);
    memset(s->having, 0, s->count * s->labels * sizeof *s->having);
    memset(s->of, -1, s->d->count * sizeof *s->of);
    s->count = 0;
}

/* That of the groups which the videos' names give, or minus infinity if they give none. */
static double named_likelihood(sorter *s, const grouping *named) {
    if (named->names.count < 2 || named->names.count > MAX_GROUPS ||
        named->names.count == s->d->count)
        return -INFINITY;
    s->count = named->names.count;
    for (size_t v = 0; v < s->d->count; v++)
        move_video(s, v, named->of.at[v]);
    double likelihood = grouping_likelihood(s);
    forget_groups(s);
    return likelihood;
}

/* A word of the videos' names that sets the group apart. If it is the only group, a word that all
 * names have may be "rgb" or "video", so it must be in some label too. */
static word word_of_names(const sorter *s, int32_t group) {
    const dataset *d = s->d;
    size_t first = 0;
    while (s->of[first] != group)
        first++;
    double others = (double)d->count - s->sizes[group];
    const char *name = d->at[first].name;
    for (word w; word_next(&name, &w);) {
        double lead = 0;
        bool meaningful = others > 0;
        for (size_t v = 0; v < d->count; v++)
            if (word_occurs(&w, d->at[v].name))
                lead += s->of[v] == group ? 1 / s->sizes[group] : -1 / others;
        for (size_t k = 0; k < s->labels; k++)
            meaningful = meaningful || word_occurs(&w, d->labels->at[k]);
        if (meaningful && lead >= least_lead)
            return w;
    }
    return (word){0};
}

/* The word, other than a verb, that its actions have most and other groups' least. */
static word word_of_labels(const sorter *s, size_t group) {
    word best = {0};
    double most = 0;
    for (size_t k = 0; k < s->labels; k++) {
        const char *label = s->d->labels->at[k];
        word object = word_object(label), w = {0};
        for (bool past_verb = false;
             share(s, group, k) >= typical_share && word_next(&label, &w);) {
            if (!(past_verb |= strcmp(w.text, object.text) == 0))
                continue;
            double own = 0, all = 0;
            for (size_t j = 0; j < s->labels; j++)
                for (size_t g = 0; g < s->count && (g || word_occurs(&w, s->d->labels->at[j]));
                     g++) {
                    all += s->sizes[g] > 0 ? share(s, g, j) : 0;
                    own += g == group ? share(s, g, j) : 0;
                }
            if (own * own / all > most) {
                most = own * own / all;
                best = w;
            }
        }
    }
    return best;
}

/* What the action that most videos end with acts on, if it has a word for that. */
static word word_of_ending(const sorter *s) {
    const dataset *d = s->d;
    for (int32_t k = 0; (size_t)k < s->labels; k++) {
        double endings = 0;
        for (const example *e = d->at; e < array_end(d); e++)
            endings += e->actions.count && array_last(&e->actions) == k;
        if (2 * endings >= (double)d->count)
            return word_object(d->labels->at[k]);
    }
    return (word){0};
}

static bool name_clusters(const sorter *s, grouping *out) {
    int32_t number[MAX_GROUPS] = {0};
    for (size_t g = 0; g < s->count; g++) {
        if (s->sizes[g] == 0)
            continue;
        const char *unnamed = s->sizes[g] < (double)s->d->count ? "task" : "activity";
        word w = word_of_names(s, (int32_t)g);
        if (!*w.text)
            w = s->sizes[g] < (double)s->d->count ? word_of_labels(s, g) : word_of_ending(s);
        /* A goal with the name of a step would be taken for that step. */
        bool usable = *w.text && label_match(s->d->labels, w.text) < 0;
        if ((number[g] = names_append(&out->names, usable ? w.text : unnamed)) < 0)
            return false;
    }
    for (size_t v = 0; v < s->d->count; v++)
        if (!array_push(&out->of, number[s->of[v]]))
            return false;
    return true;
}

bool group_by_activity(const dataset *d, grouping *out) {
    size_t labels = d->labels->count;
    sorter s = {.d = d,
                .labels = labels,
                .of = NEW(int32_t, d->count),
                .sizes = NEW(double, MAX_GROUPS),
                .having = NEW(double, MAX_GROUPS *labels),
                .visited = NEW(size_t, labels)};
    bool ok = s.of && s.sizes && s.having && s.visited && group_by_name(d, 1, out);
    if (ok)
        memset(s.of, -1, d->count * sizeof *s.of);
    double named = ok ? named_likelihood(&s, out) : 0;
    ok = ok && cluster_videos(&s);
    if (ok && named <= grouping_likelihood(&s) + membership_likelihood(&s) + names_cost) {
        grouping_free(out);
        ok = name_clusters(&s, out);
    }
    free(s.of);
    free(s.sizes);
    free(s.having);
    free(s.visited);
    return ok;
}
