/* What every suite uses. Each test runs in its own process, in an empty folder of its own. */
#ifndef TESTS_TEST_H
#define TESTS_TEST_H

#include "base/random.h"
#include "base/text.h"

#include <gep/gep.h>

#include <check.h>
#include <stdio.h>
#include <string.h>

/* Check's own writes to a file at every assertion that holds, which is slow in a tight loop. */
#undef ck_assert_msg
#define ck_assert_msg(condition, ...) ((condition) ? (void)0 : ck_abort_msg(__VA_ARGS__))
#undef ck_assert
#define ck_assert(condition) ck_assert_msg(condition, "%s", #condition)

/* Each suite defines this, usually with TESTS(). */
void add_tests(TCase *tests);

#define TESTS(...)                                                                                 \
    void add_tests(TCase *tests) {                                                                 \
        const TTest *all[] = {__VA_ARGS__};                                                        \
        for (size_t i = 0; i < COUNT_OF(all); i++)                                                 \
            tcase_add_test(tests, all[i]);                                                         \
    }

/* Ends the suite as skipped if the public data sets are absent. Call it from add_tests(). */
void require_data(void);

/* For calls that take `&error` last. */
extern gep_error error;
#define MUST(call) ck_assert_msg((call) == GEP_OK, "%s: %s", #call, error.message)

#define assert_near(actual, expected, tolerance)                                                   \
    check_near(actual, expected, tolerance, #actual, __FILE__, __LINE__)
#define assert_has(string, part)                                                                   \
    ck_assert_msg(strstr(string, part), "'%.900s' lacks '%s'", string, part)
void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, int line);

/* A string that lasts for the rest of the test. */
const char *format(const char *pattern, ...) __attribute__((format(printf, 1, 2)));
/* Frees something when the test ends, the latest first, and returns it. */
void *later(void (*release)(void *), void *object);

const char *save(const char *path, const char *content);
const char *save_bytes(const char *path, const void *bytes, size_t size);
const char *load(const char *path);

/* `options` is like "plain=true beam=8", or NULL. The results last for the rest of the test. */
gep_options *options_of(const char *options);
gep_model *model_of(const char *source, const char *options);
gep_stream *stream_of(const gep_model *model);
gep_stream *stream_at(const gep_model *model, double fps);
/* `labels` are separated by spaces. */
size_t ids_of(const gep_model *model, const char *labels, int32_t *ids);
const gep_prefix *prefix_of(const gep_model *model, const char *labels);
/* "S(a B(b))", with ? after a skipped leaf, ! after an unexpected one, and ... in an open node. */
const char *tree_text(const gep_tree *tree);

/* A frame that gives `label` the probability `confidence` and shares the rest equally. */
void confident_frame(float *probs, size_t count, int32_t label, float confidence);

#endif
