/* Decodes a recording in this process, with no daemon: embed MODEL RECORDING */
#include <gep/gep.h>

#include <stdio.h>

static gep_status decode(const gep_model *model, const gep_frames *frames, gep_stream *stream,
                         gep_error *error) {
    int32_t shown = -1;
    for (size_t t = 0; t < gep_frames_count(frames); t++) {
        const gep_prediction *p = NULL;
        if (gep_stream_push(stream, gep_frames_row(frames, t), gep_model_label_count(model), &p,
                            error))
            return error->status;
        if (p->current != shown)
            printf("frame %zu: %s, then %s\n", t, gep_model_label(model, p->current),
                   p->next < 0 ? "nothing" : gep_model_label(model, p->next));
        shown = p->current;
    }
    return gep_stream_close(stream, GEP_REASON_END, error);
}

int main(int argc, char **argv) {
    gep_error error = {.message = "usage: embed MODEL RECORDING"};
    gep_model *model = NULL;
    gep_frames *frames = NULL;
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    int failed = argc != 3 || gep_model_load(argv[1], NULL, &model, &error) ||
                 gep_frames_load(argv[2], model, &frames, &error) ||
                 gep_decoder_new(model, &decoder, &error) ||
                 gep_stream_new(decoder, 0, &stream, &error) ||
                 decode(model, frames, stream, &error);
    if (failed)
        (void)fprintf(stderr, "%s\n", error.message);
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    gep_frames_free(frames);
    gep_model_free(model);
    return failed;
}
