#include "check/tokens.h"

#include "base/table.h"

enum { FIRST_SLOTS = 256 };

void tokens_clear(token_list *list, size_t width) {
    list->width = width;
    list->tokens.count = list->masses.count = 0;
    if (list->indexes.count)
        memset(list->indexes.at, 0, list->indexes.count * sizeof *list->indexes.at);
}

void tokens_free(token_list *list) {
    array_free(&list->tokens);
    array_free(&list->masses);
    array_free(&list->indexes);
}

float *tokens_append(token_list *list, token where, const float *masses, float share) {
    if (!array_reserve(&list->masses, list->masses.count + list->width) ||
        !array_push(&list->tokens, where))
        return NULL;
    float *own = list->masses.at + list->masses.count;
    list->masses.count += list->width;
    for (size_t i = 0; i < list->width; i++)
        own[i] = share * masses[i];
    return own;
}

static bool are_equal(token a, token b) {
    return a.behind == b.behind && a.last == b.last && a.goal == b.goal && a.stage == b.stage;
}

/* The slot that has the token, or else the empty one that it belongs in. */
static uint32_t *find_slot(const token_list *list, token where) {
    uint64_t rest =
        (uint64_t)(where.last + 1) << 32 | (uint64_t)where.goal << 16 | (uint64_t)where.stage;
    size_t mask = list->indexes.count - 1, i = hash_mix(hash_mix(0, where.behind), rest) & mask;
    while (list->indexes.at[i] && !are_equal(list->tokens.at[list->indexes.at[i] - 1], where))
        i = (i + 1) & mask;
    return &list->indexes.at[i];
}

static bool double_slots(token_list *list) {
    size_t slots = MAX(2 * list->indexes.count, (size_t)FIRST_SLOTS);
    if (!array_reserve(&list->indexes, slots))
        return false;
    list->indexes.count = slots;
    memset(list->indexes.at, 0, slots * sizeof *list->indexes.at);
    for (size_t i = 0; i < list->tokens.count; i++)
        *find_slot(list, list->tokens.at[i]) = (uint32_t)i + 1;
    return true;
}

float *tokens_add(token_list *list, token where, const float *masses, float share) {
    if (2 * list->tokens.count >= list->indexes.count && !double_slots(list))
        return NULL;
    uint32_t *slot = find_slot(list, where);
    if (!*slot) {
        float *own = tokens_append(list, where, masses, share);
        *slot = own ? (uint32_t)list->tokens.count : 0;
        return own;
    }
    float *own = token_masses(list, *slot - 1);
    for (size_t i = 0; i < list->width; i++)
        own[i] += share * masses[i];
    return own;
}
