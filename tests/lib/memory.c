/* Fails each allocation in turn. The result must be an error or the right answer, never a crash;
 * LeakSanitizer checks the rest. The linker routes this program's allocations through here. */
#include "learn/learn.h"
#include "model/simulate.h"
#include "tests/support/test.h"

static long countdown = -1;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);

void *__wrap_malloc(size_t size) {
    return countdown-- == 0 ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size) {
    return countdown-- == 0 ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *block, size_t size) {
    return countdown-- == 0 ? NULL : __real_realloc(block, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static const char source[] = "%labels a b c x\n%fps 1\n%lag 2\n%background x\nS -> A | B\nA -> A "
                             "'a' | 'c' 'a' 'b'\nB -> { 'b' C }\nC -> 'c' |";
static const float frames[12][4] = {{0, 0, 1}, {0, 0, 1},    {0, 1}, {0, 1}, {0, 1},    {1},
                                    {1},       {0, 0, 0, 1}, {0, 1}, {0, 1}, {0, 0, 1}, {0, 0, 1}};

typedef gep_status job(const gep_model *model, double *answer);

static void survive(job *work, const gep_model *model, long stride) {
    double expected = 0;
    MUST(work(model, &expected));
    long failures = 0;
    for (long n = 0;; n += stride) {
        double answer = 0;
        countdown = n;
        gep_status status = work(model, &answer);
        long left = countdown;
        countdown = -1;
        ck_assert_msg(status == GEP_ERROR_MEMORY || (status == GEP_OK && answer == expected),
                      "allocation %ld: %s", n, error.message);
        failures += status != GEP_OK;
        if (left >= 0)
            break;
    }
    ck_assert(failures > 10);
}

static gep_status load_model(const gep_model *unused, double *answer) {
    (void)unused;
    gep_model *model = NULL;
    gep_status status = gep_model_read("m", source, sizeof source - 1, NULL, &model, &error);
    *answer = status ? 0 : (double)gep_model_goal_count(model);
    gep_model_free(model);
    return status;
}

static gep_status decode(const gep_model *model, double *answer) {
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    gep_status status = gep_decoder_new(model, &decoder, &error);
    if (!status)
        status = gep_stream_new(decoder, 0, &stream, &error);
    for (size_t t = 0; !status && t < COUNT_OF(frames); t++) {
        const gep_prediction *p = NULL;
        float probs[4];
        for (size_t k = 0; k < 4; k++)
            probs[k] = frames[t][k] + 0.001F;
        status = gep_stream_push_frame(
            stream, &(gep_frame){sizeof(gep_frame), probs, 4, .missed = t == 9}, &p, &error);
        if (!status && t == 6 && !model->settings.plain)
            status = gep_stream_tell(
                stream, &(gep_tell){sizeof(gep_tell), .done = "a", .goal = "B"}, &error);
        *answer += status ? 0 : p->next_probs[1] + p->future->p + (double)p->path_length;
    }
    if (stream) {
        gep_error later_error;
        gep_status closing = gep_stream_close(stream, GEP_REASON_END, &later_error);
        status = status ? status : closing;
    }
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    return status;
}

static gep_status query(const gep_model *model, double *answer) {
    gep_search_result *found = NULL;
    gep_prefix *prefix = NULL;
    gep_status status = gep_search(model, frames[8], 4, true, &found, &error);
    if (!status)
        status = gep_model_prefix(model, (int32_t[]){2, 1}, 2, &prefix, &error);
    *answer = status ? 0 : found->log_p + (double)gep_tree_size(found->tree) + prefix->prefix;
    gep_search_free(found);
    gep_prefix_free(prefix);
    return status;
}

static gep_status teach_by(method how, const gep_model *model, double *answer) {
    static const gep_options defaults;
    static int32_t actions[] = {0, 1, 2, 0, 1};
    example examples[3];
    span_array none = {0};
    for (size_t i = 0; i < COUNT_OF(examples); i++)
        examples[i] = (example){"v", &none, {actions, 3 + i, 0}, .original = i};
    dataset data = {&model->labels, -1, 0, false, examples, 3, 3};
    learned result = {0};
    gep_status status = learn(
        &(learning_options){.data = &data, .method = how, .options = &defaults}, &result, &error);
    *answer = (double)result.model.count;
    text_free(&result.model);
    text_free(&result.report);
    return status;
}

static gep_status teach(const gep_model *model, double *answer) {
    return teach_by(METHOD_AUTO, model, answer);
}

static gep_status teach_plan(const gep_model *model, double *answer) {
    return teach_by(METHOD_PLAN, model, answer);
}

START_TEST(a_plan_survives_them_too) {
    static const char loose[] = "%labels a b c x\n%fps 1\n%lag 2\n%background x\n%loose\nS -> A | "
                                "B\nA -> 'c' 'a'+\nB -> { 'b' 'c'? }";
    survive(_i ? teach_plan : decode, model_of(loose, NULL), _i ? 7 : 1);
}
END_TEST

START_TEST(every_failed_allocation_is_an_error) {
    static job *const jobs[] = {load_model, decode, decode, query, teach};
    survive(jobs[_i], model_of(source, _i == 2 ? "plain=true" : NULL), jobs[_i] == teach ? 601 : 1);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, every_failed_allocation_is_an_error, 0, 5);
    tcase_add_loop_test(tests, a_plan_survives_them_too, 0, 2);
}
