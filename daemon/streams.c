#include "daemon/streams.h"

static uint64_t hash_name(const char *name) {
    return hash_bytes(name, strlen(name));
}

static bool has_name(const void *object, const void *key) {
    return strcmp(((const stream *)object)->name, key) == 0;
}

stream *streams_find(const stream_table *t, const char *name) {
    return table_find(&t->index, hash_name(name), has_name, name);
}

stream *streams_find_closed(const stream_table *t, const char *name) {
    for (size_t age = 1; age <= MIN(t->closed_count, (size_t)KEPT_CLOSED); age++)
        if (has_name(t->closed[(t->closed_count - age) % KEPT_CLOSED], name))
            return t->closed[(t->closed_count - age) % KEPT_CLOSED];
    return NULL;
}

static void append(stream_table *t, stream *s) {
    s->older = t->newest;
    s->newer = NULL;
    *(t->newest ? &t->newest->newer : &t->oldest) = s;
    t->newest = s;
}

static void unlink_stream(stream_table *t, const stream *s) {
    *(s->older ? &s->older->newer : &t->oldest) = s->newer;
    *(s->newer ? &s->newer->older : &t->newest) = s->older;
}

bool streams_add(stream_table *t, stream *s) {
    if (!table_add(&t->index, hash_name(s->name), s))
        return false;
    append(t, s);
    stream *earlier = streams_find_closed(t, s->name);
    if (earlier && !s->finals.last) {
        s->finals = earlier->finals;
        earlier->finals = (final_log){0};
    }
    t->serial = MAX(t->serial, s->finals.last);
    return true;
}

void streams_touch(stream_table *t, stream *s, uint64_t now) {
    s->heard = now;
    unlink_stream(t, s);
    append(t, s);
}

void streams_retire(stream_table *t, stream *s) {
    table_remove(&t->index, hash_name(s->name), s);
    unlink_stream(t, s);
    feed_close(&s->feed);
    s->feed = (feed){0};
    text_free(&s->resumed_prediction);
    stream **slot = &t->closed[t->closed_count++ % KEPT_CLOSED];
    if (*slot)
        t->forgotten = MAX(t->forgotten, (*slot)->finals.last);
    stream_free(*slot);
    *slot = s;
}

void streams_free(stream_table *t) {
    while (t->oldest)
        streams_retire(t, t->oldest);
    for (size_t i = 0; i < KEPT_CLOSED; i++)
        stream_free(t->closed[i]);
    table_free(&t->index);
}

void stream_remember(stream *s, const text *segment_body) {
    int_array *sizes = &s->recent_sizes;
    s->segments++;
    if (sizes->count == KEPT_SEGMENTS) {
        s->recent.count -= (size_t)sizes->at[0];
        memmove(s->recent.at, s->recent.at + sizes->at[0], s->recent.count);
        memmove(sizes->at, sizes->at + 1, --sizes->count * sizeof *sizes->at);
    }
    text_add(&s->recent, segment_body->at, segment_body->count);
    /* Better none than a list with a hole, whose indexes would be wrong. */
    if (segment_body->failed || s->recent.failed ||
        !array_push(sizes, (int32_t)segment_body->count)) {
        text_clear(&s->recent);
        sizes->count = 0;
    }
}

void stream_free(stream *s) {
    if (!s)
        return;
    feed_close(&s->feed);
    text_free(&s->recent);
    text_free(&s->resumed_prediction);
    array_free(&s->recent_sizes);
    final_log_free(&s->finals);
    free(s);
}
