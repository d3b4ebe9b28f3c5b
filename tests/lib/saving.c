/* A stream that is saved and restored all the time, each time into a decoder with an empty cache,
 * must say to the last bit what an unbroken one says. */
#include "base/file.h"
#include "model/model.h"
#include "proto/publish.h"
#include "tests/support/hard_grammars.h"
#include "tests/support/performance.h"

#include <math.h>

enum { MAX_LABELS = 32, FRAMES = 400, ROUNDS = 3 };

typedef struct {
    gep_decoder *decoder;
    gep_stream *stream;
    text said;
} twin;

static void note(twin *t, gep_status status, const gep_prediction *p) {
    origin from = {"s", 0};
    text_clear(&t->said);
    put_int(&t->said, status);
    if (p)
        put_prediction(&t->said, from, &(feed){.stream = t->stream, .latest = p}, 0);
    const gep_checklist *list = gep_stream_checklist(t->stream);
    put_checklist(&t->said, from, list, 0);
    put_int(&t->said, list->revision);
    for (const gep_mistake *m; (m = gep_stream_next_mistake(t->stream));)
        put_mistake(&t->said, from, list->model, m, gep_stream_mistake_step(t->stream));
    for (const gep_event *e; (e = gep_stream_next_event(t->stream));)
        put_event(&t->said, from, e, (time_span){0, 0});
}

static void move_on(twin *t, const gep_model *model) {
    void *bytes = NULL;
    size_t size = 0;
    MUST(gep_stream_save(t->stream, &bytes, &size, &error));
    gep_stream_free(t->stream);
    gep_decoder_free(t->decoder);
    MUST(gep_decoder_new(model, &t->decoder, &error));
    MUST(gep_stream_restore(t->decoder, bytes, size, &t->stream, &error));
    free(bytes);
}

typedef struct {
    const gep_model *model;
    bool detecting;
    int frame, left;
    int32_t label;
    uint64_t seed;
} actor;

/* Mostly what the stream expects next, for a few frames, through noise; and now and then a tell. */
static void act(actor *a, twin twins[2], const gep_prediction **latest) {
    size_t labels = gep_model_label_count(a->model);
    if (a->left-- <= 0) {
        bool expected = *latest && (*latest)->next >= 0 && random_below(&a->seed, 4);
        a->label = expected ? (*latest)->next : (int32_t)random_below(&a->seed, labels);
        a->left = 2 + (int)random_below(&a->seed, 12);
    }
    float probs[MAX_LABELS];
    for (size_t k = 0; k < labels; k++)
        probs[k] =
            (float)random_below(&a->seed, 100) / 1000 + ((int32_t)k == a->label ? 0.6F : 0.001F);
    gep_tell tell = {.size = sizeof tell};
    const char **told[] = {&tell.now, &tell.done, &tell.not_done, &tell.goal};
    size_t which = random_below(&a->seed, 200);
    if (which < COUNT_OF(told))
        *told[which] = told[which] == &tell.goal
                           ? gep_model_goal(a->model, 0)
                           : gep_model_label(a->model, (int32_t)random_below(&a->seed, labels));
    gep_detection seen = {.start = a->frame, .end = a->frame + 0.8, .p = 0.8, .label = a->label};
    a->left *= !a->detecting;
    for (twin *t = twins + 1; t >= twins; t--) {
        const gep_prediction *p = NULL;
        gep_status status = GEP_OK;
        if (which < COUNT_OF(told))
            status = gep_stream_tell(t->stream, &tell, NULL);
        else if (a->detecting)
            status = gep_stream_detect(t->stream, &seen, 1, NAN, &p, NULL);
        else
            status = gep_stream_push(t->stream, probs, labels, &p, NULL);
        note(t, status, p);
        *latest = p;
    }
}

static bool agree(const twin twins[2]) {
    return twins[0].said.count == twins[1].said.count &&
           memcmp(twins[0].said.at, twins[1].said.at, twins[0].said.count) == 0;
}

static void compare(const gep_model *model, bool detecting, int frames, uint64_t seed) {
    twin twins[2] = {0};
    for (twin *t = twins; t < twins + 2; t++) {
        MUST(gep_decoder_new(model, &t->decoder, &error));
        MUST(gep_stream_new(t->decoder, seed % 2 ? 4 : 0, &t->stream, &error));
    }
    actor a = {.model = model, .detecting = detecting, .seed = seed};
    for (const gep_prediction *latest = NULL; a.frame < frames; a.frame++) {
        if (a.frame < 3 || random_below(&seed, 4) == 0)
            move_on(&twins[1], model);
        act(&a, twins, &latest);
        ck_assert_msg(agree(twins), "they differ in frame %d", a.frame);
    }
    for (twin *t = twins; t < twins + 2; t++)
        note(t, gep_stream_close(t->stream, GEP_REASON_END, NULL), NULL);
    ck_assert(agree(twins));
    for (twin *t = twins; t < twins + 2; t++) {
        gep_stream_free(t->stream);
        gep_decoder_free(t->decoder);
        text_free(&t->said);
    }
}

#define KITCHEN SOURCE_DIR "/clients/examples/kitchen.gep"
#define LEARNED SOURCE_DIR "/tests/data/format2/model.gep"
#define GOALS                                                                                      \
    "%fps 3\n%background z\n%goals A B\nS -> A | B\nA -> 'a' { 'b' 'c' 'd'? }\nB -> 'e' 'b'+ "     \
    "'f'\n"
/* A restored stream is promised to be the same only where the budget cuts no work. */
#define UNBOUNDED "budget=1e8"

START_TEST(frames_go_on_alike) {
    const gep_model *models[] = {
        model_of(load(KITCHEN), "fps=3"),
        model_of(load(LEARNED), UNBOUNDED),
        model_of(format("%s%%scale 0.3\n%%rest 0.5\n%%duration idle 0.3 0.1\n"
                        "%%evidence flicker 0\n%%evidence passed -1 0 0 0 0 0 0 0 0.5\n"
                        "%%evidence pending -1 0 0 0 0 0 0 0 0.5\n",
                        load(LEARNED)),
                 UNBOUNDED),
        model_of(GOALS, NULL),
        model_of("%concurrent 2\n" GOALS, UNBOUNDED),
        model_of("%fps 3\nS -> 'a' S 'b' | S 'c' | 'd'", UNBOUNDED " steps=4"),
        model_of("%fps 3\nS -> 'a' S 'b' | { 'c'? 'd'* 'e' }", UNBOUNDED " cache=0.01")};
    for (size_t i = 0; i < COUNT_OF(models); i++)
        for (uint64_t seed = 1; seed <= ROUNDS; seed++)
            compare(models[i], false, FRAMES, 100 * i + seed);
}

/* Long enough for the oldest actions to be settled, several times. */
START_TEST(an_endless_episode_goes_on_alike) {
    const char *head = "%fps 3\n%background z\n%rest 1000\n";
    compare(model_of(format("%sS -> ('a' 'b'+ { 'c' 'd' })+", head), UNBOUNDED), false, 3 * FRAMES,
            1);
    compare(model_of(format("%s%%concurrent 2\nS -> A | B\nA -> 'a' 'b'\nB -> 'c' 'd'", head),
                     UNBOUNDED),
            false, 3 * FRAMES, 2);
}

START_TEST(detections_and_plain_go_on_alike) {
    for (uint64_t seed = 1; seed <= ROUNDS; seed++) {
        compare(model_of(GOALS, "overlap=0.5"), true, FRAMES / 4, seed);
        compare(model_of(load(LEARNED), NULL), true, FRAMES / 4, seed);
        compare(model_of("%concurrent 2\n" GOALS, "plain=true beam=32"), false, FRAMES / 4, seed);
    }
}

static gep_status restore(const gep_model *model, const void *bytes, size_t size) {
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    MUST(gep_decoder_new(model, &decoder, &error));
    gep_status status = gep_stream_restore(decoder, bytes, size, &stream, &error);
    ck_assert(!stream == (status != GEP_OK));
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    return status;
}

START_TEST(damage_and_other_models_are_refused) {
    const gep_model *model = model_of(GOALS, NULL);
    uint8_t *bytes = NULL;
    size_t size = 0;
    MUST(gep_stream_save(stream_of(model), (void **)&bytes, &size, &error));
    later(free, bytes);
    ck_assert_int_eq(restore(model_of(GOALS, NULL), bytes, size), GEP_OK);
    ck_assert_int_eq(restore(model_of(GOALS "%duration a 2\n", NULL), bytes, size),
                     GEP_ERROR_MODEL);
    ck_assert_int_eq(restore(model_of(GOALS, "beam=4"), bytes, size), GEP_ERROR_MODEL);
    for (size_t i = 0; i < size; i++) {
        ck_assert_int_eq(restore(model, bytes, i), GEP_ERROR_FORMAT);
        bytes[i] ^= 1;
        ck_assert_int_eq(restore(model, bytes, size), GEP_ERROR_FORMAT);
        bytes[i] ^= 1;
    }
}

/* Each sample has had c, d and a for 10 s. Before format 3, braces implied no habits. */
START_TEST(a_stream_of_each_format_goes_on) {
    const gep_model *model = model_of("%labels idle a b c d e\n%fps 2\n%background idle\nS -> { P "
                                      "Q } 'e'\nP -> 'a' 'b'\nQ -> 'c' 'd'\n",
                                      NULL);
    for (int version = 1; version <= 3; version++) {
        text bytes = {0};
        gep_decoder *decoder = NULL;
        gep_stream *stream = NULL;
        MUST(file_read(format(SOURCE_DIR "/tests/data/streams/braces%d.stream", version), &bytes,
                       &error));
        MUST(gep_decoder_new(model, &decoder, &error));
        MUST(gep_stream_restore(decoder, bytes.at, bytes.count, &stream, &error));
        performance *p = later(free, NEW(performance, 1));
        performance_begin(p, model, stream);
        perform(p, "b", 10);
        ck_assert_str_eq(gep_model_label(model, p->latest->next), "e");
        perform(p, "e", 10);
        perform_close(p);
        ck_assert(p->activities == 1 && p->last.complete && !p->final_count);
        gep_stream_free(stream);
        gep_decoder_free(decoder);
        text_free(&bytes);
    }
}

TESTS(a_stream_of_each_format_goes_on, frames_go_on_alike, an_endless_episode_goes_on_alike,
      detections_and_plain_go_on_alike, damage_and_other_models_are_refused)
