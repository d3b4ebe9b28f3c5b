#include "learn/units.h"

/* An action that fewer videos have is no part of the plan, and one that fewer repeat is done once.
 */
static const double least_share = 0.1, least_repeating = 0.08;

/* An action is several steps if this share of the videos have it the same few times. */
static const double fixed_share = 0.6;
enum { MOST_TIMES = 4 };

/* Two steps make a loop if the second follows at least this share of the first's times directly. */
static const double loop_closeness = 0.5;

/* Steps are a choice if nearly every video has one, and chance would have put two together in this
 * many videos, where none has. */
static const double choice_cover = 0.85, choice_evidence = 2.5;

typedef struct {
    const dataset *d;
    ARRAY(const int_array *) videos;
    activity *out;
} finder;

bool frequency_repeats(frequency f) {
    return f.repeating > 0 && f.repeating >= least_repeating * f.videos;
}

static void note_times(frequency *f, double times) {
    f->videos += times > 0;
    f->repeating += times > 1;
    f->times += times;
}

static int times_in(const int_array *actions, int32_t label) {
    int times = 0;
    for (size_t i = 0; i < actions->count; i++)
        times += actions->at[i] == label;
    return times;
}

static bool add_steps_of(finder *f, int32_t label) {
    double exactly[MOST_TIMES + 2] = {0}, videos = (double)f->videos.count, more = 0;
    for (size_t v = 0; v < f->videos.count; v++)
        exactly[MIN(times_in(f->videos.at[v], label), MOST_TIMES + 1)]++;
    double having = videos - exactly[0];
    if (having == 0 || having < least_share * videos)
        return true;
    int steps = MOST_TIMES;
    for (; steps > 1; steps--) {
        more += exactly[steps + 1];
        if (exactly[steps] >= fixed_share * videos && more <= least_share * having)
            break;
    }
    for (int nth = 0; nth < steps; nth++) {
        unit u = {.count = 1, .labels = {label}, .nth = nth, .last = nth + 1 == steps};
        for (size_t v = 0; v < f->videos.count; v++) {
            int left = MAX(times_in(f->videos.at[v], label) - nth, 0);
            note_times(&u.whole, u.last ? left : MIN(left, 1));
        }
        u.of_label[0] = u.whole;
        if (!array_push(&f->out->units, u))
            return false;
    }
    return true;
}

static bool is_lone_step(const unit *u) {
    return u->kind == UNIT_STEP && u->nth == 0 && u->last;
}

/* Reads a video as rounds of `first`s and then `second`s. Returns how often `second` came directly
 * after `first`, and counts a video that does not begin and end so in `irregular`. */
static double count_rounds(const int_array *actions, unit *loop, double *irregular) {
    int32_t first = loop->labels[0], second = loop->labels[1], previous = -1;
    double rounds = 0, direct = 0, run = 0;
    bool regular = true;
    for (size_t i = 0; i < actions->count; i++) {
        int32_t label = actions->at[i];
        if (label != first && label != second)
            continue;
        if (label != previous && previous >= 0)
            note_times(&loop->of_label[previous == second], run);
        regular &= previous >= 0 || label == first;
        rounds += label == first && previous != first;
        direct += label == second && i && actions->at[i - 1] == first;
        run = label == previous ? run + 1 : 1;
        previous = label;
    }
    if (previous < 0)
        return 0;
    note_times(&loop->of_label[previous == second], run);
    note_times(&loop->whole, MAX(rounds, 1));
    *irregular += !regular || previous != second;
    return direct;
}

static bool make_loop(const finder *f, unit *first, const unit *second) {
    if (!frequency_repeats(first->whole) && !frequency_repeats(second->whole))
        return false;
    unit loop = {.kind = UNIT_LOOP,
                 .count = 2,
                 .labels = {first->labels[0], second->labels[0]},
                 .last = true};
    double direct = 0, irregular = 0;
    for (size_t v = 0; v < f->videos.count; v++)
        direct += count_rounds(f->videos.at[v], &loop, &irregular);
    if (!frequency_repeats(loop.whole) || irregular > (1 - REQUIRED_SHARE) * loop.whole.videos ||
        direct < loop_closeness * MAX(first->whole.times, second->whole.times))
        return false;
    *first = loop;
    return true;
}

static bool excludes(const finder *f, const unit *choice, const unit *other) {
    for (size_t v = 0; v < f->videos.count; v++)
        for (size_t i = 0; i < choice->count; i++)
            if (times_in(f->videos.at[v], other->labels[0]) &&
                times_in(f->videos.at[v], choice->labels[i]))
                return false;
    return true;
}

/* Units that are taken into another get a count of 0. */
static void make_choice(const finder *f, unit *first) {
    unit choice = *first, *taken[MAX_UNIT_LABELS];
    size_t takings = 0;
    double videos = (double)f->videos.count;
    for (unit *u = first + 1; u < array_end(&f->out->units) && choice.count < MAX_UNIT_LABELS;
         u++) {
        if (!u->count || !is_lone_step(u) || choice.whole.videos + u->whole.videos > videos ||
            choice.whole.videos * u->whole.videos < choice_evidence * videos ||
            !excludes(f, &choice, u))
            continue;
        taken[takings++] = u;
        choice.labels[choice.count] = u->labels[0];
        choice.of_label[choice.count++] = u->whole;
        choice.whole.videos += u->whole.videos;
    }
    if (choice.count == 1 || choice.whole.videos < choice_cover * videos)
        return;
    for (size_t i = 0; i < takings; i++)
        taken[i]->count = 0;
    choice.kind = UNIT_CHOICE;
    choice.whole = (frequency){.videos = choice.whole.videos, .times = choice.whole.videos};
    *first = choice;
}

static void join_units(const finder *f) {
    unit *units = f->out->units.at, *end = array_end(&f->out->units), *kept = units;
    for (unit *a = units; a < end; a++)
        for (unit *b = units; b < end && a->count && is_lone_step(a); b++)
            if (b != a && b->count && is_lone_step(b) && make_loop(f, a, b))
                b->count = 0;
    for (unit *u = units; u < end; u++)
        if (u->count && is_lone_step(u))
            make_choice(f, u);
    for (const unit *u = units; u < end; u++)
        if (u->count)
            *kept++ = *u;
    f->out->units.count = (size_t)(kept - units);
}

static int32_t unit_at(const activity *a, const int_array *actions, size_t index) {
    int32_t label = actions->at[index];
    int32_t earlier = times_in(&(int_array){.at = actions->at, .count = index}, label);
    for (const unit *u = a->units.at; u < array_end(&a->units); u++)
        for (size_t i = 0; i < u->count; i++)
            if (u->labels[i] == label && (u->last ? earlier >= u->nth : earlier == u->nth))
                return (int32_t)(u - a->units.at);
    return -1;
}

static int by_falling_share(const void *left, const void *right) {
    const unit *a = left, *b = right;
    if (a->whole.videos != b->whole.videos)
        return ORDER(b->whole.videos, a->whole.videos);
    return a->labels[0] != b->labels[0] ? ORDER(a->labels[0], b->labels[0]) : ORDER(a->nth, b->nth);
}

static bool find_units(finder *f) {
    activity *a = f->out;
    for (int32_t k = 0; (size_t)k < f->d->labels->count; k++)
        if (!add_steps_of(f, k))
            return false;
    array_sort(&a->units, by_falling_share);
    a->units.count = MIN(a->units.count, (size_t)MAX_UNITS);
    if (a->units.count)
        join_units(f);
    array_sort(&a->units, by_falling_share);
    for (size_t v = 0; v < f->videos.count; v++) {
        if (!array_push(&a->videos, (int_array){0}))
            return false;
        for (size_t i = 0; i < f->videos.at[v]->count; i++) {
            int32_t u = unit_at(a, f->videos.at[v], i);
            if (u >= 0 && u < MAX_PARTS && !array_push(&array_last(&a->videos), u))
                return false;
        }
    }
    return true;
}

bool activity_of(const dataset *d, activity *out) {
    finder f = {.d = d, .out = out};
    bool ok = true, only_repeats = !dataset_performances(d);
    *out = (activity){.labels = d->labels};
    for (const example *e = d->at; ok && e < array_end(d); e++)
        ok =
            !e->actions.count || (e->repeat && !only_repeats) || array_push(&f.videos, &e->actions);
    ok = ok && find_units(&f);
    array_free(&f.videos);
    return ok;
}

unit_set video_units(const int_array *sequence) {
    unit_set units = 0;
    for (size_t i = 0; i < sequence->count; i++)
        units |= UNIT(sequence->at[i]);
    return units;
}

void activity_free(activity *a) {
    for (size_t v = 0; v < a->videos.count; v++)
        array_free(&a->videos.at[v]);
    array_free(&a->videos);
    array_free(&a->units);
}
