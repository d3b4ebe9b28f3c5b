#include "clients/cli/scorecard.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static json_t *segment_json(segment_scores s) {
    return json_pack("{sf sf sf sf sf}", "accuracy", s.accuracy, "edit", s.edit, "f1@10", s.f1[0],
                     "f1@25", s.f1[1], "f1@50", s.f1[2]);
}

static json_t *macro_json(macro_scores s) {
    return json_pack("{sf sf sf}", "precision", s.precision, "recall", s.recall, "f1", s.f1);
}

static json_t *decoder_json(const tally *t, double fps) {
    scores s = tally_scores(t);
    json_t *out = segment_json(s.online);
    json_object_update_new(
        out, json_pack("{sf sf sf so s{so so so} sf sf s{sf sf}}", "next", s.next, "future",
                       s.future, "mean", s.mean, "final", segment_json(s.final), "macro", "current",
                       macro_json(s.macro[TASK_CURRENT]), "future",
                       macro_json(s.macro[TASK_FUTURE]), "next", macro_json(s.macro[TASK_NEXT]),
                       "delay", s.delay_frames / fps, "detected", s.detected, "calibration",
                       "current", s.current_calibration, "next", s.next_calibration));
    return out;
}

json_t *scorecard_json(const sequence_tally *actions, const tally *tallies, const char *const *keys,
                       size_t count, double fps) {
    double n = fmax(actions->actions, 1);
    json_t *card =
        json_pack("{s{sI sf sf sI}}", "actions", "count", (json_int_t)actions->actions, "next",
                  100 * actions->right / n, "perplexity", exp(actions->surprise / n), "underivable",
                  (json_int_t)actions->underivable);
    for (size_t i = 0; i < count; i++)
        json_object_set_new(card, keys[i], decoder_json(&tallies[i], fps));
    return card;
}

static double lookup(const json_t *value, const char *path) {
    for (size_t length = 0; *path; path += length + (path[length] == '.'))
        value = json_object_getn(value, path, length = strcspn(path, "."));
    return json_number_value(value);
}

void scorecard_print(const json_t *card, const char *const *keys, size_t count) {
    static const char *const rows[] = {"accuracy",
                                       "edit",
                                       "f1@50",
                                       "next",
                                       "future",
                                       "mean",
                                       "",
                                       "f1@10",
                                       "f1@25",
                                       "final.accuracy",
                                       "final.edit",
                                       "final.f1@10",
                                       "final.f1@25",
                                       "final.f1@50",
                                       "",
                                       "macro.current.precision",
                                       "macro.current.recall",
                                       "macro.current.f1",
                                       "macro.future.precision",
                                       "macro.future.recall",
                                       "macro.future.f1",
                                       "macro.next.precision",
                                       "macro.next.recall",
                                       "macro.next.f1",
                                       "",
                                       "delay",
                                       "detected",
                                       "calibration.current",
                                       "calibration.next",
                                       ""};
    for (size_t i = 0; i < count; i++)
        printf("%*s%s", i ? 12 : 36, keys[i], i + 1 < count ? "" : "\n");
    for (size_t row = 0; count && row < COUNT_OF(rows); row++) {
        printf("%-*s", *rows[row] ? 24 : 0,
               strcmp(rows[row], "delay") == 0 ? "delay (seconds)" : rows[row]);
        for (size_t i = 0; *rows[row] && i < count; i++)
            printf("%12.1f", lookup(json_object_get(card, keys[i]), rows[row]));
        printf("\n");
    }
    printf("Given the true actions so far, over %.0f actions: next right %.1f%%, perplexity %.2f, "
           "%.0f underivable\n",
           lookup(card, "actions.count"), lookup(card, "actions.next"),
           lookup(card, "actions.perplexity"), lookup(card, "actions.underivable"));
}
