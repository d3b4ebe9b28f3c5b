/* The two sets of units that most often follow each other are joined, again and again. The largest
 * sets on the way that make a sub-plan are kept. */
#include "learn/subplans.h"

#include "learn/words.h"

/* Sub-plans only make a plan easier to read, so they are kept small. */
enum { MOST_UNITS = 6, LEAST_VIDEOS = 3 };

double videos_with(const activity *a, unit_set units) {
    double videos = 0;
    for (size_t v = 0; v < a->videos.count; v++)
        videos += (video_units(&a->videos.at[v]) & units) != 0;
    return videos;
}

/* Whether they come in one run in most of the videos that have them. */
static bool keeps_together(const activity *a, unit_set units) {
    double together = 0;
    for (const int_array *sequence = a->videos.at; sequence < array_end(&a->videos); sequence++) {
        int runs = 0;
        for (size_t i = 0; i < sequence->count; i++)
            runs += (units & UNIT(sequence->at[i])) && !(i && (units & UNIT(sequence->at[i - 1])));
        together += runs == 1 && __builtin_popcountll(video_units(sequence) & units) > 1;
    }
    return together >= LEAST_VIDEOS && 2 * together > videos_with(a, units);
}

/* Every other unit must stand to all of them alike, or naming them would change the order. In a
 * fixed order everything keeps together, so they must also move, or be left out, as one. */
static bool is_subplan(const activity *a, const precedence *p, const plan_priors *priors,
                       unit_set units) {
    unit_set others = activity_units(a) & ~units;
    int one = __builtin_ctzll(units);
    frequency whole = {.videos = videos_with(a, units)};
    bool optional = !claim_holds(claim_required(whole, (double)a->videos.count), priors->required);
    bool moves = optional;
    /* Most of a plan keeps together by chance. */
    if (!optional && __builtin_popcountll(units) > __builtin_popcountll(others))
        return false;
    FOR_EACH_UNIT (u, units)
        if ((p->before[u] ^ p->before[one]) & others)
            return false;
    FOR_EACH_UNIT (other, others) {
        unit_set awaited = p->before[other] & units;
        if (awaited && awaited != units)
            return false;
        moves |= !awaited && !(p->before[one] & UNIT(other));
    }
    bool has_order = false;
    FOR_EACH_UNIT (u, units)
        has_order |= (p->before[u] & units) != 0;
    return moves && (has_order || optional) && __builtin_popcountll(units) <= MOST_UNITS &&
           keeps_together(a, units);
}

static double crossings(const precedence *p, unit_set a, unit_set b) {
    double count = 0;
    FOR_EACH_UNIT (x, a)
        FOR_EACH_UNIT (y, b)
            count += p->counts->adjacent[x][y] + p->counts->adjacent[y][x];
    return count;
}

/* Joins the two sets with the greatest share of their crossings between them, and returns them. A
 * video crosses into a set and out of it, even if it begins or ends there. */
static unit_set join_closest(const activity *a, const precedence *p, unit_set *sets,
                             size_t *count) {
    double outward[MAX_PARTS], best = 0;
    size_t first = 0, second = 0;
    for (size_t i = 0; i < *count; i++)
        outward[i] =
            MAX(crossings(p, sets[i], activity_units(a) & ~sets[i]), 2 * videos_with(a, sets[i]));
    for (size_t i = 0; i < *count; i++)
        for (size_t j = i + 1; j < *count; j++) {
            double between = crossings(p, sets[i], sets[j]);
            if (between > best * (outward[i] + outward[j])) {
                best = between / (outward[i] + outward[j]);
                first = i;
                second = j;
            }
        }
    if (best == 0)
        return 0;
    sets[first] |= sets[second];
    sets[second] = sets[--*count];
    return sets[first];
}

size_t subplans_find(const activity *a, const precedence *p, const plan_priors *priors,
                     unit_set out[MAX_PARTS]) {
    unit_set all = activity_units(a), sets[MAX_PARTS], part_of[MAX_PARTS];
    size_t count = 0;
    FOR_EACH_UNIT (u, all)
        part_of[u] = sets[count++] = UNIT(u);
    for (unit_set joined; count > 2 && (joined = join_closest(a, p, sets, &count));)
        FOR_EACH_UNIT (u, is_subplan(a, p, priors, joined) ? joined : 0)
            part_of[u] = joined;
    count = 0;
    FOR_EACH_UNIT (u, all)
        if (__builtin_ctzll(part_of[u]) == u)
            out[count++] = part_of[u];
    return count;
}

/* How many labels of these units have the word; with NULL, how many they have. */
static double labels_with(const activity *a, unit_set units, const word *w) {
    double count = 0;
    FOR_EACH_UNIT (u, units)
        for (size_t i = 0; i < a->units.at[u].labels.count; i++)
            count += !w || word_occurs(w, a->labels->at[a->units.at[u].labels.at[i]]);
    return count;
}

/* The word that most of their labels have, and fewest others. A verb counts for half, and only
 * if it sets them apart. */
static word common_word(const activity *a, unit_set units) {
    word best = {0};
    double most = 0, labels = labels_with(a, units, NULL);
    FOR_EACH_UNIT (u, units) {
        const char *label = a->labels->at[a->units.at[u].labels.at[0]];
        word verb = {0};
        for (word w; word_next(&label, &w);) {
            verb = *verb.text ? verb : w;
            double inside = labels_with(a, units, &w),
                   everywhere = labels_with(a, activity_units(a), &w);
            bool is_verb = strcmp(w.text, verb.text) == 0;
            double score = inside * inside / everywhere * (is_verb ? 0.5 : 1);
            bool fits = is_verb ? inside == labels && 2 * inside > everywhere : 2 * inside > labels;
            if (fits && score >= most) {
                most = score;
                best = w;
            }
        }
    }
    return best;
}

void subplan_name(const activity *a, const precedence *p, unit_set units, text *out) {
    word common = common_word(a, units);
    int first = __builtin_ctzll(units), last = first;
    FOR_EACH_UNIT (u, units) {
        first = p->before[first] & UNIT(u) ? u : first;
        last = __builtin_popcountll(p->before[u] & units) >=
                       __builtin_popcountll(p->before[last] & units)
                   ? u
                   : last;
    }
    const unit *final = &a->units.at[last];
    const char *last_label = a->labels->at[array_last(&final->labels)];
    word from = word_object(a->labels->at[a->units.at[first].labels.at[0]]),
         to = word_object(last_label);
    /* The step that all the others lead up to says what they make, if it names a thing. */
    bool leads_up = first != last && (p->before[last] & units) == (units & ~UNIT(last));
    word verb = {0};
    word_next(&last_label, &verb);
    if (*common.text)
        text_put(out, common.text);
    else if (leads_up && strcmp(verb.text, to.text) != 0)
        text_put(out, to.text);
    else if (*from.text && *to.text)
        text_format(out, "%s_and_%s", from.text, to.text);
    else
        text_put(out, "part");
}
