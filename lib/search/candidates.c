#include "search/candidates.h"

#include "search/histogram.h"
#include "search/next_probs.h"

/* However narrow the beam, this many of a frame's actions are considered. */
enum { LEAST_ACTIONS = 24 };

/* The grammar leaves no choice of action where it gives one this probability. */
static const double certain = 1 - 1e-9;

/* The chance that a stream begins with background. */
static const double first_pause = 0.5;

static int by_falling_gain(const void *left, const void *right) {
    const ranked_label *a = left, *b = right;
    return a->gain != b->gain ? ORDER(b->gain, a->gain) : ORDER(a->label, b->label);
}

/* Ranks the actions that may begin in this frame, and no more of them than the beam could hold. */
static bool rank_actions(const search *s, candidate_list *list, const observation *seen) {
    /* With no background, a stream's first action has nothing to go on from if the frame supports
     * only labels that do not fit. So it needs no support, but for a frame that is not blank. */
    bool any =
        s->hypotheses.at[0].label == NO_LABEL && s->network->background == NO_LABEL && !seen->blank;
    size_t count = any ? s->network->labels : seen->supported_count;
    if (!array_reserve(&list->actions, s->network->labels))
        return false;
    for (size_t i = 0; i < count; i++) {
        int32_t k = any ? (int32_t)i : seen->supported[i];
        if (k != s->network->background)
            list->actions.at[list->actions.count++] =
                (ranked_label){.gain = seen->emission[k] * seen->look_ahead[k], .label = k};
    }
    cutoff best = cutoff_find(&list->actions.at->gain, sizeof(ranked_label), list->actions.count,
                              MAX(s->beam, (size_t)LEAST_ACTIONS));
    count = 0;
    for (size_t i = 0; i < list->actions.count; i++)
        if (cutoff_admit(&best, list->actions.at[i].gain))
            list->actions.at[count++] = list->actions.at[i];
    list->actions.count = count;
    array_sort(&list->actions, by_falling_gain);
    return true;
}

/* Lists the actions that may follow hypothesis `i`; `onward` is its share that does not pause. */
static void propose_actions(const search *s, candidate_list *list, int32_t i, double onward,
                            double threshold) {
    const hypothesis *h = &s->hypotheses.at[i];
    arc_source from = next_probs_source(s, h, h->move, !is_faint(s, h->mass));
    for (const ranked_label *to = list->actions.at; to < array_end(&list->actions); to++) {
        double most = list->outflows.at[i].mass * onward * to->gain;
        if (most <= threshold)
            return;
        /* No frame can show a boundary within one label, so an action is done again only after a
         * pause. A model with no background has no pauses, and there the grammar may insist. */
        bool repeat = to->label == h->label;
        if (repeat && (onward < 1 || from.next_probs[to->label] < certain))
            continue;
        arc arcs[MAX_ARCS];
        size_t count = network_arcs(s->network, &from, to->label, threshold / most, arcs);
        for (const arc *a = arcs; a < arcs + count && !(repeat && a->restart); a++) {
            candidate *c = &list->candidates.at[list->candidates.count++];
            *c = (candidate){
                .arc = *a, .score = (float)(most * a->weight), .source = i, .label = to->label};
            c->arc.weight *= onward;
        }
    }
}

/* The chance that a hypothesis's segment is followed by a pause. */
static double pause_after(const search *s, const hypothesis *h) {
    if (h->label == s->network->background)
        return 0;
    return h->label == NO_LABEL ? first_pause : network_pause(s->network, &h->next_distribution);
}

bool candidates_propose(const search *s, candidate_list *list, const observation *seen,
                        double threshold) {
    int32_t background = s->network->background;
    /* A stream may always begin with a pause, having nothing else to go on from. */
    bool may_pause = background != NO_LABEL && s->hypotheses.at[0].label == NO_LABEL;
    for (size_t i = 0; i < seen->supported_count; i++)
        may_pause |= seen->supported[i] == background;
    double pause_gain = may_pause ? seen->emission[background] * seen->look_ahead[background] : 0;
    list->actions.count = list->candidates.count = list->unbuilt.count = 0;
    if (!rank_actions(s, list, seen))
        return false;
    for (int32_t i = 0; (size_t)i < s->hypotheses.count; i++) {
        if (!array_reserve(&list->candidates,
                           list->candidates.count + MAX_ARCS * list->actions.count + 1))
            return false;
        const hypothesis *h = &s->hypotheses.at[i];
        double pause = pause_after(s, h), score = list->outflows.at[i].mass * pause * pause_gain;
        if (score > threshold)
            list->candidates.at[list->candidates.count++] =
                (candidate){.arc = {.weight = pause, .from = h->state, .move = MOVE_PAUSE},
                            .score = (float)score,
                            .source = i,
                            .label = background};
        propose_actions(s, list, i, 1 - pause, threshold);
    }
    return true;
}

static int by_falling_score(const void *left, const void *right) {
    const candidate *a = *(candidate *const *)left, *b = *(candidate *const *)right;
    return a->score != b->score ? ORDER(b->score, a->score) : ORDER(a, b);
}

bool candidates_follow(const search *s, candidate_list *list, size_t limit) {
    if (!list->candidates.count)
        return true;
    cutoff best =
        cutoff_find(&list->candidates.at->score, sizeof(candidate), list->candidates.count, limit);
    for (candidate *c = list->candidates.at; c < array_end(&list->candidates); c++) {
        if (!cutoff_admit(&best, c->score))
            continue;
        c->to = c->arc.move == MOVE_STEP ? network_successor(s->network, c->arc.from, c->label)
                                         : c->arc.from;
        if (!c->to && !array_push(&list->unbuilt, c))
            return false;
    }
    array_sort(&list->unbuilt, by_falling_score);
    for (size_t i = 0; i < list->unbuilt.count; i++) {
        candidate *c = list->unbuilt.at[i];
        c->to = network_follow(s->network, &c->arc, c->label);
    }
    return true;
}

void candidates_free(candidate_list *list) {
    array_free(&list->outflows);
    array_free(&list->actions);
    array_free(&list->candidates);
    array_free(&list->unbuilt);
}
