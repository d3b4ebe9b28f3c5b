/* Ingest messages, separated by two 0xc1 bytes, through to the bodies that answer them. */
#include "proto/publish.h"
#include "tests/fuzz/fuzz.h"

static void take(feed *f, gep_decoder *decoder, const gep_model *model, const uint8_t *data,
                 size_t size) {
    ingest message = {0};
    wire_reader reader = {0};
    text body = {0};
    gep_error error;
    /* A copy of its own, so that reading past the end is caught. */
    void *copy = malloc(size + !size);
    require(copy);
    bool ok = succeeded(ingest_read(&message, memcpy(copy, data, size), size, &error), &error);
    if (ok && !f->stream)
        ok = succeeded(feed_open(f, decoder, model, message.fps, &error), &error);
    if (ok && (ingest_has_input(&message) || message.has_tell) &&
        (ok = succeeded(feed_push(f, &message, (feed_listener){0}, &error), &error)) &&
        ingest_has_input(&message))
        put_prediction(&body, (origin){message.stream, 1}, f, 0);
    if (!ok)
        put_error(&body, (origin){message.stream, 1}, &error, &message.seq);
    require(!body.count || wire_read(&reader, body.at, body.count, &error) == GEP_OK);
    wire_reader_free(&reader);
    text_free(&body);
    ingest_free(&message);
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char source[] = "%fps 2\n%background c\nS -> 'a' 'b'";
    gep_model *model = NULL;
    gep_decoder *decoder = NULL;
    feed f = {0};
    require(!gep_model_read("m", source, sizeof source - 1, NULL, &model, NULL) &&
            !gep_decoder_new(model, &decoder, NULL));
    for (size_t start = 0, end = 0; start <= size; start = end + 2) {
        for (end = start;
             end < size && !(end + 1 < size && data[end] == 0xc1 && data[end + 1] == 0xc1);)
            end++;
        take(&f, decoder, model, data + start, end - start);
    }
    require(!f.stream || feed_end(&f, NULL, GEP_REASON_END, (feed_listener){0}, NULL) == GEP_OK);
    feed_close(&f);
    gep_decoder_free(decoder);
    gep_model_free(model);
    return 0;
}
