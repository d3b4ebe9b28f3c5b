/* Sets of a plan's steps, by their numbers. A zeroed one is empty. */
#ifndef GRAMMAR_STEP_SET_H
#define GRAMMAR_STEP_SET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_PLAN_STEPS = 256, STEP_SET_WORDS = MAX_PLAN_STEPS / 64 };

typedef struct {
    uint64_t words[STEP_SET_WORDS];
} step_set;

static inline bool steps_have(const step_set *s, int32_t step) {
    return s->words[step / 64] >> step % 64 & 1;
}

static inline void steps_add(step_set *s, int32_t step) {
    s->words[step / 64] |= (uint64_t)1 << step % 64;
}

static inline void steps_remove(step_set *s, int32_t step) {
    s->words[step / 64] &= ~((uint64_t)1 << step % 64);
}

static inline step_set steps_or(step_set a, step_set b) {
    for (size_t i = 0; i < STEP_SET_WORDS; i++)
        a.words[i] |= b.words[i];
    return a;
}

static inline step_set steps_and(step_set a, step_set b) {
    for (size_t i = 0; i < STEP_SET_WORDS; i++)
        a.words[i] &= b.words[i];
    return a;
}

static inline step_set steps_without(step_set a, step_set b) {
    for (size_t i = 0; i < STEP_SET_WORDS; i++)
        a.words[i] &= ~b.words[i];
    return a;
}

static inline int steps_count(step_set s) {
    int count = 0;
    for (size_t i = 0; i < STEP_SET_WORDS; i++)
        count += s.words[i] ? __builtin_popcountll(s.words[i]) : 0;
    return count;
}

/* Removes the lowest step and returns it, or -1 if there is none. */
static inline int32_t steps_take(step_set *s) {
    for (int32_t i = 0; i < STEP_SET_WORDS; i++)
        if (s->words[i]) {
            int32_t bit = __builtin_ctzll(s->words[i]);
            s->words[i] &= s->words[i] - 1;
            return 64 * i + bit;
        }
    return -1;
}

#define FOR_EACH_STEP(step, ...)                                                                   \
    for (step_set step##_left = (__VA_ARGS__), *step##_once = &step##_left; step##_once;           \
         step##_once = NULL)                                                                       \
        for (int32_t(step); ((step) = steps_take(&step##_left)) >= 0;)

#endif
