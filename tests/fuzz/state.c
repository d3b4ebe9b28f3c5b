/* State files. The first byte chooses a model. The rest is a state file if it begins like one, and
 * else the saved stream within one. It gets a true checksum, or nothing past that would be tried.
 */
#include "daemon/snapshot.h"
#include "proto/publish.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>

#define GOALS                                                                                      \
    "%fps 3\n%lag 2\n%background z\n%goals A B\nS -> A | B\nA -> 'a' { 'b' 'c'? 'd'? }\n"          \
    "B -> 'e' 'b'+ 'f'\n"

enum { MODELS = 7, MAX_LABELS = 8, FRAMES = 12 };

static const gep_model *model_at(size_t index) {
    static const char *const sources[MODELS] = {
        GOALS,
        "%concurrent 2\n" GOALS,
        "%fps 3\n%lag 2\nS -> 'a' S 'b' | S 'c' | 'd'",
        "%concurrent 2\n" GOALS,
        GOALS "%habit same 0.5\n",
        NULL,
        GOALS "%loose\n%scale 0.3\n%evidence passed 0 0 0 0 0 0 0 0 1\n"};
    enum { PLAIN = 3 };
    static gep_model *models[MODELS];
    if (models[index])
        return models[index];
    gep_options *options = NULL;
    require(!gep_options_new(&options, NULL) && !gep_options_set(options, "beam", "4", NULL) &&
            !gep_options_set(options, "cache", "0.01", NULL) &&
            (index != PLAIN || !gep_options_set(options, "plain", "true", NULL)));
    require(!(sources[index] ? gep_model_read("m", sources[index], strlen(sources[index]), options,
                                              &models[index], NULL)
                             : gep_model_load(SOURCE_DIR "/tests/data/format2/model.gep", options,
                                              &models[index], NULL)));
    gep_options_free(options);
    return models[index];
}

static void say_all(feed *f, text *out) {
    origin from = {"s", 1};
    if (f->latest)
        put_prediction(out, from, f, 0);
    put_checklist(out, from, gep_stream_checklist(f->stream), 0);
    for (const gep_mistake *m; (m = gep_stream_next_mistake(f->stream));)
        put_mistake(out, from, f->model, m, gep_stream_mistake_step(f->stream));
    for (const gep_event *e; (e = gep_stream_next_event(f->stream));)
        put_event(out, from, e, feed_times_of(f, e));
}

static void go_on(feed *f, size_t frames) {
    size_t labels = gep_model_label_count(f->model);
    text said = {0};
    gep_tree *tree = NULL;
    gep_stream_tree(f->stream, &tree, NULL);
    gep_tree_free(tree);
    for (size_t frame = 0; frame < frames; frame++) {
        float probs[MAX_LABELS];
        int32_t label = (int32_t)(frame / 3 % labels);
        for (size_t k = 0; k < labels; k++)
            probs[k] = (int32_t)k == label ? 0.9F : 0.01F;
        gep_detection seen = {(double)frame, (double)frame + 1, 0.8, label};
        if (gep_stream_push(f->stream, probs, labels, &f->latest, NULL))
            gep_stream_detect(f->stream, &seen, 1, NAN, &f->latest, NULL);
        say_all(f, &said);
        f->latest = NULL;
        if (frame == 1)
            gep_stream_tell(f->stream,
                            &(gep_tell){sizeof(gep_tell), .done = gep_model_label(f->model, 1)},
                            NULL);
    }
    require(gep_stream_close(f->stream, GEP_REASON_END, NULL) == GEP_OK);
    say_all(f, &said);
    text_free(&said);
}

static void read_file(const text *bytes, served_model served) {
    snapshot saved;
    text again = {0};
    gep_error error;
    if (succeeded(snapshot_read(bytes, 1, &saved, &error), &error) &&
        (!saved.is_open || succeeded(snapshot_restore(&saved, &served, &error), &error)) &&
        succeeded(snapshot_write(saved.stream, &saved.finals, &again, &error), &error) &&
        saved.is_open)
        go_on(&saved.stream->feed, FRAMES);
    text_free(&again);
    snapshot_free(&saved);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 2)
        return 0;
    served_model served = {.name = "m", .model = (gep_model *)model_at(data[0] % MODELS)};
    /* Making a decoder would take most of the time. Its small cache is swept all along. */
    static gep_decoder *decoders[MODELS];
    gep_decoder **decoder = &decoders[data[0] % MODELS];
    require(*decoder || !gep_decoder_new(served.model, decoder, NULL));
    served.decoder = *decoder;
    text bytes = {0};
    text_add(&bytes, data + 1, size - 1);
    archive_seal(&(archive){.out = &bytes});
    gep_error error;
    feed f = {.model = served.model};
    if (*bytes.at == 'g')
        read_file(&bytes, served);
    else if (succeeded(gep_stream_restore(served.decoder, bytes.at, bytes.count, &f.stream, &error),
                       &error))
        go_on(&f, data[0] / MODELS % 2 ? 0 : FRAMES);
    feed_close(&f);
    text_free(&bytes);
    return 0;
}
