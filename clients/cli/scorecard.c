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

static double share_of(double part, double whole) {
    return whole > 0 ? part / whole : 0;
}

static json_t *acts_json(const foresight *f, double fps) {
    json_t *rows = json_array();
    for (size_t i = 0; i < THRESHOLDS; i++) {
        act_tally t = f->acts[i];
        json_array_append_new(rows, json_pack("{sf sI sI sf sf}", "threshold", act_thresholds[i],
                                              "anticipated", (json_int_t)t.right, "false",
                                              (json_int_t)t.wrong, "false_per_minute",
                                              share_of(t.wrong, f->minutes), "warning",
                                              share_of(t.warning, t.right) / fps));
    }
    return rows;
}

void scorecard_add_foresight(json_t *card, const char *key, foresight *f, double fps) {
    json_t *ours = json_object_get(card, key);
    double waits = (double)f->waits.count;
    int suggested = foresight_suggestion(f);
    json_object_update_new(json_object_get(ours, "calibration"),
                           json_pack("{sf sf sf}", "soon", calibration_error(&f->soon), "future",
                                     calibration_error(&f->future), "segment",
                                     calibration_error(&f->segment)));
    json_object_set_new(ours, "when",
                        json_pack("{sf sf sf sf}", "error", share_of(f->median_error, waits),
                                  "constant", foresight_constant_error(f, fps), "in",
                                  share_of(f->mean_error, waits), "coverage",
                                  100 * share_of(f->covered, waits)));
    json_object_set_new(
        ours, "ahead",
        json_pack("{sf sf sf}", "continues", 100 * share_of(f->ahead.continuing, f->ahead.count),
                  "changes", 100 * share_of(f->changed.forecast, f->changed.count),
                  "changes_continues", 100 * share_of(f->changed.continuing, f->changed.count)));
    json_object_set_new(
        ours, "acting",
        json_pack("{sI so so}", "actions", (json_int_t)f->actions, "threshold",
                  suggested < 0 ? json_null() : json_real(act_thresholds[suggested]), "table",
                  acts_json(f, fps)));
}

static double lookup(const json_t *value, const char *path) {
    for (size_t length = 0; *path; path += length + (path[length] == '.'))
        value = json_object_getn(value, path, length = strcspn(path, "."));
    return json_number_value(value);
}

static void print_foresight(const json_t *ours) {
    printf("Calibration error of soon %.1f, of future's last frame %.1f, of segments %.1f\n",
           lookup(ours, "calibration.soon"), lookup(ours, "calibration.future"),
           lookup(ours, "calibration.segment"));
    printf("The median of `when` errs by %.2f s, `in` by %.2f s, and the best constant by %.2f s; "
           "the range holds the truth in %.0f%%\n",
           lookup(ours, "when.error"), lookup(ours, "when.in"), lookup(ours, "when.constant"),
           lookup(ours, "when.coverage"));
    printf("future %.1f against %.1f for \"it continues\"; where the truth changes, %.1f against "
           "%.1f\n\n",
           lookup(ours, "future"), lookup(ours, "ahead.continues"), lookup(ours, "ahead.changes"),
           lookup(ours, "ahead.changes_continues"));
    const json_t *acting = json_object_get(ours, "acting"),
                 *rows = json_object_get(acting, "table");
    printf("Acting once on `soon`, for %.0f actions:\n   threshold anticipated  false acts    a "
           "minute  warning, s\n",
           lookup(acting, "actions"));
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        printf("%12.2f%12.0f%12.0f%12.2f%12.1f%s\n", lookup(row, "threshold"),
               lookup(row, "anticipated"), lookup(row, "false"), lookup(row, "false_per_minute"),
               lookup(row, "warning"),
               lookup(row, "threshold") == lookup(acting, "threshold")
                   ? "  the lowest at which half are right"
                   : "");
    }
    printf("%s\n",
           lookup(acting, "threshold") > 0 ? "" : "At no threshold are half of the acts right.\n");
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
    if (count)
        print_foresight(json_object_get(card, keys[0]));
    printf("Given the true actions so far, over %.0f actions: next right %.1f%%, perplexity %.2f, "
           "%.0f underivable\n",
           lookup(card, "actions.count"), lookup(card, "actions.next"),
           lookup(card, "actions.perplexity"), lookup(card, "actions.underivable"));
}
