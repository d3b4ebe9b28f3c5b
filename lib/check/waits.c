#include "check/waits.h"

#include "base/numeric.h"

/* A wait is long enough if it falls short by no more than this share of it and these frames, since
 * the ends of the actions around it are not known exactly. */
static const double tolerated_share = 0.1, tolerated_frames = 1;
/* The tolerance is so many times the uncertainty of a pause's length. */
static const double spreads_in_tolerance = 4;

/* The frames between the steps before a wait and those after it. */
typedef struct {
    int64_t start, end;
    bool begun, left; /* what precedes it is over; what follows it has begun */
    bool timed;       /* the steps at both of its ends were seen */
} gap;

static bool precedes(const verdict *v, const plan_grammar *p, const judged_step *earlier,
                     const judged_step *later) {
    if (earlier->listed.node == later->listed.node)
        return false;
    return derivation_precedes(p, derivation_in(&v->best), (size_t)earlier->listed.node,
                               (size_t)later->listed.node);
}

static gap gap_of(const verdict *v, const plan_grammar *p, const alignments *f,
                  const judged_step *wait) {
    const observed *seen = f->performance.at;
    gap g = {.start = -1, .end = f->now, .begun = true, .timed = true};
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++) {
        bool has_frames = step->first_action >= 0;
        if (precedes(v, p, step, wait)) {
            g.begun &= step->state != GEP_STEP_CURRENT && !judged_remains(step);
            int64_t end = has_frames ? seen[step->last_action].end : step->wait_end;
            g.start = has_frames || step->listed.wait ? MAX(g.start, end) : g.start;
        } else if (!step->listed.wait && judged_is_begun(step) && precedes(v, p, wait, step)) {
            g.timed &= has_frames || g.left;
            g.end = has_frames ? MIN(g.end, seen[step->first_action].start) : g.end;
            g.left = true;
        }
    }
    g.timed &= g.start >= 0;
    return g;
}

static bool was_told_done(const performance *p, const listed_step *step) {
    for (size_t i = p->count; i-- > 0;)
        if (observed_is_tell(&p->at[i]) && p->at[i].label == step->label &&
            p->at[i].ordinal == step->ordinal)
            return p->at[i].kind == TOLD_DONE;
    return false;
}

static void hold_back(verdict *v, const plan_grammar *p, const judged_step *wait) {
    for (judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        if (step->state == GEP_STEP_READY && precedes(v, p, wait, step))
            step->state = GEP_STEP_WAITING;
}

static void judge(verdict *v, const plan_grammar *p, const alignments *f, judged_step *wait) {
    listed_step *listed = &wait->listed;
    gap g = gap_of(v, p, f, wait);
    *wait = (judged_step){
        .listed = *listed, .first_action = -1, .last_action = -1, .wait_start = -1, .wait_end = -1};
    bool reached = v->best.at[listed->node].symbol < 0 && listed->status != STEP_NOT_CHOSEN;
    bool told = was_told_done(&f->performance, listed);
    if (!told && (!reached || (!g.left && (!g.begun || g.start < 0)))) {
        bool past = listed->status != STEP_PENDING;
        listed->optional |= past;
        wait->state = past ? GEP_STEP_SKIPPED : GEP_STEP_WAITING;
        if (!past && !g.begun)
            hold_back(v, p, wait);
        return;
    }
    double frames = listed->wait->seconds * f->confidence->fps;
    double tolerance = tolerated_share * frames + tolerated_frames;
    double spare = (double)(g.end - g.start) - frames;
    wait->done = 1;
    wait->state = GEP_STEP_DONE;
    if (told || !g.timed)
        return;
    wait->wait_start = g.start;
    wait->wait_end = MAX(MIN(g.end, g.start + llround(frames)), g.start);
    if (g.left)
        wait->done = logistic(spreads_in_tolerance * (spare / tolerance + 1));
    if (wait->done < LIKELY) {
        wait->state = GEP_STEP_SKIPPED;
        wait->missing = listed->optional ? 0 : 1 - wait->done;
    } else if (!g.left) {
        v->waits_until = MAX(v->waits_until, g.start + llround(frames));
        wait->state = spare < 0 ? GEP_STEP_CURRENT : GEP_STEP_DONE;
    }
    if (wait->state == GEP_STEP_CURRENT)
        hold_back(v, p, wait);
}

void waits_judge(verdict *v, const plan_grammar *p, const alignments *f) {
    v->waits_until = -1;
    for (judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        if (step->listed.wait)
            judge(v, p, f, step);
}
