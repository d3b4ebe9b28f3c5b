#include "decode/beam.h"

bool beam_reset(beam *b, state *s, record root) {
    b->cells.count = b->records.count = 0;
    b->cut = 0;
    root.parent = -1;
    cell only = {.state = s,
                 .high = root.start,
                 .taken = root.label,
                 .total = 1,
                 .label = root.label,
                 .kind = root.move & MOVE_KIND};
    only.mass.at[0] = 1;
    return array_push(&b->cells, only) && array_push(&b->records, root);
}

const cell *beam_best(const beam *b, int32_t label) {
    const cell *best = NULL, *end = array_end(&b->cells);
    float most = -1;
    for (const cell *c = b->cells.at; c < end; c++)
        if (c->total > most && (label == NO_LABEL || c->label == label)) {
            most = c->total;
            best = c;
        }
    return best;
}

bool beam_path(const beam *b, int32_t token, int_array *path) {
    size_t length = 0;
    for (int32_t r = token; r > 0; r = b->records.at[r].parent)
        length++;
    if (!array_reserve(path, length))
        return false;
    path->count = length;
    for (int32_t r = token; length > 0; r = b->records.at[r].parent)
        path->at[--length] = r;
    return true;
}

/* A phase with next to no mass would hold an old disagreement open for nothing. */
static void drop_faint_tokens(cell *c) {
    int32_t main = cell_token(c, NULL);
    for (int b = 0; b < BLOCKS; b++)
        c->token.block[b] = choose(c->mass.block[b] <= 1e-4F * c->total,
                                   (ints){main, main, main, main}, c->token.block[b]);
}

size_t beam_agreement(beam *b, const int_array *path, fate *fates) {
    fates[0].shared = 0;
    for (size_t r = 1, on = 0; r < b->records.count; r++)
        fates[r].shared = on < path->count && (size_t)path->at[on] == r
                              ? (int32_t)++on
                              : fates[b->records.at[r].parent].shared;
    int32_t agreed = (int32_t)path->count;
    for (cell *c = b->cells.at; c < array_end(&b->cells); c++) {
        drop_faint_tokens(c);
        for (int i = 0; i < PHASES; i++)
            agreed = MIN(agreed, fates[c->token.at[i]].shared);
    }
    return (size_t)agreed;
}

/* A record agrees if it took the committed steps, wherever it put their boundaries and pauses. It
 * is old if the new root stands for it. `target` holds the committed steps' records meanwhile. */
static int32_t judge(const beam *b, const int_array *path, size_t count, int64_t oldest,
                     fate *fates) {
    const record *records = b->records.at, *root = &records[count ? path->at[count - 1] : 0];
    int32_t steps = 0;
    for (size_t i = 0; i < count; i++)
        if (records[path->at[i]].move != MOVE_PAUSE)
            fates[++steps].target = path->at[i];
    fates[0] = (fate){.agrees = true, .old = true};
    for (size_t r = 1; r < b->records.count; r++) {
        const record *here = &records[r];
        fate *f = &fates[r];
        bool pause = here->move == MOVE_PAUSE;
        f->steps = fates[here->parent].steps + !pause;
        f->agrees = fates[here->parent].agrees;
        f->old = f->steps < steps || (f->steps == steps && (!pause || root->label == here->label ||
                                                            here->start < root->start));
        f->live = false;
        if (!f->old)
            f->agrees &= here->start >= MAX(root->start, oldest);
        else if (!pause)
            f->agrees &= here->label == records[fates[f->steps].target].label &&
                         here->move == records[fates[f->steps].target].move;
    }
    return steps;
}

/* Empties the phases that disagree. False if all do. */
static bool prune_cell(cell *c, const record *root, int32_t steps, fate *fates) {
    int32_t survivor = -1;
    bool dropped = false;
    for (int i = 0; i < PHASES; i++) {
        fate *f = &fates[c->token.at[i]];
        if (f->agrees && (!f->old || (f->steps == steps && c->label == root->label))) {
            f->live = true;
            survivor = c->token.at[i];
        } else {
            c->token.at[i] = -1;
            dropped = true;
        }
    }
    for (int i = 0; dropped && survivor >= 0 && i < PHASES; i++)
        if (c->token.at[i] < 0) {
            c->token.at[i] = survivor;
            c->mass.at[i] = c->best.at[i] = 0;
        }
    return survivor >= 0;
}

static void compact_records(beam *b, record root, fate *fates) {
    record *records = b->records.at;
    for (size_t r = b->records.count; r-- > 1;)
        fates[records[r].parent].live |= fates[r].live;
    records[0] = root;
    records[0].parent = -1;
    size_t kept = 1;
    for (size_t r = 1; r < b->records.count; r++) {
        fates[r].target = 0;
        if (fates[r].live && !fates[r].old) {
            records[kept] = records[r];
            records[kept].parent = fates[records[r].parent].target;
            fates[r].target = (int32_t)kept++;
        }
    }
    b->records.count = kept;
}

void beam_commit(beam *b, const int_array *path, size_t count, int64_t oldest, fate *fates) {
    record root = b->records.at[count ? path->at[count - 1] : 0];
    int32_t steps = judge(b, path, count, oldest, fates);
    size_t kept = 0;
    float total = 0;
    for (size_t i = 0; i < b->cells.count; i++) {
        cell *c = &b->cells.at[i];
        if (!prune_cell(c, &root, steps, fates))
            continue;
        total += c->total = phases_sum(&c->mass);
        if (kept++ != i)
            b->cells.at[kept - 1] = *c;
    }
    b->cells.count = kept;
    compact_records(b, root, fates);
    for (cell *c = b->cells.at; c < b->cells.at + kept; c++) {
        for (int i = 0; i < PHASES; i++)
            c->token.at[i] = fates[c->token.at[i]].target;
        for (int block = 0; block < BLOCKS; block++)
            c->mass.block[block] /= total;
        c->total /= total;
    }
}

void beam_free(beam *b) {
    array_free(&b->cells);
    array_free(&b->records);
}
