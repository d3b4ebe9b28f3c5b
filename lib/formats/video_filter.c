#include "formats/video_filter.h"

#include "base/fail.h"
#include "formats/headings.h"

enum { REMEMBERED_VIDEOS = 1024 };

int video_column_in(const cells *header, const names *labels) {
    for (int i = 0; (size_t)i < header->count; i++) {
        heading h = heading_of(header->at[i]);
        if (heading_names_video(&h) > WEAK_VIDEO &&
            !(labels && label_match(labels, header->at[i]) >= 0))
            return i;
    }
    return -1;
}

/* A name may have a folder before it and an extension after it. */
static bool is_wanted(const char *name, const char *wanted) {
    const char *base = path_base(name), *dot = strrchr(base, '.');
    return strcmp(name, wanted) == 0 || strcmp(base, wanted) == 0 ||
           (dot && (size_t)(dot - base) == strlen(wanted) && string_starts(base, wanted));
}

gep_status video_filter_take(video_filter *f, const char *name, bool *wanted, gep_error *error) {
    if (f->seen.count < REMEMBERED_VIDEOS && names_add(&f->seen, name) < 0)
        return FAIL_MEMORY(error);
    if (!f->wanted && f->seen.count > 1)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the file holds both '%.100s' and '%.100s'; choose one with --video",
                    f->seen.at[0], name);
    *wanted = !f->wanted || is_wanted(name, f->wanted);
    f->found |= *wanted;
    return GEP_OK;
}

gep_status video_filter_finish(const video_filter *f, gep_error *error) {
    if (!f->wanted || f->found)
        return GEP_OK;
    if (!f->seen.count)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "it names no videos, so '%.100s' cannot be chosen; give it a column 'video'",
                    f->wanted);
    return FAIL(error, GEP_ERROR_IO, "it has no video '%.100s' (did you mean '%.100s'?)", f->wanted,
                names_nearest(&f->seen, f->wanted));
}
