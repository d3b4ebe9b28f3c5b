/* Eq. 7 with durations, background and escapes, on cells that merge prefixes with one future. */
#include "decode/advance.h"

#include "decode/detour.h"

#include <string.h>

/* A skip just after an inserted step is a substitution, and is cheap. */
static const float substitution = 0.2F;

/* Pruning ranks by mass times promise. A label that the classifier has just turned to starts with
 * little mass, and would otherwise never get into a full beam. */
static const float least_priority = 1e-9F;

enum { FREE_BREADTH = 16, LEAST_BEAM = 12 };

/* Bins a quarter of an octave wide, from 2^-31 up, serve for selection without a sort. */
enum { BINS = 128, LOWEST_BIN = (127 - 31) * 4 };

typedef struct {
    gep_decoder *d;
    scratch *s;
    const beam *b;
    const evidence *ev;
    size_t width;
    float threshold;
    bool failed;
} frame;

static int bin_of(float priority) {
    int32_t bits = 0;
    memcpy(&bits, &priority, sizeof bits);
    return MIN(MAX((bits >> 21) - LOWEST_BIN, 0), BINS - 1);
}

static float bin_floor(int bin) {
    int32_t bits = (bin + LOWEST_BIN) << 21;
    float priority = 0;
    memcpy(&priority, &bits, sizeof priority);
    return priority;
}

/* Keeps all above `bin`, and the first `room` in it. */
typedef struct {
    int bin;
    size_t room;
} quota;

static quota find_quota(const uint32_t counts[BINS], size_t limit) {
    quota q = {BINS - 1, limit};
    for (; q.bin > 0 && counts[q.bin] < q.room; q.bin--)
        q.room -= counts[q.bin];
    return q;
}

static bool admit(quota *q, float priority) {
    int bin = bin_of(priority);
    bool last = bin == q->bin && q->room;
    q->room -= last;
    return bin > q->bin || last;
}

static pool *add_pool(scratch *s, state *st) {
    s->pools.at[s->pools.count] = (pool){.state = st, .first_cell = -1};
    return &s->pools.at[s->pools.count++];
}

static pool *pool_of(frame *f, state *st) {
    if (st->stamp == f->d->stamp)
        return &f->s->pools.at[st->index];
    st->stamp = f->d->stamp;
    st->index = (int32_t)f->s->pools.count;
    return add_pool(f->s, st);
}

static int32_t key_of(int32_t label, int kind) {
    return label * (MOVE_KIND + 1) + kind;
}

static const chain *chain_of(const frame *f, const cell *c) {
    return &f->ev->chains[c->label == NO_LABEL ? f->d->labels : (size_t)c->label];
}

static void age_cell(const cell *old, const chain *c, float emission, cell *out) {
    *out = *old;
    out->mass = phases_step(old->mass, c);
    for (int b = 0; b < BLOCKS; b++) {
        floats stayed = old->best.block[b] * c->stay.block[b];
        floats arrived = SHIFTED(old->best, b) * c->arrive.block[b];
        ints moves = arrived > stayed;
        out->best.block[b] = (floats)choose(moves, (ints)arrived, (ints)stayed) * emission;
        out->token.block[b] = choose(moves, SHIFTED(old->token, b), old->token.block[b]);
        out->mass.block[b] *= emission;
    }
    out->total = phases_sum(&out->mass);
}

/* Before the first action and after the last, background is likely however rare it is between. */
static float pause_after(const gep_decoder *d, const cell *c) {
    if (d->pause == 0 || c->label == d->background)
        return 0;
    return c->label == NO_LABEL ? 0.5F : MAX(d->pause, 0.5F * (float)c->state->end);
}

/* Ages every cell, and gathers what leaves it in its state's pool. */
static void stay(frame *f) {
    scratch *s = f->s;
    for (int32_t i = 0; (size_t)i < f->b->cells.count; i++) {
        const cell *old = &f->b->cells.at[i];
        const chain *c = chain_of(f, old);
        bool begun = old->label != NO_LABEL;
        age_cell(old, c, begun ? f->ev->emission[old->label] : 0, &s->cells.at[i]);
        s->cells.at[i].stray = old->kind == MOVE_INSERT ? 1 : old->stray * f->ev->stray_decay;

        pool *p = pool_of(f, old->state);
        s->links.at[i] = (cell_link){p->first_cell, key_of(old->label, old->kind), -1, 0};
        p->first_cell = i;
        float pause = pause_after(f->d, old);
        float leaving = phases_dot(&old->mass, &c->leave);
        float pausing = leaving * pause, onward = leaving - pausing;
        p->onward += onward;
        p->pausing += pausing;
        p->inserted += old->kind == MOVE_INSERT ? onward : 0;
        p->stray += leaving * old->stray;
        p->onward_cell = onward > p->top_onward ? i : p->onward_cell;
        p->top_onward = MAX(onward, p->top_onward);
        p->pausing_cell = pausing > p->top_pausing ? i : p->pausing_cell;
        p->top_pausing = MAX(pausing, p->top_pausing);
    }
    s->cells.count = f->b->cells.count;
}

/* One more pool holds all that begins a new activity, after finishing the old one or not. */
static void pool_restarts(frame *f) {
    size_t count = f->s->pools.count;
    pool *fresh = add_pool(f->s, engine_start(f->d->states));
    fresh->restart = true;
    float restart = (float)f->d->settings.restart,
          abandon = ABANDON_SHARE * (float)f->d->settings.escape;
    for (const pool *p = f->s->pools.at; p < f->s->pools.at + count; p++) {
        if (p->state == fresh->state)
            continue;
        /* Where the grammar allows every action, it needs no help to go on. */
        bool open = p->state->options + (f->d->background >= 0) >= f->d->labels;
        float end = (float)p->state->end, quitting = open ? 0 : abandon * (1 - end);
        float share = restart * end + quitting;
        fresh->onward += p->onward * share;
        fresh->stray += p->onward * quitting;
        if (p->top_onward * share > fresh->top_onward) {
            fresh->top_onward = p->top_onward * share;
            fresh->onward_cell = p->onward_cell;
        }
    }
}

/* Labels by falling gain, to a quarter octave, so that a pool can stop at the first too weak. */
static void rank_labels(frame *f) {
    scratch *s = f->s;
    uint32_t starts[BINS + 1] = {0};
    for (size_t k = 0; k < f->d->labels; k++) {
        s->gain[k] = f->ev->emission[k] * f->ev->promise[k];
        starts[BINS - bin_of(s->gain[k])]++;
    }
    for (int bin = 1; bin <= BINS; bin++)
        starts[bin] += starts[bin - 1];
    for (size_t k = 0; k < f->d->labels; k++)
        s->order[starts[BINS - 1 - bin_of(s->gain[k])]++] = (int32_t)k;
}

static inline void consider(frame *f, int32_t from, int32_t label, int move, float inflow) {
    float priority = inflow * f->s->gain[label];
    f->s->candidates.at[f->s->candidates.count] =
        (candidate){inflow, priority, from, (int16_t)label, (uint8_t)move};
    f->s->candidates.count += priority > f->threshold;
}

static void consider_escapes(frame *f, int32_t from, int32_t label, float skipping) {
    const pool *p = &f->s->pools.at[from];
    float escape = (float)f->d->settings.escape;
    if (label == f->d->background)
        return;
    if (!p->restart && label != f->b->cells.at[p->onward_cell].label)
        consider(f, from, label, MOVE_INSERT,
                 p->onward * escape * INSERT_SHARE / (float)f->d->labels);
    if (skipping * f->s->gain[label] <= 16 * f->threshold)
        return;
    const detours *d = detours_from(f->d->states, p->state, f->d->labels, f->d->rare);
    f->failed |= !d;
    if (d)
        consider(f, from, label, MOVE_SKIP | p->restart * MOVE_RESTART,
                 skipping * d->to[label].weight);
}

static void consider_pool(frame *f, int32_t from) {
    scratch *s = f->s;
    const pool *p = &s->pools.at[from];
    if (!array_reserve(&s->candidates, s->candidates.count + 2 * f->d->labels + 2)) {
        f->failed = true;
        return;
    }
    if (p->pausing > 0)
        consider(f, from, f->d->background, MOVE_PAUSE, p->pausing);
    float escape = (float)f->d->settings.escape, onward = p->onward * (1 - escape);
    float skipping =
        p->onward * escape * (p->state == engine_start(f->d->states) ? 1 : SKIP_SHARE) +
        p->inserted * substitution;
    for (size_t i = 0; i < f->d->labels && onward * s->gain[s->order[i]] > f->threshold; i++) {
        int32_t label = s->order[i];
        double law = p->state->law[label];
        consider(f, from, label, MOVE_STEP | p->restart * MOVE_RESTART, onward * (float)law);
        if (law < f->d->rare)
            consider_escapes(f, from, label, skipping);
    }
}

static state *destination(frame *f, const candidate *c) {
    state *from = f->s->pools.at[c->pool].state;
    if ((c->move & MOVE_KIND) == MOVE_SKIP) {
        from = detour_state(from->note, c->label);
    } else if ((c->move & MOVE_KIND) != MOVE_STEP) {
        return from;
    }
    return from->next[c->label] ? from->next[c->label]
                                : state_advance(f->d->states, from, c->label);
}

static void enter(frame *f, int32_t index) {
    scratch *s = f->s;
    const candidate *c = &s->candidates.at[index];
    state *to = destination(f, c);
    if (!to)
        return;
    int move = c->move & MOVE_KIND, kind = move == MOVE_SKIP ? MOVE_STEP : move;
    pool *home = pool_of(f, to);
    int32_t i = home->first_cell;
    while (i >= 0 && s->links.at[i].key != key_of(c->label, kind))
        i = s->links.at[i].sibling;
    if (i < 0) {
        i = (int32_t)s->cells.count++;
        s->cells.at[i] = (cell){.state = to, .label = c->label, .kind = (uint8_t)kind};
        s->links.at[i] = (cell_link){home->first_cell, key_of(c->label, kind), index, 0};
        home->first_cell = i;
    }
    const pool *from = &s->pools.at[c->pool];
    cell *target = &s->cells.at[i];
    float mass = c->inflow * f->ev->emission[c->label];
    float stray =
        move == MOVE_SKIP || move == MOVE_INSERT ? 1 : from->stray / (from->onward + from->pausing);
    target->total += mass;
    target->stray += (stray - target->stray) * mass / target->total;
    target->mass.at[0] += mass;
    if (mass > target->best.at[0]) {
        target->best.at[0] = mass;
        s->links.at[i].entered_by = index;
    }
}

/* Only the best candidates are worth a grammar state, which may have to be built. */
static void enter_best(frame *f, size_t limit) {
    const scratch *s = f->s;
    uint32_t counts[BINS] = {0};
    for (size_t i = 0; i < s->candidates.count; i++)
        counts[bin_of(s->candidates.at[i].priority)]++;
    quota q = find_quota(counts, limit);
    for (size_t i = 0; i < s->candidates.count; i++)
        if (admit(&q, s->candidates.at[i].priority))
            enter(f, (int32_t)i);
}

static void record_entry(const frame *f, beam *b, cell *c, const candidate *by, bool is_new) {
    const pool *p = &f->s->pools.at[by->pool];
    const cell *from = &b->cells.at[by->move == MOVE_PAUSE ? p->pausing_cell : p->onward_cell];
    int32_t token = (int32_t)b->records.count++;
    b->records.at[token] =
        (record){f->ev->frame, cell_token(from, &chain_of(f, from)->leave), by->label, by->move};
    for (int i = 0; i < (is_new ? PHASES : 1); i++)
        c->token.at[i] = token;
}

/* Flushing what is tiny keeps denormal numbers, which are slow, out of the cells. */
static void rescale(const cell *c, float factor, cell *out) {
    *out = *c;
    out->total *= factor;
    for (int b = 0; b < BLOCKS; b++) {
        floats mass = c->mass.block[b] * factor, best = c->best.block[b] * factor;
        out->mass.block[b] = (floats)((ints)mass & (mass > 1e-25F));
        out->best.block[b] = (floats)((ints)best & (best > 1e-30F));
    }
    out->stray = c->stray > 1e-6F ? c->stray : 0;
}

static float keep_best(frame *f, beam *b) {
    scratch *s = f->s;
    uint32_t counts[BINS] = {0};
    float likelihood = 0, total = 0;
    for (size_t i = 0; i < s->cells.count; i++)
        likelihood += s->cells.at[i].total;
    for (size_t i = 0; i < s->cells.count; i++) {
        const cell *c = &s->cells.at[i];
        s->links.at[i].priority =
            c->total > 0 ? c->total / likelihood * f->ev->promise[c->label] : 0;
        counts[bin_of(s->links.at[i].priority)]++;
    }
    quota q = find_quota(counts, f->width);
    b->cut = q.bin ? bin_floor(q.bin) : 0;
    size_t kept = 0;
    for (size_t i = 0; i < s->cells.count; i++) {
        cell_link link = s->links.at[i];
        if (link.priority <= least_priority || !admit(&q, link.priority))
            continue;
        if (link.entered_by >= 0)
            record_entry(f, b, &s->cells.at[i], &s->candidates.at[link.entered_by],
                         i >= b->cells.count);
        total += s->cells.at[i].total;
        s->links.at[kept++].sibling = (int32_t)i;
    }
    for (size_t i = 0; i < kept; i++)
        rescale(&s->cells.at[s->links.at[i].sibling], 1 / total, &b->cells.at[i]);
    b->cells.count = kept;
    return likelihood;
}

/* Roughly the frame's likelihood. It keeps the threshold in scale when the frame is a surprise. */
static float staying_mass(const frame *f) {
    float sum = 0;
    for (size_t i = 0; i < f->s->cells.count; i++)
        sum += f->s->cells.at[i].total;
    return sum;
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
    if (!array_reserve(&s->cells, most) || !array_reserve(&s->links, most) ||
        !array_reserve(&s->pools, most + 1))
        return false;
    frame f = {d, s, b, ev, width, 0, false};
    d->stamp++;
    s->pools.count = s->candidates.count = 0;
    stay(&f);
    pool_restarts(&f);
    rank_labels(&f);
    f.threshold = MAX(MAX(b->cut / 2, least_priority) * staying_mass(&f), 1e-30F);
    for (int32_t i = 0, count = (int32_t)s->pools.count; i < count && !f.failed; i++)
        consider_pool(&f, i);
    if (!f.failed)
        enter_best(&f, entering);
    size_t kept = MIN(s->cells.count, width);
    if (engine_failed(d->states) || f.failed || !array_reserve(&b->cells, kept) ||
        !array_reserve(&b->records, b->records.count + kept))
        return false;
    *likelihood = keep_best(&f, b);
    return true;
}
