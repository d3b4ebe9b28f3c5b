/* JSON in the style of ActivityNet: videos by name, each with a list of segments that have a label.
 * THUMOS, COIN, YouCook2 and CaptainCook4D come so too. */
#include "base/fail.h"
#include "formats/foreign.h"
#include "formats/json.h"
#include "formats/timed_rows.h"
#include "formats/truth_forms.h"

#include <stdio.h>

#define ADVICE                                                                                     \
    "JSON truth is read only as ActivityNet has it, {\"database\": {VIDEO: {\"annotations\": "     \
    "[{\"segment\": [START, END], \"label\": NAME}]}}}; convert it to that, or to CSV with the "   \
    "columns video, start, end and label"

#define LIST_KEYS "annotations annotation segments steps actions events"
#define LABEL_KEYS "label action class step activity name description sentence"

typedef struct {
    const truth_file *file;
    truth *t;
    text label;
    gep_error *error;
} reader;

static gep_status refuse(const reader *r, const char *kind) {
    return foreign_refuse(r->file->path, kind, ADVICE, r->error);
}

static bool put_label(reader *r, const datum *value) {
    text_put(&r->label, r->label.count ? "_" : "");
    if (datum_is(value, DATUM_TEXT))
        text_put(&r->label, value->text);
    else if (value && value->whole)
        text_format(&r->label, "%lld", (long long)value->integer);
    return value && (value->text || value->whole);
}

static gep_status read_segment(reader *r, const char *name, const datum *segment) {
    const datum *pair = datum_find(segment, "segment timestamps");
    const datum *start =
        pair ? pair->first : datum_find(segment, "start start_time begin start_sec");
    const datum *end =
        pair && start ? start->next : datum_find(segment, "end end_time stop end_sec");
    bool in_frames = !start;
    if (in_frames) {
        start = datum_find(segment, "start_frame");
        end = datum_find(segment, "end_frame stop_frame");
    }
    const names *stated = &r->t->label_columns;
    text_clear(&r->label);
    bool labelled = stated->count || put_label(r, datum_find(segment, LABEL_KEYS));
    for (size_t i = 0; i < stated->count; i++)
        labelled &= put_label(r, datum_find(segment, stated->at[i]));
    if (!datum_is(start, DATUM_NUMBER) || !datum_is(end, DATUM_NUMBER) || !labelled)
        return refuse(
            r, labelled ? "JSON whose segments have no start and end"
                        : "JSON whose segments have no label; --label-column can name its key");
    if (start->number == -1 && end->number == -1)
        return GEP_OK;
    if (r->label.failed)
        return FAIL_MEMORY(r->error);
    gep_status status = rows_note_units(r->t, in_frames ? UNITS_FRAMES : UNITS_TIME, r->error);
    if (!status)
        status = rows_add(r->t, name, start->number, end->number,
                          r->label.count ? string_trim(r->label.at) : "", r->error);
    if (status)
        error_prefix(r->error, "%s: %.100s", r->file->path, name);
    return status;
}

static const char *name_of(const datum *d, const char *otherwise) {
    const datum *named = datum_find(d, "video video_id video_name recording_id");
    return datum_is(named, DATUM_TEXT) ? named->text : otherwise;
}

/* A list of segments, a video that has one, or a segment that names its video. */
static gep_status read_video(reader *r, const char *name, const datum *d) {
    const datum *list = datum_is(d, DATUM_LIST) ? d : datum_find(d, LIST_KEYS);
    if (!datum_is(list, DATUM_LIST))
        return d->key ? refuse(r, "JSON, but with no videos that have annotations")
                      : read_segment(r, name_of(d, name), d);
    FOR_EACH_MEMBER (segment, list)
        TRY(read_segment(r, name_of(segment, name), segment));
    return GEP_OK;
}

static gep_status read_root(reader *r, const datum *root) {
    const datum *videos = datum_find(root, "database videos");
    if (!videos && datum_is(datum_find(root, LIST_KEYS), DATUM_LIST))
        return read_video(r, name_of(root, r->file->stem), root);
    FOR_EACH_MEMBER (member, videos ? videos : root)
        TRY(read_video(r, member->key ? member->key : name_of(member, r->file->stem), member));
    return GEP_OK;
}

gep_status truth_json_read(const truth_file *file, truth *t, bool *found, gep_error *error) {
    const char *first = json_skip_space(file->content);
    reader r = {.file = file, .t = t, .error = error};
    if (!(*found = *first == '{' ||
                   (*first == '[' && strchr("\"[{0123456789", *json_skip_space(first + 1)))))
        return GEP_OK;
    if (head_has(first, "\"edges\""))
        return foreign_refuse(file->path, "a task graph", "import it with --task-graph", error);
    /* A large file of another kind is not worth parsing. */
    if (!head_has(first, "\"segment") && !head_has(first, "\"start") &&
        !head_has(first, "\"begin") && !head_has(first, "\"database\"") &&
        !head_has(first, "\"taxonomy\"") && !head_has(first, "\"annotation"))
        return refuse(&r, head_has(first, "\"probs\"") ? "JSON with a classifier's output"
                                                       : "JSON with no segments");
    arena storage = {0};
    const datum *root = NULL;
    gep_status status =
        truth_locate(truth_note_form(t, SEGMENTS_FORM " in JSON", error), file, first, error);
    if (!status)
        status = json_parse_all(file->path, file->content, &storage, &root, error);
    if (!status)
        status = read_root(&r, root);
    t->from_table = true;
    arena_free(&storage);
    text_free(&r.label);
    return status;
}
