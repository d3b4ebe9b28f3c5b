/* Eq. 7 with durations, background and escapes, on cells that merge prefixes with one future. */
#include "decode/advance.h"

#include "base/numeric.h"
#include "decode/detour.h"
#include "decode/quota.h"

/* A skip just after an inserted step is a substitution, and is cheap. */
static const float substitution = 0.2F;

/* Pruning ranks by mass times promise. A label that the classifier has just turned to starts with
 * little mass, and would otherwise never get into a full beam. */
static const float least_priority = 1e-9F;

enum { FREE_BREADTH = 16, LEAST_BEAM = 12 };

typedef struct {
    gep_decoder *d;
    scratch *s;
    const beam *b;
    const evidence *ev;
    state *start;
    size_t width;
    float escape, threshold;
    bool failed;
} frame;

/* The chain of cells among which one with this state and label would be. Addresses decide only
 * where to look, never what is found. */
static inline int32_t *bucket_of(int32_t *buckets, size_t mask, const state *st, int32_t label) {
    uint64_t mixed = ((uintptr_t)st + (uint32_t)label) * 0x9e3779b97f4a7c15U;
    return &buckets[(mixed >> 40) & mask];
}

static const chain *chain_of(const frame *f, const cell *c) {
    return &f->ev->chains[c->label == NO_LABEL ? f->d->labels : (size_t)c->label];
}

static void age_cell(const cell *restrict old, const chain *restrict c, float emission,
                     cell *restrict out) {
    phases mass = phases_step(old->mass, c);
    for (int b = 0; b < BLOCKS; b++) {
        floats stayed = old->best.block[b] * c->stay.block[b];
        floats arrived = shifted(old->best.block, b) * c->arrive.block[b];
        out->best.block[b] = floats_max(arrived, stayed) * emission;
        out->token.block[b] =
            choose(arrived > stayed, (ints)shifted(old->token.bits, b), old->token.block[b]);
        out->mass.block[b] = mass.block[b] *= emission;
    }
    out->state = old->state;
    out->label = old->label;
    out->kind = old->kind;
    out->total = phases_sum(&mass);
}

/* Before the first action and after the last, background is likely however rare it is between. */
static float pause_after(const cell *c, float usual, int32_t background) {
    float pause = c->label == NO_LABEL ? 0.5F : MAX(usual, 0.5F * (float)c->state->end);
    return pause * (float)((usual != 0) & (c->label != background));
}

/* Ages every cell, and gathers what leaves it in its state's pool. Returns the mass that stays,
 * which is roughly the frame's likelihood. */
static float stay(frame *f) {
    const evidence ev = *f->ev;
    const cell *cells = f->b->cells.at;
    cell *aged = f->s->cells.at;
    cell_link *links = f->s->links.at;
    pool *pools = f->s->pools.at;
    int32_t *buckets = f->s->buckets.at, pool_count = 0;
    size_t mask = f->s->buckets.count - 1, labels = f->d->labels;
    uint64_t stamp = ++f->d->stamp;
    int32_t count = (int32_t)f->b->cells.count, background = f->d->background;
    float usual_pause = f->d->pause, staying = 0;
    for (int32_t i = 0; i < count; i++) {
        const cell *old = &cells[i];
        bool begun = old->label != NO_LABEL, inserted = old->kind == MOVE_INSERT;
        const chain *c = &ev.chains[begun ? (size_t)old->label : labels];
        float leaving = phases_dot(&old->mass, &c->leave), stray = old->stray;
        float pausing = leaving * pause_after(old, usual_pause, background);
        float onward = leaving - pausing;
        age_cell(old, c, begun ? ev.emission[old->label] : 0, &aged[i]);
        aged[i].stray = inserted ? 1 : stray * ev.stray_decay;
        staying += aged[i].total;

        int32_t *bucket = bucket_of(buckets, mask, old->state, old->label);
        links[i] = (cell_link){*bucket, -1, 0};
        *bucket = i;

        pools[pool_count] = (pool){.state = old->state};
        pool *p = &pools[state_number(old->state, stamp, &pool_count)];
        p->onward += onward;
        p->pausing += pausing;
        p->inserted += inserted ? onward : 0;
        p->stray += leaving * stray;
        p->onward_cell = pick(onward > p->top_onward, i, p->onward_cell);
        p->top_onward = MAX(onward, p->top_onward);
        p->pausing_cell = pick(pausing > p->top_pausing, i, p->pausing_cell);
        p->top_pausing = MAX(pausing, p->top_pausing);
    }
    f->s->cells.count = (size_t)count;
    f->s->pools.count = (size_t)pool_count;
    return staying;
}

/* One more pool holds all that begins a new activity, after finishing the old one or not. */
static void pool_restarts(frame *f) {
    pool fresh = {.state = f->start, .restart = true};
    float restart = (float)f->d->settings.restart, abandon = ABANDON_SHARE * f->escape;
    size_t actions = f->d->labels - (f->d->background >= 0);
    for (const pool *p = f->s->pools.at; p < f->s->pools.at + f->s->pools.count; p++) {
        if (p->state == fresh.state)
            continue;
        /* Where the grammar allows every action, it needs no help to go on. */
        float end = (float)p->state->end;
        float quitting = p->state->options >= actions ? 0 : abandon * (1 - end);
        float share = restart * end + quitting;
        fresh.onward += p->onward * share;
        fresh.stray += p->onward * quitting;
        if (p->top_onward * share > fresh.top_onward) {
            fresh.top_onward = p->top_onward * share;
            fresh.onward_cell = p->onward_cell;
        }
    }
    f->s->pools.at[f->s->pools.count++] = fresh;
}

/* Labels by falling gain, to a quarter octave, so that a pool can stop at the first too weak. */
static void rank_labels(frame *f) {
    float *gain = f->s->gain;
    ranked *order = f->s->order;
    int32_t starts[BINS] = {0}, labels = (int32_t)f->d->labels;
    int low = BINS, high = 0;
    for (int32_t k = 0; k < labels; k++) {
        int bin = bin_of(gain[k] = f->ev->emission[k] * f->ev->promise[k]);
        starts[bin]++;
        low = MIN(low, bin);
        high = MAX(high, bin);
    }
    for (int32_t bin = high, before = 0; bin >= low; bin--) {
        int32_t inside = starts[bin];
        starts[bin] = before;
        before += inside;
    }
    for (int32_t k = 0; k < labels; k++)
        order[starts[bin_of(gain[k])]++] = (ranked){gain[k], k};
}

/* Writes a candidate, and returns the place for the next: the same one, if this is too weak. */
static inline candidate *consider(candidate *at, float threshold, int32_t from, ranked to, int move,
                                  float inflow) {
    float priority = inflow * to.gain;
    *at = (candidate){inflow, priority, from, (int16_t)to.label, (uint16_t)move};
    return at + (priority > threshold);
}

static candidate *consider_escapes(frame *f, candidate *at, int32_t from, ranked to) {
    const pool *p = &f->s->pools.at[from];
    if (to.label == f->d->background)
        return at;
    float escaping = p->onward * f->escape;
    if (!p->restart && to.label != f->b->cells.at[p->onward_cell].label)
        at = consider(at, f->threshold, from, to, MOVE_INSERT,
                      escaping * INSERT_SHARE / (float)f->d->labels);
    float skipping =
        escaping * (p->state == f->start ? 1 : SKIP_SHARE) + p->inserted * substitution;
    if (skipping * to.gain <= 16 * f->threshold)
        return at;
    const detours *d = p->state->note
                           ? p->state->note
                           : detours_from(f->d->states, p->state, f->d->labels, f->d->rare);
    f->failed |= !d;
    return d ? consider(at, f->threshold, from, to, MOVE_SKIP | p->restart * MOVE_RESTART,
                        skipping * d->to[to.label].weight)
             : at;
}

static void consider_pools(frame *f) {
    scratch *s = f->s;
    const float threshold = f->threshold, following = 1 - f->escape;
    const double rare = f->d->rare;
    const int32_t background = f->d->background, pools = (int32_t)s->pools.count;
    const ranked pause = {background < 0 ? 0 : s->gain[background], background};
    const size_t most = 3 * f->d->labels + 1; /* a step, an insertion and a skip each; a pause */
    s->candidates.count = 0;
    for (int32_t from = 0; from < pools && !f->failed; from++) {
        if (!array_reserve(&s->candidates, s->candidates.count + most)) {
            f->failed = true;
            return;
        }
        const pool *p = &s->pools.at[from];
        const double *law = p->state->law;
        float onward = p->onward * following;
        int move = MOVE_STEP | p->restart * MOVE_RESTART;
        candidate *at = consider(s->candidates.at + s->candidates.count, threshold, from, pause,
                                 MOVE_PAUSE, p->pausing);
        for (const ranked *to = s->order; onward * to->gain > threshold; to++) {
            at = consider(at, threshold, from, *to, move, onward * (float)law[to->label]);
            if (law[to->label] < rare)
                at = consider_escapes(f, at, from, *to);
        }
        s->candidates.count = (size_t)(at - s->candidates.at);
    }
}

static state *destination(engine *e, state *from, const candidate *c) {
    if ((c->move & MOVE_KIND) == MOVE_SKIP) {
        from = detour_state(from->note, c->label);
    } else if ((c->move & MOVE_KIND) != MOVE_STEP) {
        return from;
    }
    return from->next[c->label] ? from->next[c->label] : state_advance(e, from, c->label);
}

/* Its tokens are left for record_entry(). Zeroing a whole cell is a slow string instruction. */
static void begin_cell(cell *c, state *st, int16_t label, int kind) {
    c->mass = c->best = (phases){0};
    c->state = st;
    c->total = c->stray = 0;
    c->label = label;
    c->kind = (uint8_t)kind;
}

/* Only the best candidates are worth a grammar state, which may have to be built. */
static void enter_best(frame *f, size_t limit) {
    const candidate *candidates = f->s->candidates.at;
    const float *emission = f->ev->emission;
    cell *cells = f->s->cells.at;
    cell_link *links = f->s->links.at;
    const pool *pools = f->s->pools.at;
    int32_t *buckets = f->s->buckets.at;
    size_t mask = f->s->buckets.count - 1;
    int32_t count = (int32_t)f->s->candidates.count, cell_count = (int32_t)f->s->cells.count;
    bool crowded = (size_t)count > limit;
    quota q = quota_find(&candidates->priority, sizeof *candidates, (size_t)count, limit);
    for (int32_t index = 0; index < count; index++) {
        const candidate c = candidates[index];
        if (crowded && !quota_admit(&q, c.priority))
            continue;
        const pool *from = &pools[c.pool];
        state *to = destination(f->d->states, from->state, &c);
        if (!to)
            continue;
        int move = c.move & MOVE_KIND, kind = move == MOVE_SKIP ? MOVE_STEP : move;
        int32_t *bucket = bucket_of(buckets, mask, to, c.label), i = *bucket;
        while (i >= 0 &&
               (cells[i].state != to || cells[i].label != c.label || cells[i].kind != kind))
            i = links[i].sibling;
        if (i < 0) {
            i = cell_count++;
            begin_cell(&cells[i], to, c.label, kind);
            links[i] = (cell_link){*bucket, index, 0};
            *bucket = i;
        }
        cell *target = &cells[i];
        float mass = c.inflow * emission[c.label];
        float stray = move == MOVE_SKIP || move == MOVE_INSERT
                          ? 1
                          : from->stray / (from->onward + from->pausing);
        target->total += mass;
        target->stray += (stray - target->stray) * mass / target->total;
        target->mass.at[0] += mass;
        links[i].entered_by = pick(mass > target->best.at[0], index, links[i].entered_by);
        target->best.at[0] = MAX(mass, target->best.at[0]);
    }
    f->s->cells.count = (size_t)cell_count;
}

static void record_entry(const frame *f, beam *b, cell *c, const candidate *by, bool is_new) {
    const pool *p = &f->s->pools.at[by->pool];
    const cell *from = &b->cells.at[pick(by->move == MOVE_PAUSE, p->pausing_cell, p->onward_cell)];
    int32_t token = (int32_t)b->records.count++;
    b->records.at[token] = (record){f->ev->frame, cell_token(from, &chain_of(f, from)->leave),
                                    by->label, (uint8_t)by->move};
    c->token.at[0] = token;
    for (int block = 0; is_new && block < BLOCKS; block++)
        c->token.block[block] = (ints){token, token, token, token};
}

/* Flushing what is tiny keeps denormal numbers, which are slow, out of the cells. */
static void rescale(const cell *restrict c, float factor, cell *restrict out) {
    for (int b = 0; b < BLOCKS; b++) {
        floats mass = c->mass.block[b] * factor, best = c->best.block[b] * factor;
        out->mass.block[b] = (floats)((ints)mass & (mass > 1e-25F));
        out->best.block[b] = (floats)((ints)best & (best > 1e-30F));
    }
    out->token = c->token;
    out->state = c->state;
    out->label = c->label;
    out->kind = c->kind;
    out->total = c->total * factor;
    out->stray = c->stray > 1e-6F ? c->stray : 0;
}

static float keep_best(frame *f, beam *b) {
    cell *cells = f->s->cells.at, *out = b->cells.at;
    cell_link *links = f->s->links.at;
    const float *promise = f->ev->promise;
    size_t count = f->s->cells.count, kept = 0;
    float likelihood = 0, total = 0;
    for (size_t i = 0; i < count; i++)
        likelihood += cells[i].total;
    for (size_t i = 0; i < count; i++)
        links[i].priority =
            cells[i].total > 0 ? cells[i].total / likelihood * promise[cells[i].label] : 0;
    quota q = quota_find(&links->priority, sizeof *links, count, f->width);
    for (size_t i = 0; i < count; i++) {
        if (links[i].priority <= least_priority ||
            (count > f->width && !quota_admit(&q, links[i].priority)))
            continue;
        if (links[i].entered_by >= 0)
            record_entry(f, b, &cells[i], &f->s->candidates.at[links[i].entered_by],
                         i >= b->cells.count);
        total += cells[i].total;
        links[kept++].sibling = (int32_t)i;
    }
    if (!kept)
        return 0;
    b->cut = quota_floor(q);
    for (size_t i = 0; i < kept; i++)
        rescale(&cells[links[i].sibling], 1 / total, &out[i]);
    b->cells.count = kept;
    return likelihood;
}

/* Highly ambiguous states are costly to advance, so the beam narrows while it holds many. */
static size_t affordable_beam(const gep_decoder *d, const beam *b) {
    size_t breadth = 0, free_breadth = FREE_BREADTH * b->cells.count;
    for (size_t i = 0; i < b->cells.count; i++)
        breadth += b->cells.at[i].state->breadth;
    return breadth <= free_breadth
               ? d->beam
               : MAX(d->beam * free_breadth / breadth, MIN(d->beam, (size_t)LEAST_BEAM));
}

bool advance_merged(gep_decoder *d, beam *b, const evidence *ev, float *likelihood) {
    scratch *s = &d->scratch;
    size_t width = affordable_beam(d, b), entering = 2 * width, most = b->cells.count + entering;
    size_t buckets = 64;
    while (buckets < 2 * most)
        buckets *= 2;
    if (!array_reserve(&s->cells, most) || !array_reserve(&s->links, most) ||
        !array_reserve(&s->pools, b->cells.count + 1) || !array_reserve(&s->buckets, buckets))
        return false;
    memset(s->buckets.at, -1, buckets * sizeof *s->buckets.at);
    s->buckets.count = buckets;
    frame f = {d, s, b, ev, engine_start(d->states), width, (float)d->settings.escape, 0, false};
    /* What stays keeps the threshold in scale when the frame is a surprise. */
    float staying = stay(&f);
    f.threshold = MAX(MAX(b->cut / 2, least_priority) * staying, 1e-30F);
    pool_restarts(&f);
    rank_labels(&f);
    consider_pools(&f);
    if (!f.failed)
        enter_best(&f, entering);
    size_t kept = MIN(s->cells.count, width);
    if (engine_failed(d->states) || f.failed || !array_reserve(&b->cells, kept) ||
        !array_reserve(&b->records, b->records.count + kept))
        return false;
    *likelihood = keep_best(&f, b);
    return true;
}
