/* Deeds take their steps in order. A doubtful deed may take a step that is due, but is otherwise
 * left aside, so that it is the cause of no other deed's mistake. */
#include "history/review.h"

/* A step that is begun before one that it needs is out of order unless that one is never done. */
static const float early_is_order = 0.6F;

/* A stream whose very first frame is past some steps may have joined late. This is the chance that
 * it has not, if there is one such step; with more, it is divided by their number. */
static const float lone_first_skip = 0.7F;

/* Only so many pursuits stay open behind the latest. */
enum { OPEN_PURSUITS = 16 };

/* A step's cost, in broken relations, where a deed cannot take it at all. */
enum { NO_PLACE = 1 << 20 };

/* A step that was denied is missing however poor the classifier. */
static void add_fault(review *r, const dossier *d, fault f) {
    const told_step *told = told_find(d->told, f.mistake.label);
    if (f.mistake.kind != GEP_MISTAKE_MISSING || !told || told->done)
        f.mistake.p *= trust_credit(d->trust, d->model, f.mistake.kind);
    if (r->faults.count < MAX_MISTAKES)
        r->failed |= !array_push(&r->faults, f);
}

static void blame(review *r, const dossier *d, gep_mistake_kind kind, int32_t i, int32_t partner,
                  double p) {
    const deed *who = &d->deeds[i];
    add_fault(
        r, d,
        (fault){.mistake = {.kind = kind,
                            .label = who->label,
                            .other = kind == GEP_MISTAKE_ORDER ? d->deeds[partner].label : -1,
                            .frame = kind == GEP_MISTAKE_OVERTIME ? who->overtime : who->start,
                            .p = p},
                .deed = i,
                .partner = partner,
                .passed = kind == GEP_MISTAKE_MISSING});
}

/* Each deed is named once at least, and no more often than its partners need. */
static void blame_order(review *r, const dossier *d, int32_t a, int32_t b) {
    deed *earlier = &d->deeds[a], *later = &d->deeds[b];
    if (earlier->found.reversed && later->found.reversed)
        return;
    earlier->found.reversed = later->found.reversed = true;
    blame(r, d, GEP_MISTAKE_ORDER, a, b, earlier->p * later->p);
    blame(r, d, GEP_MISTAKE_ORDER, b, a, earlier->p * later->p);
}

float review_undone(const dossier *d, int32_t label) {
    const told_step *told = told_find(d->told, label);
    if (told && !told->done)
        return 1;
    /* What the posterior saw of the label counts only as far as no deed accounts for it. */
    for (const deed *one = d->deeds; one < d->deeds + d->count; one++)
        if (one->label == label && one->move != MOVE_SKIP && one->p >= LIKELY)
            return 1;
    return 1 - trust_in(d->trust, d->model, label, d->trust->seen[label]);
}

float review_passing(const deed *d) {
    int count = steps_count(d->found.passes);
    return d->start == 0 && count ? d->p * lone_first_skip / (float)count : d->p;
}

/* How much of the deeds a goal's plan has, and then how little of the plan they leave undone. */
typedef struct {
    int covered, lacking;
} goal_fit;

static goal_fit fit_of_goal(const dossier *d, const plan *p) {
    step_set done = {0};
    for (const deed *one = d->deeds; one < d->deeds + d->count; one++)
        if (one->move != MOVE_SKIP && one->p >= LIKELY && plan_step_of(p, one->label) >= 0)
            steps_add(&done, plan_step_of(p, one->label));
    for (const told_step *t = d->told->at; t < array_end(d->told); t++)
        if (t->done && plan_step_of(p, t->label) >= 0)
            steps_add(&done, plan_step_of(p, t->label));
    return (goal_fit){steps_count(done), steps_count(steps_without(p->required, done))};
}

static int32_t choose_goal(const dossier *d, bool *decided) {
    const plan_set *plans = &d->model->plans;
    *decided = true;
    if (d->told_goal >= 0 || plans->count == 1)
        return MAX(d->told_goal, 0);
    int32_t chosen = MAX(d->likeliest_goal, 0);
    goal_fit best = fit_of_goal(d, &plans->at[chosen]);
    for (int32_t g = 0, first = chosen; (size_t)g < plans->count; g++) {
        if (g == first)
            continue;
        goal_fit fit = fit_of_goal(d, &plans->at[g]);
        /* At the end, a goal that has all its steps is likelier than one that lacks some. */
        int lead = fit.covered != best.covered ? ORDER(fit.covered, best.covered)
                                               : d->over * ORDER(!fit.lacking, !best.lacking);
        *decided = lead ? *decided || lead > 0 : false;
        if (lead > 0) {
            chosen = g;
            best = fit;
        }
    }
    return chosen;
}

/* While the goal is undecided, only a step that every candidate has can be missing. */
static bool every_goal_has(const review *r, const dossier *d, const plan *chosen, int32_t label) {
    const plan_set *plans = &d->model->plans;
    if (r->decided || plans->several)
        return true;
    int covered = fit_of_goal(d, chosen).covered;
    for (const plan *p = plans->at; p < plans->at + plans->count; p++)
        if (plan_step_of(p, label) < 0 && fit_of_goal(d, p).covered >= covered)
            return false;
    return true;
}

step_set pursuit_passes(const pursuit *p, int32_t step) {
    const plan_step *s = &p->plan->at[step];
    step_set due = steps_or(s->needs, steps_and(steps_or(p->owed, s->with), s->closes));
    return steps_without(due, steps_or(p->done, p->passed));
}

/* The firm steps that should have waited for this one. */
static step_set reversed_by(const pursuit *p, int32_t step) {
    step_set reversed = steps_and(p->firm, p->plan->at[step].closed_by);
    if (steps_have(&p->passed, step) && !steps_have(&p->firm, step))
        FOR_EACH_STEP (later, p->firm)
            if (steps_have(&p->plan->at[later].needs, step))
                steps_add(&reversed, later);
    return reversed;
}

/* The step with this label that breaks the fewest relations, or -1 if none is left. */
static int32_t choose_step(const pursuit *p, int32_t label, int *cost) {
    int32_t chosen = -1;
    *cost = NO_PLACE;
    for (int32_t step = plan_step_of(p->plan, label); step >= 0; step = plan_twin(p->plan, step)) {
        bool again = steps_have(&p->firm, step);
        if ((again && !plan_repeats(p->plan, step)) ||
            steps_count(steps_and(p->firm, p->plan->at[step].rivals)))
            continue;
        int broken = steps_count(reversed_by(p, step)) + steps_count(pursuit_passes(p, step));
        if (broken < *cost || (broken == *cost && !again && steps_have(&p->firm, chosen))) {
            chosen = step;
            *cost = broken;
        }
    }
    return chosen;
}

static int32_t begin_pursuit(review *r, const dossier *d, int32_t goal, int64_t start) {
    const plan *p = &d->model->plans.at[goal];
    size_t open = d->model->bound.concurrent > 1 ? OPEN_PURSUITS : 0;
    for (size_t i = r->pursuits.count; i > open && !r->pursuits.at[i - open - 1].over; i--)
        r->pursuits.at[i - open - 1].over = true;
    r->failed |= !array_push(
        &r->pursuits,
        (pursuit){.plan = p, .goal = goal, .owed = p->required, .start = start, .last = -1});
    return (int32_t)r->pursuits.count - 1;
}

/* A deed's goal as the grammar gives it for the deed itself, or else for a later one. */
static int32_t goal_served(const dossier *d, int32_t i) {
    int32_t goal = -1;
    for (size_t j = (size_t)i; goal < 0 && j < d->count; j++)
        goal = d->deeds[j].goal;
    goal = goal >= 0 ? goal : d->told_goal >= 0 ? d->told_goal : d->likeliest_goal;
    return goal >= 0 && plan_step_of(&d->model->plans.at[goal], d->deeds[i].label) >= 0 ? goal : -1;
}

/* Where the rules allow several goals: the pursuit that a deed belongs to, or -1. */
static int32_t find_pursuit(review *r, const dossier *d, int32_t i) {
    const deed *one = &d->deeds[i];
    bool regular = one->move == MOVE_STEP && !one->resumes;
    int32_t goal = regular ? goal_served(d, i) : -1, latest = -1;
    for (int32_t n = (int32_t)r->pursuits.count; n-- > 0;) {
        const pursuit *p = &r->pursuits.at[n];
        int cost = 0;
        if (regular ? p->goal != goal || p->over : plan_step_of(p->plan, one->label) < 0)
            continue;
        if (!regular || (choose_step(p, one->label, &cost) >= 0 && cost == 0))
            return n;
        latest = MAX(latest, n);
    }
    if (goal < 0)
        return -1;
    /* The grammar took it as a step, so one that has no place left begins the goal again. */
    int cost = 0;
    int32_t step = latest < 0 ? -1 : choose_step(&r->pursuits.at[latest], one->label, &cost);
    bool again = step < 0 || steps_count(reversed_by(&r->pursuits.at[latest], step));
    return again ? begin_pursuit(r, d, goal, one->start) : latest;
}

/* The first deed before `i` that took one of these steps in a pursuit, from `from` on; or -1. */
static int32_t taker_of(const dossier *d, int32_t from, int32_t i, int32_t number, int32_t step) {
    for (int32_t j = from; j < i; j++)
        if (d->deeds[j].found.pursuit == number && d->deeds[j].found.step == step &&
            d->deeds[j].p >= LIKELY)
            return j;
    return -1;
}

/* A deed with no step left. Returns false if an earlier deed of its label, which came too soon, is
 * the extra one instead; the review must then begin again. */
static bool judge_extra(review *r, const dossier *d, const pursuit *p, int32_t i) {
    deed *one = &d->deeds[i];
    int32_t step = plan_step_of(p->plan, one->label);
    int32_t earlier = step < 0 ? -1 : taker_of(d, 0, i, one->found.pursuit, step);
    if (earlier >= 0 && one->p >= LIKELY && !one->found.superseded &&
        steps_count(steps_and(d->deeds[earlier].found.passes, p->done))) {
        d->deeds[earlier].found.superseded = true;
        return false;
    }
    /* The grammar may have actions that are outside every goal, or in a plan too large to hold. */
    one->found.fits = step < 0 && d->parsed && one->move == MOVE_STEP;
    if (!one->found.fits && (d->parsed || !p->plan->too_large))
        blame(r, d, GEP_MISTAKE_EXTRA, i, earlier,
              one->p * (earlier < 0 ? 1 : d->deeds[earlier].p));
    return true;
}

static void take_step(review *r, const dossier *d, pursuit *p, int32_t i, int32_t step) {
    deed *one = &d->deeds[i];
    step_set reversed = reversed_by(p, step);
    one->found.step = step;
    one->found.first = !steps_have(&p->firm, step);
    one->found.passes = pursuit_passes(p, step);
    one->found.fits = !steps_count(reversed);
    for (int32_t j = i; !one->found.fits && j-- > 0;) {
        const finding *other = &d->deeds[j].found;
        if (other->pursuit == one->found.pursuit && other->first && d->deeds[j].p >= LIKELY &&
            steps_have(&reversed, other->step))
            blame_order(r, d, j, i);
    }
    p->passed = steps_or(p->passed, one->found.passes);
    steps_add(&p->done, step);
    if (one->p >= LIKELY) {
        steps_add(&p->firm, step);
        p->owed = steps_or(p->owed, p->plan->at[step].with);
    }
    /* No frame shows where a step ends and the same action begins again. So a long deed also does
     * the like steps that are due straight after it, though it leaves them free for a later one. */
    for (int32_t times = one->times, twin = plan_twin(p->plan, step);
         times > 1 && twin >= 0 && !steps_count(pursuit_passes(p, twin));
         times--, twin = plan_twin(p->plan, twin)) {
        steps_add(&p->done, twin);
        one->found.several = true;
    }
}

/* The plan sees for itself most steps that the parse skips. It cannot see one that is left out of a
 * choice or of a later round of a loop. `paired` marks the skips that need no further look. */
static void judge_skip(const plan_set *plans, pursuit *p, deed *skip) {
    int32_t step = p ? plan_step_of(p->plan, skip->label) : -1;
    skip->found.paired = step >= 0 && !(plan_repeats(p->plan, step) && steps_have(&p->owed, step));
    for (size_t g = 0; step < 0 && g < plans->count; g++)
        skip->found.paired |= plan_step_of(&plans->at[g], skip->label) >= 0; /* another goal's */
    if (step < 0 || steps_have(&p->done, step) || steps_have(&p->passed, step))
        return;
    step_set rivals = p->plan->at[step].rivals;
    if (!skip->found.paired)
        steps_add(&p->passed, step);
    else if (steps_count(rivals) && !steps_count(steps_and(rivals, p->done)) &&
             !steps_count(steps_and(p->plan->at[step].with, rivals))) {
        steps_add(&p->passed, step);
        steps_add(&skip->found.passes, step);
    }
}

/* False if the review must begin again. */
static bool judge(review *r, const dossier *d, int32_t i) {
    deed *one = &d->deeds[i];
    int32_t number = d->model->plans.several ? find_pursuit(r, d, i) : 0;
    one->found = (finding){
        .pursuit = number, .step = -1, .paired = true, .superseded = one->found.superseded};
    pursuit *p = number < 0 || r->failed ? NULL : &r->pursuits.at[number];
    if (one->move == MOVE_SKIP) {
        if (d->parsed && one->p >= LIKELY)
            judge_skip(&d->model->plans, p, one);
        return true;
    }
    one->found.paired = one->move != MOVE_INSERT;
    if (!p) {
        one->found.fits = one->move == MOVE_STEP;
        return true;
    }
    r->latest = number;
    p->last = i;
    int cost = 0;
    int32_t step = one->found.superseded ? -1 : choose_step(p, one->label, &cost);
    bool taken = plan_step_of(p->plan, one->label) >= 0 &&
                 steps_have(&p->firm, plan_step_of(p->plan, one->label));
    if (one->resumes && taken && (step < 0 || cost > 0)) {
        one->found.fits = one->found.paired = true;
    } else if (step < 0) {
        one->found.paired = p->plan->first_step && plan_step_of(p->plan, one->label) >= 0;
        return judge_extra(r, d, p, i);
    } else if (one->p >= LIKELY || cost == 0) {
        take_step(r, d, p, i, step);
    }
    return true;
}

static int32_t seen_deed_near(const dossier *d, int32_t i, int direction) {
    do {
        i += direction;
    } while (i >= 0 && (size_t)i < d->count && d->deeds[i].move == MOVE_SKIP);
    return (size_t)i < d->count ? i : -1;
}

/* The escapes that the plan could not judge. A skip and an insertion of one label are a step that
 * was moved, a skip alone is a missing step, and an insertion alone an extra one. */
static void judge_escapes(review *r, const dossier *d) {
    for (int32_t i = 0; (size_t)i < d->count; i++) {
        deed *skip = &d->deeds[i];
        if (skip->move != MOVE_SKIP || skip->found.paired)
            continue;
        int32_t moved = -1;
        for (int32_t j = 0; (size_t)j < d->count; j++)
            if (d->deeds[j].move == MOVE_INSERT && d->deeds[j].label == skip->label &&
                !d->deeds[j].found.paired && (moved < 0 || abs(j - i) < abs(moved - i)))
                moved = j;
        const told_step *told = told_find(d->told, skip->label);
        int32_t other = seen_deed_near(d, i, moved > i ? 1 : -1);
        if (moved >= 0)
            d->deeds[moved].found.paired = true;
        if (moved >= 0 && other >= 0 && other != moved)
            blame_order(r, d, MIN(moved, other), MAX(moved, other));
        else if (moved < 0 && skip->start > 0 &&
                 !(told && told->done && told->frame >= skip->start))
            blame(r, d, GEP_MISTAKE_MISSING, i, -1, skip->p);
    }
    for (int32_t i = 0; (size_t)i < d->count; i++) {
        const deed *one = &d->deeds[i];
        bool repeat = one->found.step >= 0 && !one->found.first && !one->found.reversed;
        if (one->move == MOVE_INSERT && !one->found.paired && !one->resumes &&
            (repeat || one->found.pursuit < 0))
            blame(r, d, GEP_MISTAKE_EXTRA, i, -1, one->p);
    }
}

static void add_missing(review *r, const dossier *d, const pursuit *p, int32_t step, int32_t i,
                        bool passed) {
    int32_t label = p->plan->at[step].label;
    const deed *one = &d->deeds[i];
    const told_step *told = told_find(d->told, label);
    double due = passed && !(told && !told->done) ? review_passing(one) : 1;
    if (every_goal_has(r, d, p->plan, label))
        add_fault(r, d,
                  (fault){.mistake = {.kind = GEP_MISTAKE_MISSING,
                                      .label = label,
                                      .other = -1,
                                      .frame = passed ? one->start : one->end,
                                      .p = due * review_undone(d, label)},
                          .deed = i,
                          .partner = -1,
                          .passed = passed});
}

/* What the deeds of a pursuit have left undone. */
static void judge_undone(review *r, const dossier *d, int32_t number) {
    pursuit *p = &r->pursuits.at[number];
    for (const told_step *t = d->told->at; t < array_end(d->told); t++) {
        int32_t step = plan_step_of(p->plan, t->label);
        if (t->done && step >= 0 && (!number || p->start <= t->frame))
            steps_add(&p->done, step);
    }
    p->over |= d->over;
    for (int32_t i = 0; (size_t)i < d->count; i++) {
        const deed *one = &d->deeds[i];
        if (one->found.pursuit != number)
            continue;
        FOR_EACH_STEP (step, steps_without(one->found.passes, p->done))
            add_missing(r, d, p, step, i, true);
        if (p->over || !one->found.first)
            continue;
        step_set awaited = steps_without(p->plan->at[one->found.step].direct, p->done);
        int32_t step = steps_take(&awaited), label = step < 0 ? -1 : p->plan->at[step].label;
        if (step >= 0 && every_goal_has(r, d, p->plan, label))
            add_fault(r, d,
                      (fault){.mistake = {.kind = GEP_MISTAKE_ORDER,
                                          .label = one->label,
                                          .other = label,
                                          .frame = one->start,
                                          .p = early_is_order * review_passing(one) *
                                               review_undone(d, label)},
                              .deed = i,
                              .partner = -1});
    }
    if (p->over && steps_count(p->firm))
        FOR_EACH_STEP (step, steps_without(p->owed, steps_or(p->done, p->passed)))
            add_missing(r, d, p, step, p->last, false);
}

bool review_is_flawless(const dossier *d) {
    bool flawless = d->parsed && !d->told->count && d->told_goal < 0;
    for (size_t i = 0; i < d->count; i++)
        flawless &= d->deeds[i].move == MOVE_STEP;
    return flawless;
}

/* A plan may take a deed for the wrong one of two like steps. The grammar itself does not, so a
 * parse that never left it has no mistakes but overtime. */
static void defer_to_grammar(review *r, const dossier *d) {
    bool escaped = !review_is_flawless(d);
    size_t kept = 0;
    for (size_t i = 0; i < r->faults.count; i++)
        if (escaped || r->faults.at[i].mistake.kind == GEP_MISTAKE_OVERTIME)
            r->faults.at[kept++] = r->faults.at[i];
    r->faults.count = kept;
}

bool review_run(review *r, const dossier *d) {
    int32_t goal = choose_goal(d, &r->decided);
    r->failed = false;
    for (size_t i = 0; i < d->count; i++)
        d->deeds[i].found.superseded = false;
    for (bool judged = false; !judged && !r->failed;) {
        r->pursuits.count = r->faults.count = 0;
        r->latest = d->model->plans.several ? -1 : begin_pursuit(r, d, goal, 0);
        judged = true;
        for (int32_t i = 0; judged && !r->failed && (size_t)i < d->count; i++)
            judged = judge(r, d, i);
    }
    if (r->latest < 0)
        r->latest = begin_pursuit(r, d, goal, 0);
    if (r->failed)
        return false;
    for (int32_t i = 0; (size_t)i < d->count; i++)
        if (d->deeds[i].overtime >= 0 && !d->deeds[i].found.several)
            blame(r, d, GEP_MISTAKE_OVERTIME, i, -1, d->deeds[i].p);
    if (d->parsed)
        judge_escapes(r, d);
    for (int32_t number = 0; (size_t)number < r->pursuits.count; number++)
        judge_undone(r, d, number);
    defer_to_grammar(r, d);
    return !r->failed;
}

void review_free(review *r) {
    array_free(&r->pursuits);
    array_free(&r->faults);
}
