#include "clients/c/outbox.h"

#include <stdio.h>

/* A message may itself be what breaks the connection, by being too large. */
enum { MAX_ATTEMPTS = 3 };

static void append(pending_list *list, pending_message *p) {
    p->next = NULL;
    *(list->first ? &list->last->next : &list->first) = p;
    list->last = p;
    list->count++;
}

static pending_message *take_first(pending_list *list) {
    pending_message *p = list->first;
    list->first = p->next;
    list->count--;
    return p;
}

static void prepend_all(pending_list *list, pending_list front) {
    if (!front.first)
        return;
    front.last->next = list->first;
    *list = (pending_list){front.first, list->first ? list->last : front.last,
                           front.count + list->count};
}

static void finish(outbox *o, pending_message *p, gep_fate fate) {
    o->fates[fate] += p->counted;
    text_free(&p->body);
    free(p);
}

static void put_ticket(const outbox *o, pending_message *p, size_t other_keys) {
    char words[MAX_SENDER_NAME + 24];
    (void)snprintf(words, sizeof words, "%s %lld", o->sender, (long long)p->number);
    text_clear(&p->body);
    put_map(&p->body, other_keys + 1);
    put_key_text(&p->body, "ticket", words);
}

static void classify(pending_message *p, const msgpack_object *body) {
    const msgpack_object *end = wire_find(body, "end"), *tell = wire_find(body, "tell");
    p->perishable = wire_find(body, "probs") || wire_find(body, "label") ||
                    wire_find(body, "detections") || wire_find(tell, "now");
    p->ends = end && end->type == MSGPACK_OBJECT_BOOLEAN && end->via.boolean;
    p->counted = p->perishable || tell || !p->ends;
}

bool outbox_add(outbox *o, const void *body, size_t size, double now) {
    pending_message *p = NEW(pending_message, 1);
    if (!p)
        return false;
    *p = (pending_message){.given = now, .number = ++o->numbers};
    size_t header = 0;
    /* What is no map goes as it is, for the daemon to refuse. No receipt will come for it. */
    if (wire_read(&o->reader, body, size, NULL) == GEP_OK) {
        classify(p, &o->reader.body);
        put_ticket(o, p, o->reader.body.via.map.size);
        header = wire_header_size(body, size);
    } else {
        p->number = 0;
    }
    text_add(&p->body, (const char *)body + header, size - header);
    if (p->body.failed) {
        text_free(&p->body);
        free(p);
        return false;
    }
    append(&o->waiting, p);
    return true;
}

void outbox_hand(outbox *o) {
    pending_message *p = take_first(&o->waiting);
    p->attempts++;
    if (p->number)
        append(&o->handed, p);
    else
        finish(o, p, GEP_UNCONFIRMED);
}

bool outbox_confirm(outbox *o, int64_t number) {
    size_t before = o->handed.count + o->waiting.count;
    pending_list *const lists[] = {&o->handed, &o->waiting};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        while (lists[i]->first && lists[i]->first->attempts && lists[i]->first->number <= number)
            finish(o, take_first(lists[i]), GEP_DELIVERED);
    return o->handed.count + o->waiting.count < before;
}

void outbox_settle(outbox *o, double before, gep_fate fate) {
    while (o->handed.first && o->handed.first->given < before)
        finish(o, take_first(&o->handed), fate);
}

void outbox_take_back(outbox *o) {
    pending_list again = {0};
    while (o->handed.first) {
        pending_message *p = take_first(&o->handed);
        if (p->attempts < MAX_ATTEMPTS)
            append(&again, p);
        else
            finish(o, p, GEP_UNCONFIRMED);
    }
    prepend_all(&o->waiting, again);
}

/* Leaves only the end of a message that had a last frame too. */
static bool keep_end(outbox *o, pending_message *p) {
    char stream[MAX_STREAM_NAME + 1];
    if (wire_read(&o->reader, p->body.at, p->body.count, NULL) != GEP_OK ||
        !wire_string(wire_find(&o->reader.body, "stream"), stream, sizeof stream))
        return false;
    put_ticket(o, p, 2);
    put_key_text(&p->body, "stream", stream);
    put_key_bool(&p->body, "end", true);
    p->perishable = p->counted = false;
    return !p->body.failed;
}

void outbox_expire(outbox *o, double before) {
    pending_list kept = {0};
    while (o->waiting.first && o->waiting.first->given < before) {
        pending_message *p = take_first(&o->waiting);
        gep_fate fate = p->attempts ? GEP_UNCONFIRMED : GEP_DROPPED;
        if (!p->perishable) {
            append(&kept, p);
        } else if (p->ends && keep_end(o, p)) {
            o->fates[fate]++;
            append(&kept, p);
        } else {
            finish(o, p, fate);
        }
    }
    prepend_all(&o->waiting, kept);
}

size_t outbox_count(const outbox *o, gep_fate fate) {
    size_t count = o->fates[fate];
    for (const pending_message *p = o->handed.first; p && fate == GEP_UNCONFIRMED; p = p->next)
        count += p->counted;
    for (const pending_message *p = o->waiting.first; p; p = p->next)
        count += p->counted && fate == (p->attempts ? GEP_UNCONFIRMED : GEP_WAITING);
    return count;
}

void outbox_free(outbox *o) {
    prepend_all(&o->waiting, o->handed);
    while (o->waiting.first)
        finish(o, take_first(&o->waiting), GEP_DROPPED);
    wire_reader_free(&o->reader);
}
