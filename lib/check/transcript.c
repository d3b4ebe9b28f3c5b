#include "check/transcript.h"

#include "model/limits.h"

/* It gets as much work as this many frames of a stream. */
enum { FRAMES_OF_WORK = 64 };

static bool judge(aligned_episode *e, check_basis *basis, const int_array *actions) {
    const gep_model *model = basis->model;
    /* Frame 0 is left out, or the first action might join the activity in its middle. */
    for (int64_t i = 0; (size_t)i < actions->count; i++)
        if (!array_push(&e->log.segments, (action_segment){.start = i + 1,
                                                           .end = i + 2,
                                                           .odds = SUREST_ODDS,
                                                           .label = actions->at[i],
                                                           .whole = true}))
            return false;
    aligner_allow(basis->aligner, FRAMES_OF_WORK * frame_budget(model, &model->settings));
    return episode_judge(e, basis, ALL_FRAMES, INFINITY);
}

/* A transcript has no times, so it cannot show that a wait was cut short. */
static void drop_waits(const verdict *v, mistake_list *all) {
    size_t kept = 0;
    for (const found_mistake *m = all->at; m < array_end(all); m++) {
        const judged_step *step = verdict_step(v, m->mistake.label, m->ordinal);
        if (!step || !step->listed.wait)
            all->at[kept++] = *m;
    }
    all->count = kept;
}

bool transcript_check(const gep_model *model, aligner *a, const int_array *actions,
                      mistake_list *out, bool *judged) {
    check_basis basis = {.model = model, .aligner = a, .fps = 1};
    aligned_episode e = {0};
    episode_begin(&e, 0);
    bool ok = confidence_begin(&basis.confidence, model, basis.fps) && judge(&e, &basis, actions) &&
              episode_mistakes(&e, &basis, out);
    if (ok)
        drop_waits(&e.verdict, out);
    for (found_mistake *m = out->at; ok && m < array_end(out); m++)
        m->mistake.frame--;
    *judged = !e.given_up && actions->count <= MAX_ALIGNED;
    episode_free(&e);
    confidence_free(&basis.confidence);
    return ok;
}
