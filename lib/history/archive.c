#include "history/archive.h"

#include "earley/archive.h"

void archive_committed(archive *a, committed_segments *c, archive_bounds most) {
    ARCHIVE_INT(a, c->covered, 0, most.frame);
    ARCHIVE_COUNT(a, c->segments);
    ARCHIVE_ARRAY(a, &c->recent, SHOWN_SEGMENTS);
    for (gep_segment *s = c->recent.at; s < array_end(&c->recent); s++) {
        ARCHIVE_INT(a, s->start, 0, c->covered);
        ARCHIVE_INT(a, s->end, s->start, c->covered);
        ARCHIVE_INT(a, s->label, NO_LABEL, most.label);
        ARCHIVE_INT(a, s->goal, -1, most.goal);
        ARCHIVE_BOOL(a, s->expected);
    }
    ARCHIVE_COUNT(a, c->episodes);
    ARCHIVE_INT(a, c->episode_start, 0, c->covered);
}

void archive_tentative(archive *a, history *h, const search *s, archive_bounds most) {
    int64_t frames = most.frame;
    ARCHIVE_ARRAY(a, &h->posteriors, SIZE_MAX);
    for (posterior_run *run = h->posteriors.at; run < array_end(&h->posteriors); run++) {
        ARCHIVE_INT(a, run->start, 0, frames);
        ARCHIVE_INT(a, run->end, run->start + 1, frames);
        ARCHIVE_DOUBLE(a, run->sum, 0, ARCHIVE_COUNT_MAX);
        ARCHIVE_INT(a, run->label, NO_LABEL, most.label);
    }
    state_archive paths = {.a = a, .e = h->path.engine};
    bool has_path = archive_int(a, h->path.before_root != NULL, 0, 1);
    h->path.before_root = has_path ? archive_state(&paths, h->path.before_root) : NULL;
    state_archive_free(&paths);
    /* What is tentative comes after what is final, and there is some once a frame has come. */
    archive_require(a, h->committed.covered < frames || !frames);
    for (size_t i = 1; i < s->backpointers.count; i++)
        archive_require(a, s->backpointers.at[i].start >= h->committed.covered);
}
