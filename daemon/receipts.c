#include "daemon/receipts.h"

/* A receipt is repeated, since a sender may miss a heartbeat while it connects. */
enum { MAX_RECEIPTS = 16384, REPEATS = 3 };

typedef struct receipt {
    ticket latest;
    int age;
} receipt;

static uint64_t hash_of(const ticket *t) {
    return hash_bytes(t->sender, strlen(t->sender));
}

static bool has_sender(const void *object, const void *key) {
    return strcmp(((const receipt *)object)->latest.sender, key) == 0;
}

void receipts_note(receipt_book *b, const ticket *t) {
    receipt *r = table_find(&b->by_sender, hash_of(t), has_sender, t->sender);
    if (!r) {
        if (b->all.count == MAX_RECEIPTS || !array_reserve(&b->all, b->all.count + 1) ||
            !(r = NEW(receipt, 1)) || !table_add(&b->by_sender, hash_of(t), r)) {
            free(r);
            return;
        }
        b->all.at[b->all.count++] = r;
    }
    *r = (receipt){.latest = *t};
}

void receipts_put(const receipt_book *b, text *out) {
    put_map(out, b->all.count);
    for (size_t i = 0; i < b->all.count; i++)
        put_key_int(out, b->all.at[i]->latest.sender, b->all.at[i]->latest.number);
}

void receipts_age(receipt_book *b) {
    for (size_t i = b->all.count; i-- > 0;) {
        receipt *r = b->all.at[i];
        if (++r->age < REPEATS)
            continue;
        table_remove(&b->by_sender, hash_of(&r->latest), r);
        b->all.at[i] = b->all.at[--b->all.count];
        free(r);
    }
}

void receipts_free(receipt_book *b) {
    while (b->all.count)
        receipts_age(b);
    array_free(&b->all);
    table_free(&b->by_sender);
}
