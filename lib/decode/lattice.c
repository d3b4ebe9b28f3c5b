#include "decode/lattice.h"

#include "decode/advance.h"
#include "decode/detour.h"

#include <math.h>

/* No detector is so sure that the grammar has no say. */
static const double greatest_likelihood = 0.99, least_share = 1e-20;

/* A cell that takes the detection keeps its token until it is sure to survive. */
typedef struct {
    cell cell;
    double weight, greatest;
    int64_t start;
    int move; /* -1 if it passed the detection over */
} option;

typedef struct {
    gep_decoder *d;
    sighting seen;
    int64_t oldest;
    ARRAY(option) options;
    bool failed;
} lattice;

static void offer(lattice *l, const cell *from, state *to, int move, double weight) {
    option o = {*from, weight * from->total, weight * from->total, MAX(l->seen.start, from->high),
                move};
    if (!to || !(o.weight > 0))
        return;
    o.cell.state = to;
    if (move >= 0) {
        bool regular = (move & MOVE_KIND) == MOVE_STEP;
        o.cell.high = l->seen.end;
        o.cell.taken = (int16_t)l->seen.label;
        o.cell.stray = regular ? from->stray / 3 : 1;
    }
    for (option *twin = l->options.at; twin < array_end(&l->options); twin++)
        if (twin->cell.state == to &&
            ((twin->cell.high == o.cell.high && twin->cell.taken == o.cell.taken) ||
             MAX(twin->cell.high, o.cell.high) < l->oldest)) {
            double sum = twin->weight + o.weight;
            *twin = o.greatest > twin->greatest ? o : *twin;
            twin->weight = sum;
            return;
        }
    l->failed |= !array_push(&l->options, o);
}

static void offer_steps(lattice *l, const cell *from, state *at, int restart, double weight) {
    gep_decoder *d = l->d;
    int32_t label = l->seen.label;
    double escape = d->settings.plain ? 0 : d->settings.escape;
    offer(l, from, state_advance(d->states, at, label), MOVE_STEP | restart,
          weight * (1 - escape) * at->law[label]);
    if (escape == 0 || at->law[label] >= d->rare)
        return;
    if (!restart)
        offer(l, from, at, MOVE_INSERT, weight * escape * INSERT_SHARE / (double)d->labels);
    const detours *found = detours_from(d->states, at, d->labels, d->rare);
    l->failed |= !found;
    if (found && found->to[label].weight > 0)
        offer(l, from, state_advance(d->states, detour_state(found, label), label),
              MOVE_SKIP | restart,
              weight * escape * (at == engine_start(d->states) ? 1 : SKIP_SHARE) *
                  found->to[label].weight);
}

/* The detector's odds assume that all labels are equally likely. Taking a detection puts the
 * grammar's probability in the place of that 1 / labels; passing it over has weight 1. */
static void offer_all(lattice *l, const cell *from, double tolerance) {
    const gep_decoder *d = l->d;
    double p = fmin(l->seen.p, greatest_likelihood), overlap = (double)(from->high - l->seen.start);
    double weight = p / (1 - p) * (double)d->labels;
    offer(l, from, from->state, -1, 1);
    if (overlap > 0)
        weight *= tolerance > 0 && l->seen.end > from->high ? exp(-pow(overlap / tolerance, 2)) : 0;
    if (weight == 0 || l->seen.label == d->background)
        return;
    offer_steps(l, from, from->state, 0, weight);
    double end = from->state->end;
    if (!d->settings.plain && from->state != engine_start(d->states))
        offer_steps(
            l, from, engine_start(d->states), MOVE_RESTART,
            weight * (d->settings.restart * end + ABANDON_SHARE * d->settings.escape * (1 - end)));
}

static int by_falling_weight(const void *a, const void *b) {
    return ORDER(((const option *)b)->weight, ((const option *)a)->weight);
}

static void keep(const lattice *l, beam *b) {
    double total = 0;
    for (size_t i = 0; i < l->options.count; i++)
        total += l->options.at[i].weight;
    b->cells.count = 0;
    for (const option *o = l->options.at;
         o < array_end(&l->options) && o->weight > least_share * total; o++) {
        cell *c = &b->cells.at[b->cells.count++];
        *c = o->cell;
        c->total = c->mass.at[0] = (float)(o->weight / total);
        if (o->move < 0)
            continue;
        int32_t token = (int32_t)b->records.count + 1;
        b->records.at[b->records.count++] =
            (record){o->start, c->token.at[0], c->taken, (uint8_t)o->move};
        b->records.at[b->records.count++] = (record){c->high, token - 1, c->label, MOVE_PAUSE};
        for (int phase = 0; phase < PHASES; phase++)
            c->token.at[phase] = token;
    }
}

bool lattice_advance(gep_decoder *d, beam *b, sighting seen, double overlap, int64_t oldest) {
    lattice l = {.d = d, .seen = seen, .oldest = oldest};
    for (size_t i = 0; i < b->cells.count; i++)
        offer_all(&l, &b->cells.at[i], overlap);
    array_sort(&l.options, by_falling_weight);
    bool full = l.options.count > d->beam;
    l.options.count = MIN(l.options.count, d->beam);
    bool ok = !engine_failed(d->states) && !l.failed && array_reserve(&b->cells, l.options.count) &&
              array_reserve(&b->records, b->records.count + 2 * l.options.count);
    if (ok) {
        keep(&l, b);
        b->pruned |= full && d->settings.plain;
    }
    array_free(&l.options);
    return ok;
}
