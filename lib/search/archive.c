#include "search/archive.h"

#include "earley/archive.h"
#include "search/next_probs.h"

#include <float.h>
#include <math.h>

/* The tolerance of search_check(). */
static const double rounding = 1e-9;

static void archive_backpointers(state_archive *states, search *s, int64_t frames) {
    archive *a = states->a;
    ARCHIVE_ARRAY(a, &s->backpointers, SIZE_MAX);
    for (size_t i = 0; i < s->backpointers.count && !a->failed; i++) {
        backpointer *b = &s->backpointers.at[i];
        ARCHIVE_INT(a, b->parent, i ? 0 : -1, (int64_t)i - 1);
        ARCHIVE_INT(a, b->start, i ? s->backpointers.at[b->parent].start : 0, frames);
        ARCHIVE_INT(a, b->move, MOVE_STEP, MOVE_PAUSE);
        ARCHIVE_INT(a, b->label, b->move == MOVE_PAUSE ? NO_LABEL : 0, s->network->labels - 1);
        ARCHIVE_BOOL(a, b->restart);
        b->state = archive_state(states, b->state);
        /* A skipped step stands just before a step of the grammar. */
        bool after_skip = i && s->backpointers.at[b->parent].move == MOVE_SKIP;
        archive_require(a, (i || b->move != MOVE_SKIP) &&
                               (!after_skip || b->move == MOVE_SKIP || b->move == MOVE_STEP));
    }
}

static void archive_cohorts(archive *a, search *s, const hypothesis *h) {
    double mass = 0;
    for (cohort *c = cohorts_of(s, h), *end = c + h->count; c < end && !a->failed; c++) {
        ARCHIVE_DOUBLE(a, c->mass, 0, ARCHIVE_CHANCE_MAX);
        ARCHIVE_DOUBLE(a, c->best, 0, ARCHIVE_CHANCE_MAX);
        ARCHIVE_FLOAT(a, c->age, 1, timing_durations(s->timing, h->label)->last_age);
        ARCHIVE_INT(a, c->backpointer, 0, s->backpointers.count - 1);
        const backpointer *b = &s->backpointers.at[c->backpointer];
        archive_require(a, b->label == h->label && b->move != MOVE_SKIP);
        mass += c->mass;
    }
    archive_require(a, fabs(mass - h->mass) < rounding);
}

/* A row is not worked out anew, since it may lag a little behind its language-model state. */
static void archive_next_distribution(archive *a, search *s, hypothesis *h, bool lacks_habits) {
    const network *n = s->network;
    bool has_habits = n->habits && !lacks_habits;
    bool has_row = archive_int(a, h->next_distribution.next_probs != state_next_probs(h->state),
                               has_habits, 1);
    if (!has_row) {
        h->next_distribution = next_probs_of(h->state);
        return;
    }
    double *row = s->rows.at + h->own * n->row_size;
    archive_doubles(a, row, n->labels + 1, 0, ARCHIVE_CHANCE_MAX);
    if (has_habits) {
        size_t chances = lm_state_chances(n->habits);
        archive_floats(a, row_lm_state(n, row), chances, 0, ARCHIVE_CHANCE_MAX);
        archive_floats(a, row_lm_state(n, row) + chances, lm_state_size(n->habits) - chances, 0,
                       FLT_MAX);
    }
    h->next_distribution =
        (next_distribution){.state = h->state, .next_probs = row, .end = row[n->labels]};
}

static void archive_hypothesis(state_archive *states, search *s, hypothesis *h, bool lacks_habits) {
    archive *a = states->a;
    size_t last_label = s->network->labels - 1;
    h->state = archive_state(states, h->state);
    ARCHIVE_INT(a, h->label, NO_LABEL, last_label);
    ARCHIVE_INT(a, h->label_now, NO_LABEL, last_label);
    ARCHIVE_INT(a, h->move, MOVE_STEP, MOVE_PAUSE);
    ARCHIVE_INT(a, h->past.last, NO_LABEL, last_label);
    ARCHIVE_INT(a, h->past.activity, 0, UINT8_MAX);
    ARCHIVE_DOUBLE(a, h->mass, 0, ARCHIVE_CHANCE_MAX);
    ARCHIVE_FLOAT(a, h->drift, -1, ARCHIVE_CHANCE_MAX);
    ARCHIVE_FLOAT(a, h->off_grammar, -1, ARCHIVE_CHANCE_MAX);
    ARCHIVE_FLOAT(a, h->misplaced, -1, ARCHIVE_CHANCE_MAX);
    archive_require(a, s->methods->after_the_fact || h->label_now == h->label);
    h->count = (uint32_t)archive_length(a, h->count, SIZE_MAX);
    if (!archive_require(a, h->count > 0))
        return;
    if (archive_restores(a)) {
        if (!archive_allocated(a, array_reserve(&s->cohorts, s->cohorts.count + h->count)))
            return;
        h->own = (uint32_t)(h - s->hypotheses.at);
        h->first = (uint32_t)s->cohorts.count;
        s->cohorts.count += h->count;
        memset(cohorts_of(s, h), 0, h->count * sizeof(cohort));
    }
    archive_cohorts(a, s, h);
    archive_next_distribution(a, s, h, lacks_habits);
}

void archive_search(archive *a, search *s, int64_t frames, bool lacks_habits) {
    state_archive states = {.a = a, .e = s->network->engine};
    archive_backpointers(&states, s, frames);
    ARCHIVE_ARRAY(a, &s->hypotheses, s->beam);
    archive_require(a, s->backpointers.count > 0);
    if (archive_restores(a)) {
        size_t numbers = s->hypotheses.count * s->network->row_size;
        s->cohorts.count = 0;
        if (archive_allocated(a, array_reserve(&s->rows, numbers)) && numbers)
            memset(s->rows.at, 0, numbers * sizeof(double));
    }
    double total = 0;
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses) && !a->failed; h++) {
        archive_hypothesis(&states, s, h, lacks_habits);
        total += h->mass;
    }
    ARCHIVE_INT(a, s->told_goal, -1, INT32_MAX);
    ARCHIVE_INT(a, s->told_activity, 0, UINT8_MAX);
    ARCHIVE_DOUBLE(a, s->likelihood, 0, DBL_MAX);
    ARCHIVE_BOOL(a, s->exact);
    ARCHIVE_BOOL(a, s->pruned);
    if (archive_require(a, fabs(total - 1) < rounding))
        s->methods->archive(a, s, frames);
    state_archive_free(&states);
}
