/* Two actions belong to one round if they take turns. Those that do are joined into a group, the
 * most frequent first. A run of a group's actions then counts as one action, so that an inner loop
 * can take turns with the steps of an outer one. Last, each outermost group takes in the actions
 * that come in only some of its rounds. */
#include "learn/rounds.h"

#include <math.h>

/* Only so many of the groups that come again are compared: those that do so most often. */
enum { MAX_RECURRING = 64, NONE = -1 };

/* Cutting a video into rounds costs 1 for each part that a round lacks. It costs this much for a
 * part that a round has twice, and this for beginning a round with one that no video begins with.
 */
static const double twice_cost = 0.6, odd_start_cost = 0.1;

typedef struct {
    int32_t group;
    size_t again; /* its runs beyond the first in each video */
} recurring;

typedef struct {
    const sequences *videos;
    size_t labels;
    claim_prior prior;
    int32_t *group; /* by label: the label that stands for its group */
    /* By label: its part in the rounds of its group, each of which has every part once. NONE if it
     * is in no loop, or comes in only some rounds. */
    int32_t *part;
    sequences runs; /* the videos as groups, each run of one counted once */
    ARRAY(recurring) recurring;
    int32_t *rank; /* by group: its place in `recurring`, or NONE */
    claim turns[MAX_RECURRING][MAX_RECURRING];
} finder;

void sequences_free(sequences *all) {
    for (size_t i = 0; i < all->count; i++)
        array_free(&all->at[i]);
    array_free(all);
}

static size_t times_in(const int_array *sequence, int32_t item) {
    size_t times = 0;
    for (size_t i = 0; i < sequence->count; i++)
        times += sequence->at[i] == item;
    return times;
}

int32_t usual_count(const int_array *counts, claim *exactly) {
    int32_t usual = 0;
    *exactly = (claim){0};
    double having = (double)(counts->count - times_in(counts, 0));
    for (const int32_t *count = counts->at; count < array_end(counts); count++) {
        double times = *count && *count != usual ? (double)times_in(counts, *count) : 0;
        if (times > exactly->kept || (times > 0 && times == exactly->kept && *count < usual)) {
            usual = *count;
            *exactly = (claim){times, having - times};
        }
    }
    return usual;
}

static int by_falling_recurrence(const void *left, const void *right) {
    const recurring *a = left, *b = right;
    return a->again != b->again ? ORDER(b->again, a->again) : ORDER(a->group, b->group);
}

/* Fills in `runs`, `recurring` and `rank` from the groups. */
static bool take_stock(finder *f) {
    sequences_free(&f->runs);
    if (!array_reserve(&f->recurring, f->labels))
        return false;
    for (size_t k = 0; k < f->labels; k++) {
        f->recurring.at[k] = (recurring){.group = (int32_t)k};
        f->rank[k] = NONE; /* for now, the latest video that has the group */
    }
    for (int32_t v = 0; (size_t)v < f->videos->count; v++) {
        if (!array_push(&f->runs, (int_array){0}))
            return false;
        int_array *runs = &array_last(&f->runs);
        for (size_t i = 0; i < f->videos->at[v].count; i++) {
            int32_t group = f->group[f->videos->at[v].at[i]];
            if (runs->count && array_last(runs) == group)
                continue;
            f->recurring.at[group].again += f->rank[group] == v;
            f->rank[group] = v;
            if (!array_push(runs, group))
                return false;
        }
    }
    sort_items(f->recurring.at, f->labels, sizeof(recurring), by_falling_recurrence);
    memset(f->rank, NONE, f->labels * sizeof *f->rank);
    size_t count = 0;
    for (; count < MIN(f->labels, (size_t)MAX_RECURRING) && f->recurring.at[count].again; count++)
        f->rank[f->recurring.at[count].group] = (int32_t)count;
    f->recurring.count = count;
    return true;
}

/* The claim that two groups take turns. Each round of one of each keeps it, but for the first,
 * which any two steps have. Each run that finds no partner breaks it. */
static void count_turns(const int_array *runs, int32_t a, int32_t b, claim *turns) {
    int32_t waiting = NONE;
    double rounds = 0, alone = 0;
    for (const int32_t *group = runs->at; group < array_end(runs); group++) {
        if (*group != a && *group != b)
            continue;
        bool pairs = waiting != NONE && waiting != *group;
        rounds += pairs;
        alone += waiting == *group;
        waiting = pairs ? NONE : *group;
    }
    turns->kept += fmax(rounds - 1, 0);
    turns->broken += alone + (waiting != NONE && rounds + alone > 0);
}

static void count_all_turns(finder *f) {
    memset(f->turns, 0, sizeof f->turns);
    for (const int_array *runs = f->runs.at; runs < array_end(&f->runs); runs++) {
        size_t times[MAX_RECURRING] = {0};
        for (size_t i = 0; i < runs->count; i++)
            if (f->rank[runs->at[i]] != NONE)
                times[f->rank[runs->at[i]]]++;
        for (size_t a = 0; a < f->recurring.count; a++)
            for (size_t b = a + 1; b < f->recurring.count; b++)
                if (times[a] > 1 || times[b] > 1)
                    count_turns(runs, f->recurring.at[a].group, f->recurring.at[b].group,
                                &f->turns[a][b]);
    }
}

/* The ranks of the most frequent group that takes turns with others, and of those; or none. */
static uint64_t innermost_parts(const finder *f) {
    for (size_t first = 0; first < f->recurring.count; first++) {
        uint64_t parts = 0;
        for (size_t other = first + 1; other < f->recurring.count; other++)
            if (claim_holds(f->turns[first][other], f->prior))
                parts |= (uint64_t)1 << other;
        if (parts)
            return parts | (uint64_t)1 << first;
    }
    return 0;
}

static void join_parts(finder *f, uint64_t parts) {
    int32_t joined = f->recurring.at[__builtin_ctzll(parts)].group;
    for (size_t k = 0; k < f->labels; k++) {
        int32_t rank = f->rank[f->group[k]];
        if (rank == NONE || !(parts >> rank & 1))
            continue;
        f->part[k] = __builtin_popcountll(parts & (((uint64_t)1 << rank) - 1));
        f->group[k] = joined;
    }
}

/* Whether a group comes several times in a video, and only among the runs of a loop or next to
 * them. */
static bool comes_in_rounds(const finder *f, int32_t guest, int32_t host) {
    claim once = {0}, within = {0};
    for (const int_array *runs = f->runs.at; runs < array_end(&f->runs); runs++) {
        size_t first = SIZE_MAX, last = 0, times = 0, inside = 0;
        for (size_t i = 0; i < runs->count; i++)
            if (runs->at[i] == host) {
                first = MIN(first, i);
                last = i;
            }
        for (size_t i = 0; i < runs->count; i++) {
            times += runs->at[i] == guest;
            inside += runs->at[i] == guest && i + 1 >= first && i <= last + 1;
        }
        if (times)
            claim_note(&once, times == 1);
        within.kept += (double)(inside ? inside - 1 : 0);
        within.broken += (double)(times - inside);
    }
    return !claim_holds(once, f->prior) && claim_holds(within, f->prior);
}

/* Joins one group to a loop, and returns whether there was any to join. */
static bool take_in_guest(finder *f) {
    for (const recurring *host = f->recurring.at; host < array_end(&f->recurring); host++)
        for (const recurring *guest = f->recurring.at; guest < array_end(&f->recurring); guest++) {
            if (f->part[host->group] == NONE || guest == host ||
                !comes_in_rounds(f, guest->group, host->group))
                continue;
            for (size_t k = 0; k < f->labels; k++)
                if (f->group[k] == guest->group) {
                    f->group[k] = host->group;
                    f->part[k] = NONE;
                }
            return true;
        }
    return false;
}

static bool find_groups(finder *f) {
    for (uint64_t parts = 1; parts;) {
        if (!take_stock(f))
            return false;
        count_all_turns(f);
        parts = innermost_parts(f);
        if (parts)
            join_parts(f, parts);
    }
    while (take_in_guest(f))
        if (!take_stock(f))
            return false;
    return true;
}

/* Cuts the videos into the rounds of one group. */
typedef struct {
    const finder *f;
    int32_t group;
    int parts;
    double begins[MAX_RECURRING]; /* by part: the share of videos whose first round it begins */
    double *leads; /* by label: how much more often it comes before all parts than after all */
    int_array own; /* the places in the video at hand of the group's actions */
    claim apart;   /* that another action comes between two rounds */
} cutter;

static bool list_own(cutter *c, const int_array *video) {
    c->own.count = 0;
    for (size_t i = 0; i < video->count; i++)
        if (c->f->group[video->at[i]] == c->group && !array_push(&c->own, (int32_t)i))
            return false;
    return true;
}

static int32_t part_at(const cutter *c, const int_array *video, size_t index) {
    return c->f->part[video->at[c->own.at[index]]];
}

static bool note_edges(cutter *c, const int_array *video) {
    if (!list_own(c, video))
        return false;
    size_t first = 0, end = c->own.count;
    for (; first < end && part_at(c, video, first) == NONE; first++)
        c->leads[video->at[c->own.at[first]]]++;
    for (; first < end && part_at(c, video, end - 1) == NONE; end--)
        c->leads[video->at[c->own.at[end - 1]]]--;
    if (first < end)
        c->begins[part_at(c, video, first)] += 1 / (double)c->f->videos->count;
    return true;
}

/* A round begins with a part, or with the actions before that which tend to lead. */
static bool may_begin_round(const cutter *c, const int_array *video, size_t index) {
    if (index == 0)
        return true;
    bool leading = c->leads[video->at[c->own.at[index]]] > 0;
    bool after_leading = c->leads[video->at[c->own.at[index - 1]]] > 0;
    return (part_at(c, video, index) != NONE || leading) && !after_leading;
}

typedef struct {
    double cost;  /* of the cheapest rounds that end here */
    size_t start; /* of the last of them */
} cut;

/* Tries each round that begins at `start`. Once one has had its parts twice as often as it could
 * lack any, cutting it again is cheaper. */
static void try_rounds(const cutter *c, const int_array *video, size_t start, cut *cuts) {
    uint64_t had = 0;
    int32_t previous = NONE;
    double cost = c->parts;
    for (size_t i = start; i < c->own.count && cost <= 2 * c->parts + 1; i++) {
        int32_t part = part_at(c, video, i);
        if (part != NONE && part != previous) {
            cost += had ? 0 : odd_start_cost * (1 - c->begins[part]);
            cost += had >> part & 1 ? twice_cost : -1;
            had |= (uint64_t)1 << part;
            previous = part;
        }
        if (cuts[start].cost + cost < cuts[i + 1].cost)
            cuts[i + 1] = (cut){cuts[start].cost + cost, start};
    }
}

static bool add_rounds(cutter *c, const int_array *video, const cut *cuts, loop *out) {
    int32_t rounds = 0;
    for (size_t end = c->own.count; end > 0; end = cuts[end].start, rounds++) {
        size_t start = cuts[end].start;
        if (start > 0)
            claim_note(&c->apart, c->own.at[start] > c->own.at[start - 1] + 1);
        if (!array_push(&out->rounds, (int_array){0}))
            return false;
        for (size_t i = start; i < end; i++)
            if (!array_push(&array_last(&out->rounds), video->at[c->own.at[i]]))
                return false;
    }
    return array_push(&out->counts, rounds);
}

static bool cut_video(cutter *c, const int_array *video, loop *out) {
    cut *cuts = list_own(c, video) ? NEW(cut, c->own.count + 1) : NULL;
    if (!cuts)
        return false;
    /* If nothing better is found, all up to a place is one round. */
    for (size_t i = 1; i <= c->own.count; i++)
        cuts[i].cost = INFINITY;
    for (size_t start = 0; start < c->own.count; start++)
        if (may_begin_round(c, video, start))
            try_rounds(c, video, start, cuts);
    bool ok = add_rounds(c, video, cuts, out);
    free(cuts);
    return ok;
}

static void loop_free(loop *l) {
    array_free(&l->labels);
    array_free(&l->counts);
    sequences_free(&l->rounds);
}

/* Steps that come a fixed number of times, with others between them, are no rounds. Each time has a
 * place of its own in the plan. */
static bool add_loop(const finder *f, int32_t group, loop_array *out) {
    cutter c = {.f = f, .group = group, .leads = NEW(double, f->labels)};
    loop found = {0};
    bool ok = c.leads;
    for (int32_t k = 0; ok && (size_t)k < f->labels; k++)
        if (f->group[k] == group) {
            c.parts = MAX(c.parts, f->part[k] + 1);
            ok = array_push(&found.labels, k);
        }
    for (size_t v = 0; ok && v < f->videos->count; v++)
        ok = note_edges(&c, &f->videos->at[v]);
    for (size_t v = 0; ok && v < f->videos->count; v++)
        ok = cut_video(&c, &f->videos->at[v], &found);
    claim fixed;
    bool has_places = usual_count(&found.counts, &fixed) > 1 && claim_holds(fixed, f->prior) &&
                      c.apart.kept > c.apart.broken;
    bool repeats = found.rounds.count > found.counts.count - times_in(&found.counts, 0);
    bool wanted = ok && repeats && !has_places;
    if (!wanted || !(ok = array_push(out, found)))
        loop_free(&found);
    array_free(&c.own);
    free(c.leads);
    return ok;
}

bool loops_find(const sequences *videos, size_t labels, double slip, loop_array *out) {
    finder *f = NEW(finder, 1);
    int32_t *by_label = NEW(int32_t, 3 * labels);
    bool ok = f && by_label;
    if (ok) {
        f->videos = videos;
        f->labels = labels;
        f->prior = claim_prior_usual(slip);
        f->group = by_label;
        f->part = by_label + labels;
        f->rank = by_label + 2 * labels;
        for (int32_t k = 0; (size_t)k < labels; k++) {
            f->group[k] = k;
            f->part[k] = NONE;
        }
        ok = find_groups(f);
        for (int32_t k = 0; ok && (size_t)k < labels; k++)
            if (f->group[k] == k && f->part[k] != NONE)
                ok = add_loop(f, k, out);
        sequences_free(&f->runs);
        array_free(&f->recurring);
    }
    free(by_label);
    free(f);
    return ok;
}

void loops_free(loop_array *loops) {
    for (size_t i = 0; i < loops->count; i++)
        loop_free(&loops->at[i]);
    array_free(loops);
}
