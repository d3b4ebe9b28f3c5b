#include "tests/support/test.h"

#include "base/file.h"
#include "base/output.h"

#include <dirent.h>
#include <stdarg.h>
#include <unistd.h>

gep_error error;

typedef struct {
    void (*release)(void *);
    void *object;
} duty;

static ARRAY(duty) duties;

void *later(void (*release)(void *), void *object) {
    if (!object || !array_push(&duties, (duty){release, object}))
        abort();
    return object;
}

void require_data(void) {
    if (access(DATA_DIR, R_OK) == 0)
        return;
    puts("skipped: the public data sets are not in " DATA_DIR);
    (void)fflush(stdout);
    _exit(77);
}

void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, int line) {
    if (actual != expected && !(fabs(actual - expected) <= tolerance))
        ck_abort_msg("%s:%d: %s is %.12g, not %.12g", file, line, what, actual, expected);
}

const char *format(const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    size_t size = (size_t)vsnprintf(NULL, 0, pattern, arguments) + 1;
    va_end(arguments);
    char *string = later(free, malloc(size));
    va_start(arguments, pattern);
    (void)vsnprintf(string, size, pattern, arguments);
    va_end(arguments);
    return string;
}

const char *save_bytes(const char *path, const void *bytes, size_t size) {
    MUST(file_write(path, &(text){(char *)bytes, size, size, false}, &error));
    return path;
}

const char *save(const char *path, const char *content) {
    return save_bytes(path, content, strlen(content));
}

const char *load(const char *path) {
    text content = {0};
    MUST(file_read(path, &content, &error));
    return later(free, content.at);
}

#define RELEASER(type)                                                                             \
    static void release_##type(void *object) {                                                     \
        gep_##type##_free(object);                                                                 \
    }
RELEASER(options)
RELEASER(model)
RELEASER(decoder)
RELEASER(stream)
RELEASER(prefix)

gep_options *options_of(const char *options) {
    gep_options *made = NULL;
    MUST(gep_options_new(&made, &error));
    char *rest = (char *)format("%s", options ? options : "");
    for (char *word; (word = strtok_r(rest, " ", &rest));) {
        char *value = word + strcspn(word, "=");
        *value++ = '\0';
        MUST(gep_options_set(made, word, value, &error));
    }
    return later(release_options, made);
}

gep_model *model_of(const char *source, const char *options) {
    gep_model *model = NULL;
    MUST(gep_model_read("m.gep", source, strlen(source), options_of(options), &model, &error));
    return later(release_model, model);
}

gep_stream *stream_of(const gep_model *model) {
    return stream_at(model, 0);
}

gep_stream *stream_at(const gep_model *model, double fps) {
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    MUST(gep_decoder_new(model, &decoder, &error));
    MUST(gep_stream_new(later(release_decoder, decoder), fps, &stream, &error));
    return later(release_stream, stream);
}

size_t ids_of(const gep_model *model, const char *labels, int32_t *ids) {
    size_t count = 0;
    char *rest = (char *)format("%s", labels);
    for (char *word; (word = strtok_r(rest, " ", &rest));)
        ck_assert_msg((ids[count++] = gep_model_find_label(model, word)) >= 0, "no label %s", word);
    return count;
}

const gep_prefix *prefix_of(const gep_model *model, const char *labels) {
    int32_t *ids = later(free, NEW(int32_t, strlen(labels)));
    gep_prefix *prefix = NULL;
    MUST(gep_model_prefix(model, ids, ids_of(model, labels, ids), &prefix, &error));
    return later(release_prefix, prefix);
}

static size_t write_node(const gep_tree *tree, size_t index, text *out) {
    const gep_node *node = gep_tree_node(tree, index++);
    text_format(out, "%s%s", node->symbol,
                node->label < 0    ? "("
                : node->skipped    ? "?"
                : node->unexpected ? "!"
                                   : "");
    for (size_t first = index;
         index < gep_tree_size(tree) && gep_tree_node(tree, index)->depth > node->depth;) {
        text_put(out, index > first ? " " : "");
        index = write_node(tree, index, out);
    }
    text_put(out, node->label >= 0 ? "" : node->open ? "...)" : ")");
    return index;
}

const char *tree_text(const gep_tree *tree) {
    text out = {0};
    ck_assert_uint_eq(write_node(tree, 0, &out), gep_tree_size(tree));
    return later(free, out.at);
}

void confident_frame(float *probs, size_t count, int32_t label, float confidence) {
    for (size_t k = 0; k < count; k++)
        probs[k] = k == (size_t)label ? confidence : (1 - confidence) / (float)(count - 1);
}

static void remove_tree(const char *path) {
    DIR *folder = unlink(path) == 0 ? NULL : opendir(path);
    for (struct dirent *entry; folder && (entry = readdir(folder));) {
        char inner[1024];
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0 &&
            snprintf(inner, sizeof inner, "%s/%s", path, entry->d_name) < (int)sizeof inner)
            remove_tree(inner);
    }
    if (folder)
        closedir(folder);
    rmdir(path);
}

static void enter_folder(void) {
    char name[] = "XXXXXX";
    ck_assert(mkdtemp(name) && chdir(name) == 0);
}

static void do_duties(void) {
    while (duties.count) {
        duty last = duties.at[--duties.count];
        last.release(last.object);
    }
    array_free(&duties);
}

int main(int argc, char **argv) {
    (void)argc;
    TCase *tests = tcase_create("all");
    /* It only ends a test that hangs, so it is far more than a busy machine needs. */
    enum { HANG_SECONDS = 540 };
    tcase_set_timeout(tests, HANG_SECONDS);
    tcase_add_checked_fixture(tests, enter_folder, do_duties);
    add_tests(tests);
    Suite *suite = suite_create(path_base(argv[0]));
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    char folder[] = "/tmp/gep-test-XXXXXX";
    if (!mkdtemp(folder) || chdir(folder) != 0)
        return 1;
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    remove_tree(folder);
    return failed > 0;
}
