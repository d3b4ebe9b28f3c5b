#include "clients/cli/align.h"

#include "base/label.h"
#include "base/quote.h"
#include "clients/cli/json.h"

static size_t segment_end(const gep_decoding *d, size_t start) {
    size_t end = start;
    while (end < d->frames && d->final[end] == d->final[start])
        end++;
    return end;
}

static gep_status print_table(invocation *in, const char *name, const gep_decoding *d) {
    text csv = {0};
    text_put(&csv, "video,start_frame,end_frame,label\n");
    for (size_t start = 0; start < d->frames; start = segment_end(d, start)) {
        quote_csv(&csv, name);
        text_format(&csv, ",%zu,%zu,", start, segment_end(d, start));
        quote_csv(&csv, gep_model_label(in->model, d->final[start]));
        text_put(&csv, "\n");
    }
    gep_status status = cli_output(in, &csv);
    text_free(&csv);
    return status;
}

static gep_status print_json(invocation *in, const gep_decoding *d) {
    json_t *sentence = json_array(), *segments = json_array();
    for (size_t start = 0; start < d->frames; start = segment_end(d, start)) {
        int32_t id = d->final[start];
        const char *label = gep_model_label(in->model, id);
        if (id != gep_model_background(in->model))
            json_array_append_new(sentence, json_string(label));
        json_array_append_new(segments, json_pack("{ss si sI sI}", "label", label, "id", id,
                                                  "start", (json_int_t)start, "end",
                                                  (json_int_t)segment_end(d, start)));
    }
    return json_print(json_pack("{so so}", "sentence", sentence, "segments", segments), &in->error);
}

gep_status align_run(invocation *in, const char *recording) {
    char stem[MAX_NAME + 1];
    const char *base = path_base(recording), *dot = strrchr(base, '.');
    string_format(stem, sizeof stem, "%.*s",
                  (int)(dot && dot > base ? (size_t)(dot - base) : strlen(base)), base);
    utf8_sanitize(stem);
    const char *name = option(in, "video") ? option(in, "video") : stem;
    int32_t *actions = NULL;
    size_t count = 0;
    gep_frames *frames = NULL;
    gep_decoding *found = NULL;
    gep_status status = gep_transcript_load(option(in, "transcript"), name, in->model, &actions,
                                            &count, &in->error);
    if (!status)
        status = gep_frames_load_selected(recording, option(in, "video"), option(in, "select"),
                                          in->model, &frames, &in->error);
    if (!status)
        status = gep_align(in->model, gep_frames_row(frames, 0), gep_frames_count(frames),
                           gep_model_label_count(in->model), gep_frames_fps(frames), actions, count,
                           &found, &in->error);
    if (!status)
        status = in->json ? print_json(in, found) : print_table(in, name, found);
    gep_decoding_free(found);
    gep_frames_free(frames);
    free(actions);
    return status;
}
