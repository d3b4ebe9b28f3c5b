#include "search/network.h"

#include "base/fail.h"
#include "model/limits.h"

/* How `escape` is divided. */
static const double insert_share = 0.5, skip_share = 0.3, abandon_share = 0.2;

/* A skip just after an inserted step makes the two a substitution, and has this weight besides. */
static const double substitution = 0.2;

/* An escape adds next to nothing to a label that the grammar gives this share of an escape. */
static const double rare_share = 0.02;

/* After the last action, background is likely however rare it is between. */
static const double last_pause = 0.5;
/* A stated chance of background is kept this far from 0 and 1, so that the evidence has a say. */
static const double pause_margin = 0.01;

/* A stream may be cut off in the middle of an activity even if it can leave the grammar no other
 * way. Else its ending would supply the steps that are missing. */
static const double least_cut_off = 0.01;

/* A stream may join anywhere, so the search from the start goes further, and is made only once. */
enum { WAYPOINTS = 24, START_WAYPOINTS = 256 };

static bool open_habits(network *n) {
    const habits *h = n->habits;
    n->row_size = n->labels + 1 + (h ? lm_state_size(h) * sizeof(float) / sizeof(double) : 0);
    if (!h)
        return true;
    n->anywhere = n->loose ? n->escape / (double)n->labels : 0;
    n->first_row = NEW(double, n->row_size);
    n->scratch = NEW(double, MAX(habits_room(h), lm_state_size(h)));
    n->every_label = NEW(int16_t, n->labels);
    if (!n->first_row || !n->scratch || !n->every_label)
        return false;
    for (size_t k = 0; k < n->labels; k++)
        n->every_label[k] = (int16_t)k;
    lm_state_begin(h, row_lm_state(n, n->first_row));
    network_predict(n, engine_start(n->engine), -1, n->first_row);
    return true;
}

gep_status network_init(network *n, const gep_model *model, const settings *s, gep_error *error) {
    size_t labels = model->labels.count;
    *n = (network){.labels = labels,
                   .background = model_background(model),
                   .escape = s->plain ? 0 : s->escape,
                   .cut_off = s->plain ? 0 : MAX(s->escape, least_cut_off),
                   .restart = s->plain ? 0 : s->restart,
                   .budget = frame_budget(model, s),
                   .concurrent = model->bound.concurrent > 1,
                   .habits = model_habits(model),
                   .loose = model_is_loose(model)};
    n->rare = rare_share * n->escape / (double)labels;
    if (n->background != NO_LABEL)
        n->pause = MIN(MAX(model->pause, pause_margin), 1 - pause_margin);
    engine_limits limits = settings_limits(s, s->plain);
    TRY(engine_open(model_grammar(model), limits, &n->engine, error));
    engine_allow(n->engine, limits.work);
    n->from_start = deletion_paths_find(n->engine, engine_start(n->engine), labels, n->rare,
                                        n->loose ? 1 : START_WAYPOINTS);
    return n->from_start && open_habits(n) ? GEP_OK : FAIL_MEMORY(error);
}

void network_free(network *n) {
    free(n->from_start);
    free(n->first_row);
    free(n->scratch);
    free(n->every_label);
    array_free(&n->spare_rows);
    engine_free(n->engine);
}

void network_keep(const network *n) {
    for (size_t i = 0; i < n->from_start->waypoint_count; i++)
        engine_keep(n->engine, n->from_start->waypoints[i].state);
}

bool network_failed(network *n) {
    bool failed = engine_failed(n->engine) || n->failed;
    n->failed = false;
    return failed;
}

void network_predict(const network *n, const grammar_state *s, int32_t last, double *row) {
    if (n->habits)
        habits_predict(n->habits, row_lm_state(n, row), last, state_next_probs(s), state_end(s),
                       n->scratch);
    memcpy(row, n->habits ? n->scratch : state_next_probs(s), n->labels * sizeof *row);
    row[n->labels] = n->habits ? n->scratch[n->labels] : state_end(s);
}

double network_pause(const network *n, const next_distribution *o) {
    return n->background == NO_LABEL ? 0 : MAX(n->pause, last_pause * o->end);
}

/* A search that the budget cut short is made again in a later frame, from the states built so far.
 */
static const deletion_paths *deletion_paths_from(network *n, grammar_state *s) {
    if (state_note(s) || engine_over_budget(n->engine))
        return state_note(s);
    deletion_paths *found = deletion_paths_find(n->engine, s, n->labels, n->rare, WAYPOINTS);
    n->failed |= !found;
    if (found && !engine_over_budget(n->engine))
        state_set_note(n->engine, s, found, found->bytes);
    else
        free(found);
    return state_note(s);
}

static arc *add_deletion_path(arc *out, const deletion_paths *found, int32_t label, double weight,
                              double least) {
    if (!found || weight * found->to[label].weight <= least)
        return out;
    deletion_path d = found->to[label];
    *out =
        (arc){.weight = weight * d.weight, .from = d.via->state, .via = d.via, .move = MOVE_STEP};
    return out + 1;
}

/* The weight of a new activity: after a finished one, or by abandoning an unfinished one. Where the
 * grammar allows every action it needs no help to go on, and nothing is abandoned. A loose plan is
 * abandoned only if there is another goal to turn to. */
static double restart_weight(const network *n, const next_distribution *o) {
    size_t actions = n->labels - (n->background != NO_LABEL);
    bool narrow = n->habits && n->loose ? n->habits->goals > 1 : state_options(o->state) < actions;
    double abandon = narrow ? abandon_share * n->escape : 0;
    return n->restart * o->end + abandon * (1 - o->end);
}

double network_abandoning(const network *n, const next_distribution *o) {
    return 1 - n->restart * o->end / restart_weight(n, o);
}

static double insert_weight(const network *n) {
    return insert_share * n->escape / (double)n->labels;
}

arc_source network_source(const network *n, const next_distribution *o, bool acted, move_kind after,
                          bool may_skip) {
    const grammar_state *start = engine_start(n->engine);
    bool begun = n->loose ? acted : o->state != start;
    /* A skip from the start is a stream that joins in the middle, and gets all of `escape`. */
    double skip = begun ? skip_share * n->escape : n->escape;
    return (arc_source){.state = o->state,
                        .next_probs = o->next_probs,
                        .start_probs = n->habits ? n->first_row : state_next_probs(start),
                        .skip = after == MOVE_INSERT ? skip + substitution : skip,
                        .anew = begun ? restart_weight(n, o) : 0,
                        .may_skip = may_skip};
}

arc *network_escapes(network *n, const arc_source *from, int32_t label, double least, arc *out) {
    arc *next = add_deletion_path(out, n->from_start, label, from->anew * n->escape, least);
    if (next > out)
        out->restart = true;
    if (from->next_probs[label] >= n->rare)
        return next;
    double insert = insert_weight(n);
    if (insert > least)
        *next++ = (arc){.weight = insert, .from = from->state, .move = MOVE_INSERT};
    if (from->state == engine_start(n->engine))
        return add_deletion_path(next, n->from_start, label, from->skip, least);
    if (from->may_skip && from->skip > least)
        return add_deletion_path(next, deletion_paths_from(n, from->state), label, from->skip,
                                 least);
    return next;
}

grammar_state *network_follow(network *n, arc *a, int32_t label) {
    grammar_state *to = a->move == MOVE_STEP ? network_advance(n, a->from, label) : a->from;
    if (to || a->via || a->restart || n->escape == 0)
        return to;
    a->move = MOVE_INSERT;
    a->weight = MIN(a->weight, insert_weight(n));
    return a->from;
}

double network_ending(const network *n, const next_distribution *o, double over) {
    return over * o->end + n->cut_off;
}
