#include "check/tracker.h"

#include "base/numeric.h"

/* A mistake is announced as it passes LIKELY, and is shown again when it has reached this. */
static const double near_certain = 0.9;

/* An episode that never ends keeps only its latest mistakes. */
enum { MAX_SETTLED = 64 };

/* An action's frames move while they are tentative, so a mistake is known by what it says. */
static bool says_the_same(const found_mistake *a, const found_mistake *b) {
    return a->mistake.kind == b->mistake.kind && a->mistake.label == b->mistake.label &&
           a->mistake.other == b->mistake.other && a->ordinal == b->ordinal;
}

/* Of several alike, the one nearest in time is meant. Looks from `first` on, and returns the count
 * if there is none. */
static size_t find_standing(const mistake_list *standing, size_t first, const found_mistake *m) {
    size_t found = standing->count;
    int64_t nearest = INT64_MAX;
    for (size_t i = first; i < standing->count; i++) {
        int64_t distance = llabs(standing->at[i].mistake.frame - m->mistake.frame);
        if (says_the_same(&standing->at[i], m) && distance < nearest) {
            found = i;
            nearest = distance;
        }
    }
    return found;
}

static void move_back(mistake_list *list, size_t from, size_t to) {
    found_mistake moved = list->at[from];
    memmove(list->at + to + 1, list->at + to, (from - to) * sizeof moved);
    list->at[to] = moved;
}

bool tracker_update(mistake_tracker *t, const mistake_list *found) {
    mistake_list *standing = &t->standing;
    size_t most = standing->count + found->count, kept = t->settled, old_news = t->news.count;
    if (!array_reserve(standing, most) || !array_reserve(&t->news, old_news + most))
        return false;
    for (const found_mistake *m = found->at; m < array_end(found); m++) {
        size_t i = find_standing(standing, kept, m);
        if (i == standing->count)
            t->news.at[t->news.count++] = standing->at[standing->count++] = *m;
        t->changes += m->mistake.p >= near_certain && standing->at[i].mistake.p < near_certain;
        standing->at[i] = *m;
        move_back(standing, i, kept++);
    }
    /* Withdrawals come before the announcements that replace them. */
    for (size_t i = kept; i < standing->count; i++) {
        found_mistake *gone = &t->news.at[t->news.count++];
        *gone = standing->at[i];
        gone->mistake.withdrawn = true;
        gone->mistake.p = 0;
        move_back(&t->news, t->news.count - 1, old_news + i - kept);
    }
    standing->count = kept;
    t->changes += t->news.count > old_news;
    return true;
}

/* A step is early for as long as the missing one that it passed may still come. */
static bool is_provisional(const mistake_list *standing, const gep_mistake *order) {
    for (const found_mistake *m = standing->at; m < array_end(standing); m++)
        if (order->kind == GEP_MISTAKE_ORDER && m->mistake.kind == GEP_MISTAKE_MISSING &&
            m->mistake.label == order->other && m->mistake.frame <= order->frame)
            return true;
    return false;
}

void tracker_settle(mistake_tracker *t, const mistake_list *found) {
    mistake_list *standing = &t->standing;
    size_t kept = t->settled;
    for (const found_mistake *m = found->at; m < array_end(found); m++) {
        size_t i = find_standing(standing, kept, m);
        if (i < standing->count)
            move_back(standing, i, kept++);
    }
    for (size_t i = kept; i < standing->count; i++)
        if (!is_provisional(standing, &standing->at[i].mistake))
            move_back(standing, i, t->settled++);
    if (t->settled <= MAX_SETTLED)
        return;
    size_t dropped = t->settled - MAX_SETTLED;
    standing->count -= dropped;
    memmove(standing->at, standing->at + dropped, standing->count * sizeof *standing->at);
    t->settled = MAX_SETTLED;
    t->changes++;
}

mistake_list tracker_end_episode(mistake_tracker *t) {
    mistake_list all = t->standing;
    mistakes_sort(&all);
    t->standing = (mistake_list){0};
    t->settled = 0;
    t->changes += all.count > 0;
    return all;
}

const found_mistake *tracker_next(mistake_tracker *t) {
    return t->news_read < t->news.count ? &t->news.at[t->news_read++] : NULL;
}

void tracker_clear_news(mistake_tracker *t) {
    t->news.count = t->news_read = 0;
}

void tracker_free(mistake_tracker *t) {
    array_free(&t->standing);
    array_free(&t->news);
}
