#include "daemon/receipts.h"

/* A receipt is repeated, since a sender may miss a heartbeat while it connects. */
enum { MAX_RECEIPTS = 16384, REPEATS = 3 };

/* The first of a sender's tickets that waits for a round. */
typedef struct {
    uint64_t round;
    int64_t number;
} deferral;

typedef struct receipt {
    ticket latest;
    deferral earlier, later;
    int age;
} receipt;

static uint64_t hash_of(const ticket *t) {
    return hash_bytes(t->sender, strlen(t->sender));
}

static bool has_sender(const void *object, const void *key) {
    return strcmp(((const receipt *)object)->latest.sender, key) == 0;
}

static receipt *note(receipt_book *b, const ticket *t) {
    receipt *r = table_find(&b->by_sender, hash_of(t), has_sender, t->sender);
    if (!r) {
        if (b->all.count == MAX_RECEIPTS || !array_reserve(&b->all, b->all.count + 1) ||
            !(r = NEW(receipt, 1)) || !table_add(&b->by_sender, hash_of(t), r)) {
            free(r);
            return NULL;
        }
        b->all.at[b->all.count++] = r;
    }
    r->latest = *t;
    r->age = 0;
    return r;
}

void receipts_note(receipt_book *b, const ticket *t) {
    note(b, t);
}

void receipts_defer(receipt_book *b, const ticket *t, uint64_t round) {
    receipt *r = note(b, t);
    if (!r || r->later.round == round)
        return;
    r->earlier = r->later;
    r->later = (deferral){round, t->number};
}

void receipts_release(receipt_book *b, uint64_t round) {
    b->released = round;
}

static int64_t confirmed_number(const receipt_book *b, const receipt *r) {
    if (r->earlier.round > b->released)
        return r->earlier.number - 1;
    if (r->later.round > b->released)
        return r->later.number - 1;
    return r->latest.number;
}

void receipts_put(const receipt_book *b, text *out) {
    put_map(out, b->all.count);
    for (size_t i = 0; i < b->all.count; i++)
        put_key_int(out, b->all.at[i]->latest.sender, confirmed_number(b, b->all.at[i]));
}

void receipts_age(receipt_book *b) {
    for (size_t i = b->all.count; i-- > 0;) {
        receipt *r = b->all.at[i];
        if (r->later.round > b->released || ++r->age < REPEATS)
            continue;
        table_remove(&b->by_sender, hash_of(&r->latest), r);
        b->all.at[i] = b->all.at[--b->all.count];
        free(r);
    }
}

void receipts_free(receipt_book *b) {
    for (size_t i = 0; i < b->all.count; i++)
        free(b->all.at[i]);
    array_free(&b->all);
    table_free(&b->by_sender);
}
