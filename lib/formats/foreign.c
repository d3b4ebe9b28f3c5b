#include "formats/foreign.h"

#include "base/fail.h"
#include "formats/json.h"

enum { HEAD_BYTES = 16384 };

const char *foreign_binary(const void *bytes, size_t size) {
    static const struct {
        size_t offset;
        const char *mark, *kind;
    } known[] = {{0, "PK\3\4", "a zip archive (.npz, .pt or .xlsx)"},
                 {0, "MATLAB 5.0", "a MATLAB file (.mat)"},
                 {0, "MATLAB 7.3", "a MATLAB file (.mat)"},
                 {0, "\x89HDF", "an HDF5 file"},
                 {0, "\x93NUMPY", "a NumPy array (.npy)"},
                 {0, "\x80\2", "a Python pickle"},
                 {0, "\x80\3", "a Python pickle"},
                 {0, "\x80\4", "a Python pickle"},
                 {0, "\x80\5", "a Python pickle"},
                 {0, "\x1f\x8b", "a gzip file"},
                 {0, "PAR1\x15", "a Parquet file"},
                 {0, "ARROW1", "an Arrow file"},
                 {0, "\xd0\xcf\x11\xe0", "an old Excel or Word file"},
                 {0, "SQLite format 3", "an SQLite database"},
                 {0, "%PDF-", "a PDF document"},
                 {0, "\x89PNG", "a picture"},
                 {0, "\xff\xd8\xff", "a picture"},
                 {4, "ftyp", "a video"},
                 {8, "AVI LIST", "a video"},
                 {0, "\x1a\x45\xdf\xa3", "a video"}};
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (size >= known[i].offset + strlen(known[i].mark) &&
            memcmp((const char *)bytes + known[i].offset, known[i].mark, strlen(known[i].mark)) ==
                0)
            return known[i].kind;
    return NULL;
}

bool head_has(const char *content, const char *part) {
    size_t size = strlen(part);
    for (size_t i = 0; i < HEAD_BYTES && content[i]; i++)
        if (content[i] == *part && strncmp(content + i, part, size) == 0)
            return true;
    return false;
}

/* A text is of this kind if it begins with one of `first` (or with anything), and has both marks.
 */
typedef struct {
    const char *first, *marks[2], *kind;
} signature;

static const char *match(const char *content, const signature *known, size_t count) {
    char first = *json_skip_space(content);
    for (const signature *s = known; first && s < known + count; s++)
        if ((!s->first || strchr(s->first, first)) && head_has(content, s->marks[0]) &&
            (!s->marks[1] || head_has(content, s->marks[1])))
            return s->kind;
    return NULL;
}

const char *foreign_text(const char *content) {
    static const signature known[] = {
        {"<", {"<ANNOTATION_DOCUMENT"}, "an ELAN file (XML)"},
        {"<", {"<annotations", "<version>"}, "a CVAT export (XML)"},
        {"<", {"<annotations", "<track"}, "a CVAT export (XML)"},
        {"<", {"<annotation>", "<track"}, "an ANVIL file (XML)"},
        {"<", {"<html"}, "a web page"},
        {"<", {"<?xml"}, "XML"},
        {"<", {"</"}, "XML"},
        {"[{", {"\"from_name\""}, "a Label Studio export (JSON)"},
        {"[{", {"\"result\"", "\"value\""}, "a Label Studio export (JSON)"},
        {"[{", {"\"annotator\"", "\"annotation_id\""}, "a Label Studio export (JSON)"},
        {"{", {"\"_via_"}, "a VIA project (JSON)"},
        {"{", {"\"vid_list\""}, "a VIA project (JSON)"},
        {"{", {"\"metadata\"", "\"av\""}, "a VIA project (JSON)"},
        {NULL, {"temporal_coordinates"}, "a VIA export (CSV)"},
        {"[{", {"\"shapes\"", "\"tracks\""}, "a CVAT export (JSON)"},
        {"{", {"\"behaviors_conf\""}, "a BORIS project (JSON)"},
        {"{", {"\"images\"", "\"file_name\""}, "a COCO file (JSON), which has no times"},
        {"{", {"\"cell_type\""}, "a notebook"},
        {"`", {"```"}, "Markdown, with a line of ``` around its content"},
        {"F", {"ooTextFile"}, "a Praat TextGrid"},
        {"W1", {"00:", " --> "}, "a file of subtitles"}};
    return match(content, known, COUNT_OF(known));
}

const char *foreign_notation(const char *source) {
    static const signature known[] = {
        {"(;", {"(define", "(:method"}, "an HDDL domain"},
        {"(;", {"(define", ":htn"}, "an HDDL problem"},
        {"(;", {"(define"}, "PDDL or HDDL"},
        {"(;", {"(defdomain"}, "a SHOP domain"},
        {NULL, {"#JSGF"}, "a JSGF grammar"},
        {NULL, {"#ABNF"}, "an SRGS grammar"},
        {"<", {"<grammar"}, "an SRGS grammar"},
        {"<", {"<BehaviorTree"}, "a behaviour tree"},
        {"VN", {"N=", "J="}, "an HTK lattice"},
        {"$(/", {"$", "="}, "an HTK grammar"},
        {NULL, {"FSG_BEGIN"}, "a Sphinx finite-state grammar"},
        {NULL, {"\\data\\", "ngram"}, "an ARPA language model"},
        {NULL, {"::="}, "BNF or EBNF"},
        {NULL, {"\n%%"}, "a Yacc grammar"},
        {"g/", {"grammar ", ";"}, "an ANTLR grammar"},
        {NULL, {"digraph", "{"}, "a Graphviz graph"},
        {NULL, {" --> ", "]."}, "a Prolog DCG"},
        {"{", {"\"edges\""}, "a task graph, which gep learn --task-graph imports"},
        {"{[", {"\":"}, "JSON"}};
    const char *kind = match(source, known, COUNT_OF(known));
    return kind ? kind : foreign_text(source);
}

gep_status foreign_refuse(const char *name, const char *kind, const char *advice,
                          gep_error *error) {
    return FAIL(error, GEP_ERROR_FORMAT, "%s: this is %s; %s", name, kind, advice);
}

gep_status foreign_or_text(const char *name, const void *bytes, size_t size, encoding *how,
                           const char *advice, text *out, gep_error *error) {
    const char *kind = foreign_binary(bytes, size);
    if (!kind) {
        TRY(text_decode(name, bytes, size, how, out, error));
        kind = foreign_text(out->at);
    }
    return kind ? foreign_refuse(name, kind, advice, error) : GEP_OK;
}
