#include "daemon/producers.h"

#include "base/table.h"

static bool covers(const ticket *taken, const ticket *t) {
    return t->number <= taken->number && strcmp(t->sender, taken->sender) == 0;
}

bool producers_have_sent(const producers *p, const ticket *t) {
    if (!*t->sender)
        return false;
    for (size_t i = 0; i < KEPT_TELLERS && *p->told[i].sender; i++)
        if (covers(&p->told[i], t))
            return true;
    return covers(&p->taken, t);
}

static void note_teller(producers *p, const ticket *t) {
    size_t replaced = 0;
    while (replaced + 1 < KEPT_TELLERS && strcmp(p->told[replaced].sender, t->sender) != 0)
        replaced++;
    memmove(p->told + 1, p->told, replaced * sizeof *p->told);
    p->told[0] = *t;
}

/* A tell may come from anyone, and must not take the producer's place. */
void producers_note_ticket(producers *p, const ingest *message) {
    if (message->has_tell && *message->ticket.sender)
        note_teller(p, &message->ticket);
    if (ingest_has_input(message) || !*p->taken.sender ||
        strcmp(message->ticket.sender, p->taken.sender) == 0)
        p->taken = message->ticket;
}

static uint64_t identify(producers *p, const ticket *t, connections *known, const zmq_msg_t *part) {
    if (*t->sender) {
        p->descriptor = -1;
        return hash_mix(hash_bytes(t->sender, strlen(t->sender)), (uint64_t)t->source);
    }
    int descriptor = zmq_msg_get(part, ZMQ_SRCFD);
    if (descriptor == p->descriptor)
        return p->latest;
    p->descriptor = descriptor;
    return connections_serial(known, descriptor);
}

/* A producer that reconnects or is replaced never comes back. Workers that share one `seq` do, but
 * together they are one producer. */
bool producers_note_frame(producers *p, const feed *f, const ingest *message, connections *known,
                          const zmq_msg_t *part) {
    uint64_t producer = identify(p, &message->ticket, known, part);
    if (!producer || producer == p->latest)
        return false;
    double seq = 0;
    bool in_step = wire_number(&message->seq, &seq) && f->seq.known && seq == f->seq.last + 1;
    bool found = producer == p->earlier && !in_step && !p->rivals;
    p->rivals |= found;
    p->earlier = p->latest;
    p->latest = producer;
    return found;
}
