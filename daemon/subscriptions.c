#include "daemon/subscriptions.h"

#include "base/text.h"
#include "proto/wire.h"

#include <string.h>

static const char prediction_topic[] = "prediction/";

static bool is_prefix(const void *object, const void *key) {
    return strcmp(object, key) == 0;
}

static uint64_t hash_of(const char *prefix) {
    return hash_bytes(prefix, strlen(prefix));
}

/* A stream's name has no slash, so a prefix with a second one is of one stream at most. */
static bool is_broad(const char *prefix) {
    if (string_starts(prediction_topic, prefix))
        return true;
    return string_starts(prefix, prediction_topic) &&
           !strchr(prefix + strlen(prediction_topic), '/');
}

static void count_prefix(subscriptions *s, const char *prefix, int change) {
    static const char *const kinds[NAMED_TOPICS] = {"input", "mistake", "plan"};
    size_t length = strcspn(prefix, "/");
    for (named_topic t = 0; t < NAMED_TOPICS; t++)
        if (strlen(kinds[t]) == length && strncmp(prefix, kinds[t], length) == 0)
            s->named[t] += change;
    if (is_broad(prefix))
        s->broad += change;
}

void subscriptions_note(subscriptions *s, const char *prefix, bool begins) {
    char *known = table_find(&s->prefixes, hash_of(prefix), is_prefix, prefix);
    if (known && !begins) {
        table_remove(&s->prefixes, hash_of(prefix), known);
        free(known);
        count_prefix(s, prefix, -1);
    } else if (!known && begins) {
        char *copy = strdup(prefix);
        if (copy && table_add(&s->prefixes, hash_of(prefix), copy)) {
            count_prefix(s, prefix, 1);
        } else {
            free(copy);
            s->incomplete = true;
        }
    }
}

bool subscriptions_cover_prediction(const subscriptions *s, const char *stream) {
    if (s->broad || s->incomplete)
        return true;
    char topic[sizeof prediction_topic + MAX_STREAM_NAME + 1];
    (void)snprintf(topic, sizeof topic, "%s%s/", prediction_topic, stream);
    return table_find(&s->prefixes, hash_of(topic), is_prefix, topic) != NULL;
}

void subscriptions_free(subscriptions *s) {
    for (size_t i = 0; i < s->prefixes.capacity; i++)
        free(s->prefixes.slots[i].object);
    table_free(&s->prefixes);
}
