/* The growable array. A zeroed one is empty; whatever can grow it returns false when memory runs
 * out, and leaves it as it was. The macros evaluate their first argument more than once. */
#ifndef BASE_ARRAY_H
#define BASE_ARRAY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(fixed) (sizeof(fixed) / sizeof((fixed)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
/* -1, 0 or 1, for comparison functions. */
#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

#define ARRAY(type)                                                                                \
    struct {                                                                                       \
        __typeof__(type) *at;                                                                      \
        size_t count, capacity;                                                                    \
    }

typedef ARRAY(int32_t) int_array;
typedef ARRAY(double) double_array;

/* Returns the larger block, or the old one with `capacity` unchanged. */
void *array_grow(void *items, size_t *capacity, size_t wanted, size_t item_size);

#define array_reserve(a, n)                                                                        \
    ((size_t)(n) <= (a)->capacity ||                                                               \
     ((a)->at = array_grow((a)->at, &(a)->capacity, n, sizeof(__typeof__(*(a)->at))),              \
      (size_t)(n) <= (a)->capacity))
#define array_push(a, ...)                                                                         \
    (array_reserve(a, (a)->count + 1) && ((a)->at[(a)->count] = (__VA_ARGS__), ++(a)->count))
/* An empty array may have no block, and C forbids adding even 0 to NULL. */
#define array_end(a) ((a)->count ? (a)->at + (a)->count : (a)->at)
#define array_last(a) ((a)->at[(a)->count - 1])
#define array_free(a) (free((a)->at), (a)->at = NULL, (a)->count = (a)->capacity = 0)
#define array_drop_front(a, n)                                                                     \
    ((n) ? (void)memmove((a)->at, (a)->at + (n), ((a)->count -= (n)) * sizeof *(a)->at) : (void)0)
#define array_sort(a, compare)                                                                     \
    sort_items((a)->at, (a)->count, sizeof(__typeof__(*(a)->at)), compare)

enum { LARGEST_INSERTED_ITEM = 80 };

/* For a list that is short, or nearly in order, and whose items are not large. */
static inline __attribute__((always_inline)) void
sort_by_insertion(void *items, size_t count, size_t size,
                  int (*compare)(const void *, const void *)) {
    _Alignas(max_align_t) char held[LARGEST_INSERTED_ITEM];
    char *at = items;
    for (size_t i = 1; i < count; i++) {
        size_t j = i;
        memcpy(held, at + i * size, size);
        for (; j > 0 && compare(at + (j - 1) * size, held) > 0; j--)
            memcpy(at + j * size, at + (j - 1) * size, size);
        memcpy(at + j * size, held, size);
    }
}

/* qsort(), but several times faster on the short lists that building a state sorts. */
static inline __attribute__((always_inline)) void
sort_items(void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    enum { SHORT_LIST = 32 };
    if (count <= SHORT_LIST && size <= LARGEST_INSERTED_ITEM)
        sort_by_insertion(items, count, size, compare);
    else if (count > 1)
        qsort(items, count, size, compare);
}

/* A zeroed block of n items; never NULL for want of items. */
#define NEW(type, n) ((type *)calloc(MAX((size_t)(n), (size_t)1), sizeof(type)))

#endif
