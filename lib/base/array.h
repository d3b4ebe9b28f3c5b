/* The growable array. A zeroed one is empty; whatever can grow it returns false when memory runs
 * out, and leaves it as it was. The macros evaluate their first argument more than once. */
#ifndef BASE_ARRAY_H
#define BASE_ARRAY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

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
#define array_sort(a, compare)                                                                     \
    ((a)->count > 1 ? qsort((a)->at, (a)->count, sizeof(__typeof__(*(a)->at)), compare) : (void)0)

/* A zeroed block of n items; never NULL for want of items. */
#define NEW(type, n) ((type *)calloc(MAX((size_t)(n), (size_t)1), sizeof(type)))

#endif
