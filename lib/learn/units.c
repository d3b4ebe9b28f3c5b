#include "learn/units.h"

/* An action that has more places of its own than this is one step that repeats. */
enum { MOST_TWINS = 4 };
/* Loops lie no deeper inside each other than this. */
enum { MAX_DEPTH = 4 };

typedef struct {
    const sequences *videos;
    double slip;
    int depth;
    activity *out;
    int_array
        *times; /* by label: how often each video has it; empty if none does, or a loop has it */
} finder;

static bool find_activity(finder f);

static void unit_free(unit *u) {
    array_free(&u->labels);
    array_free(&u->of_label);
    array_free(&u->counts);
    if (u->round)
        activity_free(u->round);
    free(u->round);
    *u = (unit){0};
}

static void note_times(frequency *f, double times) {
    f->videos += times > 0;
    f->repeating += times > 1;
    f->times += times;
}

/* Takes the loop's labels and counts. */
static bool add_rounds(finder *f, loop *l) {
    if (!array_push(
            &f->out->units,
            (unit){.kind = UNIT_ROUNDS, .labels = l->labels, .last = true, .counts = l->counts}))
        return false;
    l->labels = l->counts = (int_array){0};
    unit *u = &array_last(&f->out->units);
    for (size_t v = 0; v < u->counts.count; v++)
        note_times(&u->whole, u->counts.at[v]);
    for (size_t i = 0; i < u->labels.count; i++)
        f->times[u->labels.at[i]].count = 0;
    if (!(u->round = NEW(activity, 1)))
        return false;
    u->round->labels = f->out->labels;
    return find_activity(
        (finder){.videos = &l->rounds, .slip = f->slip, .depth = f->depth + 1, .out = u->round});
}

/* Whether most of an action's further times come straight after the one before. */
static bool comes_in_a_row(const finder *f, int32_t label) {
    claim in_a_row = {0};
    for (const int_array *video = f->videos->at; video < array_end(f->videos); video++) {
        bool seen = false;
        for (size_t i = 0; i < video->count; i++) {
            if (seen && video->at[i] == label)
                claim_note(&in_a_row, video->at[i - 1] == label);
            seen |= video->at[i] == label;
        }
    }
    return in_a_row.kept > in_a_row.broken;
}

/* Rounds of one action each. */
static bool add_counted_step(finder *f, int32_t label) {
    loop_array one = {0};
    bool ok = array_push(&one, (loop){0}) && array_push(&one.at->labels, label);
    for (size_t v = 0; ok && v < f->videos->count; v++) {
        ok = array_push(&one.at->counts, f->times[label].at[v]);
        for (int32_t i = 0; ok && i < f->times[label].at[v]; i++)
            ok = array_push(&one.at->rounds, (int_array){0}) &&
                 array_push(&array_last(&one.at->rounds), label);
    }
    ok = ok && add_rounds(f, one.at);
    loops_free(&one);
    return ok;
}

static bool add_steps_of(finder *f, int32_t label) {
    const int_array *times = &f->times[label];
    claim fixed;
    int32_t steps = usual_count(times, &fixed);
    bool counted = steps > 1 && claim_holds(fixed, claim_prior_usual(f->slip));
    if (counted && comes_in_a_row(f, label))
        return add_counted_step(f, label);
    if (steps > 1 && (!counted || steps > MOST_TWINS))
        steps = 1;
    for (int32_t nth = 0; nth < steps; nth++) {
        unit u = {.nth = nth, .last = nth + 1 == steps};
        for (size_t v = 0; v < times->count; v++) {
            int32_t left = MAX(times->at[v] - nth, 0);
            note_times(&u.whole, u.last ? left : MIN(left, 1));
        }
        if (!array_push(&f->out->units, u) ||
            !array_push(&array_last(&f->out->units).labels, label))
            return false;
    }
    return true;
}

/* The claim that a step is never done together with those of a choice. The rarer side says how
 * often it could have been. */
static claim claim_excludes(const finder *f, const int_array *choice, int32_t label) {
    double only_choice = 0, only_step = 0, both = 0;
    for (size_t v = 0; v < f->videos->count; v++) {
        bool chosen = false, done = f->times[label].at[v] > 0;
        for (size_t i = 0; i < choice->count; i++)
            chosen |= f->times[choice->at[i]].at[v] > 0;
        only_choice += chosen && !done;
        only_step += done && !chosen;
        both += chosen && done;
    }
    return (claim){MIN(only_choice, only_step), both};
}

/* Steps are a choice if one of them is required and no video has two. Units that are taken into
 * another are left with no labels. */
static bool make_choice(const finder *f, unit *first) {
    claim_prior prior = claim_prior_usual(f->slip);
    unit choice = {.kind = UNIT_CHOICE, .last = true}, *end = array_end(&f->out->units);
    bool ok = true;
    for (const unit *u = first; ok && u < end; u++) {
        if (!u->labels.count || !unit_is_lone_step(u))
            continue;
        claim excludes = claim_excludes(f, &choice.labels, u->labels.at[0]);
        if (u > first && (excludes.broken > 0 || !claim_holds(excludes, prior)))
            continue;
        ok = array_push(&choice.labels, u->labels.at[0]) && array_push(&choice.of_label, u->whole);
        choice.whole.times = choice.whole.videos += u->whole.videos;
    }
    if (!ok || choice.labels.count == 1 ||
        !claim_holds(claim_required(choice.whole, (double)f->videos->count), prior)) {
        unit_free(&choice);
        return ok;
    }
    size_t taken = 0;
    for (unit *u = first; u < end && taken < choice.labels.count; u++)
        if (u->labels.count && u->labels.at[0] == choice.labels.at[taken]) {
            unit_free(u);
            taken++;
        }
    *first = choice;
    return true;
}

/* Units with no labels have no videos either, so they come last. */
static int by_falling_share(const void *left, const void *right) {
    const unit *a = left, *b = right;
    if (a->whole.videos != b->whole.videos || !a->labels.count)
        return ORDER(b->whole.videos, a->whole.videos);
    return a->labels.at[0] != b->labels.at[0] ? ORDER(a->labels.at[0], b->labels.at[0])
                                              : ORDER(a->nth, b->nth);
}

static bool make_choices(const finder *f) {
    activity *a = f->out;
    array_sort(&a->units, by_falling_share);
    for (unit *u = a->units.at; u < array_end(&a->units); u++)
        if (u->labels.count && unit_is_lone_step(u) && u->whole.videos < (double)f->videos->count &&
            !make_choice(f, u))
            return false;
    array_sort(&a->units, by_falling_share);
    size_t kept = 0;
    for (size_t labels = 0; kept < a->units.count && a->units.at[kept].labels.count; kept++)
        if ((labels += a->units.at[kept].labels.count) > MAX_UNITS && kept > 0)
            break;
    activity_keep(a, kept);
    return true;
}

/* The unit of an action that a video has had `earlier` times before, or -1. */
static int32_t unit_of(const activity *a, int32_t label, int32_t earlier) {
    for (const unit *u = a->units.at; u < a->units.at + MIN(a->units.count, (size_t)MAX_PARTS); u++)
        for (size_t i = 0; i < u->labels.count; i++)
            if (u->labels.at[i] == label && (u->last ? earlier >= u->nth : earlier == u->nth))
                return (int32_t)(u - a->units.at);
    return -1;
}

static bool list_videos(const finder *f) {
    activity *a = f->out;
    int32_t *earlier = NEW(int32_t, a->labels->count);
    bool ok = earlier;
    for (const int_array *video = f->videos->at; ok && video < array_end(f->videos); video++) {
        ok = array_push(&a->videos, (int_array){0});
        for (size_t i = 0; ok && i < video->count; i++) {
            int32_t u = unit_of(a, video->at[i], earlier[video->at[i]]++);
            ok = u < 0 || array_push(&array_last(&a->videos), u);
        }
        for (size_t i = 0; i < video->count; i++)
            earlier[video->at[i]] = 0;
    }
    free(earlier);
    return ok;
}

static bool count_times(finder *f) {
    for (size_t v = 0; v < f->videos->count; v++)
        for (size_t i = 0; i < f->videos->at[v].count; i++) {
            int_array *times = &f->times[f->videos->at[v].at[i]];
            while (times->count < f->videos->count)
                if (!array_push(times, 0))
                    return false;
            times->at[v]++;
        }
    return true;
}

static bool find_activity(finder f) {
    size_t labels = f.out->labels->count;
    loop_array loops = {0};
    f.times = NEW(int_array, labels);
    bool ok = f.times && count_times(&f) &&
              (f.depth == MAX_DEPTH || loops_find(f.videos, labels, f.slip, &loops));
    for (size_t i = 0; ok && i < loops.count; i++)
        ok = add_rounds(&f, &loops.at[i]);
    for (int32_t k = 0; ok && (size_t)k < labels; k++)
        ok = add_steps_of(&f, k);
    ok = ok && make_choices(&f) && list_videos(&f);
    for (size_t k = 0; f.times && k < labels; k++)
        array_free(&f.times[k]);
    free(f.times);
    loops_free(&loops);
    return ok;
}

bool activity_of(const sequences *videos, const names *labels, double slip, activity *out) {
    *out = (activity){.labels = labels};
    return find_activity((finder){.videos = videos, .slip = slip, .out = out});
}

void activity_keep(activity *a, size_t count) {
    while (a->units.count > count)
        unit_free(&a->units.at[--a->units.count]);
    for (int_array *video = a->videos.at; video < array_end(&a->videos); video++) {
        size_t kept = 0;
        for (size_t i = 0; i < video->count; i++)
            if ((size_t)video->at[i] < count)
                video->at[kept++] = video->at[i];
        video->count = kept;
    }
}

unit_set video_units(const int_array *sequence) {
    unit_set units = 0;
    for (size_t i = 0; i < sequence->count; i++)
        units |= UNIT(sequence->at[i]);
    return units;
}

void activity_free(activity *a) {
    activity_keep(a, 0);
    sequences_free(&a->videos);
    array_free(&a->units);
}
