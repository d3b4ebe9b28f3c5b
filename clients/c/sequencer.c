#include "clients/c/sequencer.h"

#include "proto/publish.h"

/* Closed streams are remembered, to tell their repeats, until there are this many. */
enum { KEPT_CURSORS = 4096 };

static const char not_kept[] = "the daemon no longer has them; read sooner, and give gepd --state";

typedef struct {
    char stream[MAX_STREAM_NAME + 1];
    int64_t last;
    bool open;
} cursor;

static int64_t integer_at(const msgpack_object *map, const char *key) {
    double value = 0;
    wire_number(wire_find(map, key), &value);
    return value > 0 && value < 0x1p62 ? (int64_t)value : 0;
}

static bool has_name(const void *object, const void *key) {
    return strcmp(((const cursor *)object)->stream, key) == 0;
}

static uint64_t hash_name(const char *name) {
    return hash_bytes(name, strlen(name));
}

static cursor *find_cursor(const sequencer *q, const char *stream) {
    return table_find(&q->cursors, hash_name(stream), has_name, stream);
}

static void free_cursors(table *cursors) {
    for (size_t i = 0; i < cursors->capacity; i++)
        free(cursors->slots[i].object);
    table_free(cursors);
    *cursors = (table){0};
}

static void prune_cursors(sequencer *q) {
    if (q->cursors.count < MAX(q->prune_at, (size_t)KEPT_CURSORS))
        return;
    table kept = {0};
    for (size_t i = 0; i < q->cursors.capacity; i++) {
        table_slot *slot = &q->cursors.slots[i];
        const cursor *c = slot->object;
        if (c && !c->open && c->last <= q->synced)
            q->since = MAX(q->since, c->last);
        else if (c && table_add(&kept, slot->hash, slot->object))
            slot->object = NULL;
    }
    free_cursors(&q->cursors);
    q->cursors = kept;
    q->prune_at = 2 * kept.count;
}

static void enqueue(sequencer *q, message_queue *queue, queued_message *m) {
    if (m->body.failed || !array_push(&queue->all, *m)) {
        text_free(&m->body);
        q->out_of_memory = true;
    }
}

static const queued_message *front(const message_queue *queue) {
    return queue->first < queue->all.count ? &queue->all.at[queue->first] : NULL;
}

static queued_message dequeue(message_queue *queue) {
    queued_message m = queue->all.at[queue->first++];
    if (2 * queue->first >= queue->all.count) {
        array_drop_front(&queue->all, queue->first);
        queue->first = 0;
    }
    return m;
}

/* An empty `stream` means that it is not known which streams lost messages, if any did. */
static void report_gap(sequencer *q, const char *stream, const char *why) {
    queued_message gap = {.kind = "error"};
    text message = {0};
    text_format(&message, "segments or episodes %s missed: %s", *stream ? "were" : "may have been",
                why);
    memcpy(gap.stream, stream, strlen(stream));
    put_envelope(&gap.body, (origin){stream, q->epoch}, 2);
    put_key_text(&gap.body, "code", "gap");
    put_key_text(&gap.body, "message", text_string(&message));
    text_free(&message);
    enqueue(q, &q->ready, &gap);
}

/* Passes a message on unless it is a repeat, after a gap if it does not follow the last one. */
static void deliver(sequencer *q, queued_message m, const char *why) {
    if (m.serial == q->synced + 1)
        q->synced++;
    cursor *c = find_cursor(q, m.stream);
    if (c && m.serial <= c->last) {
        text_free(&m.body);
        return;
    }
    if (m.previous > (c ? c->last : q->since) || (c && c->open && m.previous != c->last))
        report_gap(q, m.stream, why);
    if (!c) {
        prune_cursors(q);
        c = NEW(cursor, 1);
        if (!c || !table_add(&q->cursors, hash_name(m.stream), c)) {
            free(c);
            text_free(&m.body);
            q->out_of_memory = true;
            return;
        }
        memcpy(c->stream, m.stream, sizeof c->stream);
    }
    c->last = m.serial;
    c->open = !m.closes;
    enqueue(q, &q->ready, &m);
}

/* Delivers held messages up to the first that follows a hole which a fetch may fill. */
static void release_held(sequencer *q, const char *why) {
    for (const queued_message *m; (m = front(&q->held));) {
        const cursor *c = find_cursor(q, m->stream);
        if (m->previous > q->synced && (!c || m->previous > c->last)) {
            q->wanted = MAX(q->wanted, array_last(&q->held.all).serial);
            q->wanted = MAX(q->wanted, m->previous);
            return;
        }
        deliver(q, dequeue(&q->held), why);
    }
}

/* A fetched message gets the epoch of those around it. */
static queued_message read_final(const sequencer *q, const msgpack_object *body) {
    char reason[32] = "";
    bool is_episode = wire_string(wire_find(body, "reason"), reason, sizeof reason);
    queued_message m = {.kind = is_episode ? "episode" : "segment",
                        .serial = integer_at(body, "serial"),
                        .previous = integer_at(body, "previous"),
                        .closes = is_episode && strcmp(reason, "finished") != 0};
    wire_string(wire_find(body, "stream"), m.stream, sizeof m.stream);
    put_again(&m.body, body, q->epoch, 0);
    return m;
}

/* Serials start from the daemon's clock, so they cannot be compared once that has gone back. */
static void note_epoch(sequencer *q, int64_t epoch) {
    if (q->epoch && epoch != q->epoch && epoch < MAX(q->synced, q->wanted)) {
        static const char why[] = "the daemon's clock went back; check its time service";
        q->synced = INT64_MAX - 1;
        release_held(q, why);
        report_gap(q, "", why);
        free_cursors(&q->cursors);
        q->since = q->synced = q->wanted = 0;
    }
    q->epoch = epoch;
}

void sequencer_take_final(sequencer *q, const msgpack_object *body) {
    note_epoch(q, integer_at(body, "epoch"));
    queued_message m = read_final(q, body);
    if (!q->since)
        q->since = q->synced = MAX(m.serial - 1, q->epoch);
    enqueue(q, &q->held, &m);
    release_held(q, not_kept);
}

void sequencer_take_heartbeat(sequencer *q, const msgpack_object *body) {
    int64_t serial = integer_at(body, "serial");
    /* A serial to resume after is of no use if the daemon has not got that far. */
    bool is_ahead = !q->epoch && q->synced > serial;
    note_epoch(q, integer_at(body, "epoch"));
    if (!q->since || is_ahead)
        q->since = q->synced = serial;
    q->wanted = MAX(q->wanted, serial);
}

/* Reports the streams that were open, and of which the daemon knows nothing now. */
static void report_vanished(sequencer *q, const msgpack_object *streams, int64_t until) {
    table known = {0};
    for (size_t i = 0; i < streams->via.array.size; i++) {
        char name[MAX_STREAM_NAME + 1] = "";
        wire_string(&streams->via.array.ptr[i], name, sizeof name);
        cursor *c = find_cursor(q, name);
        if (c && !table_add(&known, hash_name(name), c))
            q->out_of_memory = true;
    }
    for (size_t i = 0; i < q->cursors.capacity && !q->out_of_memory; i++) {
        cursor *c = q->cursors.slots[i].object;
        if (c && c->open && c->last <= until &&
            !table_find(&known, hash_name(c->stream), has_name, c->stream)) {
            report_gap(q, c->stream, not_kept);
            c->open = false;
        }
    }
    table_free(&known);
}

void sequencer_take_reply(sequencer *q, const msgpack_object *reply) {
    const msgpack_object *finals = wire_find(reply, "finals");
    const msgpack_object *streams = wire_find(reply, "streams");
    int64_t until = integer_at(reply, "until"), forgotten = integer_at(reply, "forgotten");
    if (!finals || finals->type != MSGPACK_OBJECT_ARRAY || !streams ||
        streams->type != MSGPACK_OBJECT_ARRAY || until <= q->synced || until > q->wanted)
        return;
    if (q->follows_all && forgotten > q->synced)
        report_gap(q, "", not_kept);
    for (size_t i = 0; i < finals->via.array.size; i++) {
        if (finals->via.array.ptr[i].type != MSGPACK_OBJECT_MAP)
            continue;
        queued_message m = read_final(q, &finals->via.array.ptr[i]);
        while (front(&q->held) && front(&q->held)->serial <= m.serial)
            deliver(q, dequeue(&q->held), not_kept);
        deliver(q, m, not_kept);
    }
    q->synced = MAX(q->synced, until);
    release_held(q, not_kept);
    /* Otherwise the end of a forgotten stream may still be on its way. */
    if (integer_at(reply, "epoch") == q->epoch && forgotten <= until && !front(&q->held))
        report_vanished(q, streams, until);
}

void sequencer_give_up(sequencer *q, const char *why) {
    /* Within one epoch, the serials that a subscriber to some streams lacks are the others'. */
    if (!front(&q->held) && (q->follows_all || q->synced < q->epoch))
        report_gap(q, "", why);
    while (q->synced < q->wanted) {
        q->synced = q->wanted;
        release_held(q, why);
    }
}

bool sequencer_next(sequencer *q, queued_message *out) {
    if (!front(&q->ready))
        return false;
    *out = dequeue(&q->ready);
    return true;
}

static void free_queue(message_queue *queue) {
    for (size_t i = queue->first; i < queue->all.count; i++)
        text_free(&queue->all.at[i].body);
    array_free(&queue->all);
}

void sequencer_free(sequencer *q) {
    free_cursors(&q->cursors);
    free_queue(&q->held);
    free_queue(&q->ready);
}
