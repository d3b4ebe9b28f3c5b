/* Runs the beam over the observations, from the latest checkpoint that still holds. */
#include "check/alignment.h"

#include <assert.h>

/* Covers all that the moves depend on. */
static uint64_t hash_of(const performance *p, size_t first, size_t count) {
    uint64_t hash = (uint32_t)p->goal;
    for (size_t i = first; i < count; i++) {
        const observed *o = &p->at[i];
        uint32_t odds;
        memcpy(&odds, &o->odds, sizeof odds);
        hash = hash_mix(hash, (uint64_t)(uint32_t)o->label << 32 | odds);
        hash = hash_mix(hash, (uint64_t)o->ordinal << 8 | (uint64_t)o->kind << 1 | (o->start == 0));
    }
    return hash;
}

static bool holds(const alignment *al, const checkpoint *c, const performance *p) {
    return c->beam.all.count && c->count <= p->count &&
           c->hash == hash_of(p, al->settled, c->count);
}

static bool begin_at_base(const alignment *al, const aligner *a, beam *out) {
    node root = derivation_root(&a->plan);
    return beam_begin(out, al->base.count ? derivation_in(&al->base) : (derivation){&root, 1});
}

/* The beam is read before it is replaced, so it can be extended in place. */
static bool extend(aligner *a, const performance *p, size_t index, beam *b) {
    const observed *o = &p->at[index];
    if (observed_is_void(o))
        return true;
    return (observed_is_tell(o) ? extend_by_tell : extend_by_action)(a, b, p, index, b);
}

static bool save(alignment *al, const performance *p, size_t count, checkpoint *c) {
    c->count = count;
    c->hash = hash_of(p, al->settled, count);
    return beam_copy(&al->after[AFTER_ALL].beam, &c->beam);
}

static bool run_from_checkpoint(alignment *al, aligner *a, const performance *p, size_t stable) {
    checkpoint *all = &al->after[AFTER_ALL];
    const checkpoint *latest = NULL;
    for (const checkpoint *c = al->after; c <= all; c++)
        if (holds(al, c, p) && (!latest || c->count >= latest->count))
            latest = c;
    size_t first = latest ? latest->count : al->settled;
    bool ok = latest ? latest == all || beam_copy(&latest->beam, &all->beam)
                     : begin_at_base(al, a, &all->beam);
    for (size_t i = first; ok && i < p->count; i++) {
        if (i == stable)
            ok = save(al, p, i, &al->after[AFTER_STABLE]);
        else if (i > stable && i + 1 == p->count)
            ok = save(al, p, i, &al->after[AFTER_EARLIER]);
        ok = ok && extend(a, p, i, &all->beam);
    }
    all->count = p->count;
    all->hash = hash_of(p, al->settled, p->count);
    return ok;
}

const beam *alignment_follow(alignment *al, aligner *a, const performance *p, size_t stable) {
    assert(al->settled <= p->count && p->count - al->settled <= MAX_ALIGNED);
    if (run_from_checkpoint(al, a, p, MAX(stable, al->settled)))
        return &al->after[AFTER_ALL].beam;
    alignment_drop_checkpoints(al);
    return NULL;
}

bool alignment_beginning(alignment *al, aligner *a, const performance *p, size_t count, beam *out) {
    beam then = {0};
    bool ok = begin_at_base(al, a, &then);
    for (size_t i = al->settled; ok && i < count; i++)
        ok = extend(a, p, i, &then);
    for (uint32_t i = 0; i < then.all.count; i++)
        then.all.at[i].origin = i;
    ok = ok && beam_copy(&then, out);
    for (size_t i = count; ok && i < p->count; i++)
        ok = extend(a, p, i, out);
    if (ok) {
        then.all.at[0] = then.all.at[out->all.at[0].origin];
        then.all.count = 1;
        ok = beam_select(&then, 1, a->floor, out);
    }
    beam_free(&then);
    return ok;
}

void alignment_drop_checkpoints(alignment *al) {
    for (checkpoint *c = al->after; c < al->after + CHECKPOINTS; c++)
        c->beam.all.count = 0;
}

void alignment_free(alignment *al) {
    array_free(&al->base);
    for (checkpoint *c = al->after; c < al->after + CHECKPOINTS; c++)
        beam_free(&c->beam);
    *al = (alignment){0};
}
