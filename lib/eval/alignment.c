#include "eval/alignment.h"

#include "base/fail.h"

#include <math.h>

/* A classifier that looks at a window loses up to this many scores at a video's ends. */
static const double lost_scores = 2.5;
/* In frames. */
static const double longest_window = 256;
/* Videos must be this many scores long, on average, for a ratio to be told from chance. */
static const double least_scores = 4;
/* No camera whose frames people label is faster. */
static const double fastest_truth = 125;
/* A table need not list the background at the end, but that is not so much of the videos. */
static const double least_covered = 0.6;

static double length_of(const truth *t, int32_t number) {
    const span_array *spans = &t->videos.at[number].spans;
    return spans->count ? (double)array_last(spans).end : 0;
}

static bool fits_all(const truth *t, const int_array *chosen, const gep_frames *scores,
                     double ratio) {
    for (size_t i = 0; i < chosen->count; i++)
        if (fabs(length_of(t, chosen->at[i]) / ratio - (double)scores[i].count) >
            lost_scores * fmax(1, 1 / ratio))
            return false;
    return true;
}

/* A whole number of frames for each score, or of scores for each frame, or a half more. Else 0. */
static double plain_ratio(const truth *t, const int_array *chosen, const gep_frames *scores,
                          double ratio) {
    double greater = fmax(ratio, 1 / ratio);
    const double near[] = {round(greater), floor(greater), round(2 * greater) / 2};
    for (size_t i = 0; i < COUNT_OF(near); i++) {
        double tried = ratio > 1 ? near[i] : 1 / near[i];
        if (near[i] > 1 && fits_all(t, chosen, scores, tried))
            return tried;
    }
    return 0;
}

/* The frames that every video has more than scores, if a window could explain that. Else 0. */
static size_t common_loss(const truth *t, const int_array *chosen, const gep_frames *scores) {
    double loss = length_of(t, chosen->at[0]) - (double)scores[0].count;
    for (size_t i = 0; i < chosen->count; i++)
        if (length_of(t, chosen->at[i]) - (double)scores[i].count != loss ||
            2 * loss > (double)scores[i].count)
            return 0;
    return chosen->count > 1 && loss > 0 && loss < longest_window ? (size_t)loss : 0;
}

/* The sum of the scores of the true labels, if score 0 is about frame `offset`. */
static double agreement(const span_array *spans, const gep_frames *scores, int64_t offset) {
    double sum = 0;
    for (const span *s = spans->at; s < array_end(spans); s++)
        for (int64_t f = MAX(s->start - offset, 0);
             f < MIN(s->end - offset, (int64_t)scores->count); f++)
            sum += gep_frames_row(scores, (size_t)f)[s->label];
    return sum;
}

static void cut_to_window(truth *t, const int_array *chosen, const gep_frames *scores,
                          size_t lost) {
    int64_t best = 0;
    double most = -INFINITY;
    for (int64_t offset = 0; (size_t)offset <= lost; offset++) {
        double sum = 0;
        for (size_t i = 0; i < chosen->count; i++)
            sum += agreement(&t->videos.at[chosen->at[i]].spans, &scores[i], offset);
        best = sum > most ? offset : best;
        most = fmax(most, sum);
    }
    for (video *v = t->videos.at; v < array_end(&t->videos); v++) {
        int64_t frames = (int64_t)length_of(t, (int32_t)(v - t->videos.at)) - (int64_t)lost;
        size_t kept = 0;
        for (const span *s = v->spans.at; s < array_end(&v->spans); s++) {
            span cut = {MAX(s->start - best, 0), MIN(s->end - best, frames), s->label};
            if (cut.start < cut.end)
                v->spans.at[kept++] = cut;
        }
        v->spans.count = kept ? kept : v->spans.count;
    }
}

gep_status align_truth(truth *t, const int_array *chosen, const gep_frames *scores, bool fixed_rate,
                       size_t *lost, gep_error *error) {
    double frames = 0, scored = 0;
    for (size_t i = 0; i < chosen->count; i++) {
        frames += length_of(t, chosen->at[i]);
        scored += (double)scores[i].count;
    }
    if (t->own_fps > 0 || frames == 0 || fits_all(t, chosen, scores, 1))
        return GEP_OK;
    bool in_frames = units_in_seconds(t->read_units) == 0;
    /* A table that is too short may as well be in seconds, or leave out a long rest. */
    bool alignable = in_frames && !(t->from_table && frames < scored) &&
                     MIN(frames, scored) >= least_scores * (double)chosen->count;
    double ratio = alignable ? plain_ratio(t, chosen, scores, frames / scored) : 0;
    if (ratio > 0) {
        bool was_own = !fixed_rate && t->fps * ratio > fastest_truth;
        t->own_fps = was_own ? t->fps : t->fps * ratio;
        t->fps = t->own_fps / ratio;
        truth_rescale(t, 1 / ratio);
    } else if ((*lost = common_loss(t, chosen, scores))) {
        cut_to_window(t, chosen, scores, *lost);
    } else if (t->from_table &&
               (frames < least_covered * scored || frames * least_covered > scored)) {
        return FAIL(
            error, GEP_ERROR_LENGTH,
            "the table spans %.0f frames at %g fps, with its times in %s, but there are %.0f "
            "scores; check --units, and that --fps is the scores' rate (%.3g would fit), or "
            "state the table's own with --truth-fps",
            frames, t->fps, units_name(t->read_units), scored, t->fps * scored / frames);
    }
    return GEP_OK;
}
