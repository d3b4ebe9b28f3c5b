#include "present/scorecard.h"

#include "formats/json.h"

#include <math.h>

static const char *const ranking_keys[RANKINGS] = {"done", "moving_mean"};

static void put_key(text *out, const char *key) {
    bool first = !out->count || strchr("{[", out->at[out->count - 1]);
    text_put(out, first ? "" : ",");
    if (key)
        text_format(out, "\"%s\":", key);
}

/* `key` is NULL within a list. */
static void open_object(text *out, const char *key) {
    put_key(out, key);
    text_put(out, "{");
}

static void put_real(text *out, const char *key, double value) {
    put_key(out, key);
    if (isfinite(value))
        text_format(out, value == floor(value) ? "%.1f" : "%.17g", value);
    else
        text_put(out, "null");
}

static void put_count(text *out, const char *key, double value) {
    put_key(out, key);
    text_format(out, "%.0f", value);
}

static void put_segment_scores(text *out, segment_scores s) {
    static const char *const overlaps[OVERLAPS] = {"f1@10", "f1@25", "f1@50"};
    put_real(out, "accuracy", s.accuracy);
    put_real(out, "edit", s.edit);
    for (size_t i = 0; i < OVERLAPS; i++)
        put_real(out, overlaps[i], s.f1[i]);
}

static void put_macro(text *out, const scores *s) {
    static const char *const tasks[TASKS] = {"current", "future", "next"};
    open_object(out, "macro");
    for (size_t i = 0; i < TASKS; i++) {
        open_object(out, tasks[i]);
        put_real(out, "precision", s->macro[i].precision);
        put_real(out, "recall", s->macro[i].recall);
        put_real(out, "f1", s->macro[i].f1);
        text_put(out, "}");
    }
    text_put(out, "}");
}

static double share_of(double part, double whole) {
    return whole > 0 ? part / whole : 0;
}

static void put_acting(text *out, const anticipation *f, double fps) {
    int suggested = anticipation_suggestion(f);
    open_object(out, "acting");
    put_count(out, "actions", f->actions);
    put_real(out, "threshold", suggested < 0 ? NAN : act_thresholds[suggested]);
    text_put(out, ",\"table\":[");
    for (size_t i = 0; i < THRESHOLDS; i++) {
        act_tally t = f->acts[i];
        open_object(out, NULL);
        put_real(out, "threshold", act_thresholds[i]);
        put_count(out, "anticipated", t.right);
        put_count(out, "false", t.wrong);
        put_real(out, "false_per_minute", share_of(t.wrong, f->minutes));
        put_real(out, "warning", share_of(t.warning, t.right) / fps);
        text_put(out, "}");
    }
    text_put(out, "]}");
}

static void put_anticipation(text *out, anticipation *f, double fps) {
    double waits = (double)f->waits.count;
    open_object(out, "when");
    put_real(out, "error", share_of(f->median_error, waits));
    put_real(out, "constant", anticipation_constant_error(f, fps));
    put_real(out, "in", share_of(f->mean_error, waits));
    put_real(out, "coverage", 100 * share_of(f->covered, waits));
    text_put(out, "}");
    open_object(out, "ahead");
    put_real(out, "continues", 100 * share_of(f->ahead.continuing, f->ahead.count));
    put_real(out, "changes", 100 * share_of(f->changed.forecast, f->changed.count));
    put_real(out, "changes_continues", 100 * share_of(f->changed.continuing, f->changed.count));
    text_put(out, "}");
    put_acting(out, f, fps);
}

/* `f` is NULL for a baseline. */
static void put_decoder(text *out, const tally *t, anticipation *f, double fps) {
    scores s = tally_scores(t);
    put_segment_scores(out, s.online);
    put_real(out, "next", s.next);
    put_real(out, "future", s.future);
    put_real(out, "mean", s.mean);
    open_object(out, "final");
    put_segment_scores(out, s.final);
    text_put(out, "}");
    put_macro(out, &s);
    put_real(out, "delay", s.delay_frames / fps);
    put_real(out, "detected", s.detected);
    open_object(out, "calibration");
    put_real(out, "current", s.current_calibration);
    put_real(out, "next", s.next_calibration);
    if (f) {
        put_real(out, "soon", calibration_error(&f->soon));
        put_real(out, "future", calibration_error(&f->future));
        put_real(out, "segment", calibration_error(&f->segment));
    }
    text_put(out, "}");
    if (f)
        put_anticipation(out, f, fps);
}

/* Labels are printable, so only these two characters need escaping. */
static void put_label(text *out, const char *label) {
    put_key(out, "label");
    text_put(out, "\"");
    for (const char *c = label; *c; c++) {
        if (*c == '"' || *c == '\\')
            text_put(out, "\\");
        text_add(out, c, 1);
    }
    text_put(out, "\"");
}

static void put_step_result(text *out, const char *key, const step_result *result) {
    open_object(out, key);
    put_key(out, "missing");
    text_put(out, result->missing ? "true" : "false");
    for (size_t by = 0; by < RANKINGS; by++)
        put_real(out, ranking_keys[by], result->score[by]);
    text_put(out, "}");
}

static void put_trials(text *out, const mistake_tally *t, const names *labels) {
    text_put(out, ",\"steps\":[");
    for (const step_trial *s = t->trials.at; s < array_end(&t->trials); s++) {
        open_object(out, NULL);
        put_count(out, "video", (double)s->video);
        put_label(out, labels->at[s->label]);
        put_step_result(out, "whole", &s->whole);
        if (s->was_cut)
            put_step_result(out, "cut", &s->cut);
        else
            text_put(out, ",\"cut\":null");
        text_put(out, "}");
    }
    text_put(out, "]");
}

static void put_ranking(text *out, double alarms, double by_done, double by_peak) {
    open_object(out, NULL);
    put_real(out, "false_alarms", alarms);
    put_real(out, ranking_keys[RANK_BY_DONE], by_done);
    put_real(out, ranking_keys[RANK_BY_PEAK], by_peak);
    text_put(out, "}");
}

static void put_check(text *out, const mistake_tally *t, const names *labels) {
    mistake_scores s;
    if (!mistake_tally_scores(t, &s)) {
        out->failed = true;
        return;
    }
    open_object(out, "check");
    put_count(out, "videos", t->whole.videos);
    put_count(out, "cuts", s.cuts);
    put_real(out, "named", s.named);
    put_real(out, "false_missing", s.false_missing);
    open_object(out, "other_mistakes");
    for (int kind = 0; kind < KINDS_OF_MISTAKE; kind++)
        put_real(out, gep_mistake_name((gep_mistake_kind)kind), s.mistakes[kind]);
    text_put(out, "},\"ranked\":[");
    for (size_t i = 0; i < ALARM_RATES; i++)
        put_ranking(out, alarm_rates[i], s.named_at[RANK_BY_DONE][i], s.named_at[RANK_BY_PEAK][i]);
    put_ranking(out, s.false_missing, s.named_at_published[RANK_BY_DONE],
                s.named_at_published[RANK_BY_PEAK]);
    text_put(out, "]");
    put_real(out, "brier", s.brier);
    put_real(out, "calibration", s.calibration);
    put_trials(out, t, labels);
    text_put(out, "}");
}

static void put_time_left(text *out, const time_left_tally *t) {
    open_object(out, "finish");
    put_real(out, "error", share_of(t->error, t->frames));
    put_real(out, "clock", share_of(t->clock_error, t->frames));
    put_real(out, "coverage", 100 * share_of(t->covered, t->frames));
    text_put(out, "}");
}

static void put_card(text *out, const scorecard *card) {
    double actions = fmax(card->actions.actions, 1);
    open_object(out, NULL);
    open_object(out, "actions");
    put_count(out, "count", card->actions.actions);
    put_real(out, "next", 100 * card->actions.right / actions);
    put_real(out, "perplexity", exp(card->actions.surprise / actions));
    put_count(out, "underivable", card->actions.underivable);
    text_put(out, "}");
    for (size_t i = 0; i < card->count; i++) {
        open_object(out, card->keys[i]);
        put_decoder(out, &card->tallies[i], i ? NULL : card->anticipation, card->fps);
        if (i == 0 && card->check)
            put_check(out, card->check, card->labels);
        text_put(out, "}");
    }
    if (card->count)
        put_time_left(out, card->time_left);
    text_put(out, "}");
}

static double lookup(const datum *value, const char *path) {
    for (size_t length = 0; *path; path += length + (path[length] == '.')) {
        char key[32] = {0};
        length = strcspn(path, ".");
        value = datum_find(value, memcpy(key, path, MIN(length, sizeof key - 1)));
    }
    return value ? value->number : 0;
}

static void print_anticipation(const datum *ours, text *out) {
    text_format(out,
                "Calibration error of soon %.1f, of future's last frame %.1f, of segments %.1f\n",
                lookup(ours, "calibration.soon"), lookup(ours, "calibration.future"),
                lookup(ours, "calibration.segment"));
    text_format(
        out,
        "The median of `when` errs by %.2f s, `in` by %.2f s, and the best constant by %.2f s; "
        "the range holds the truth in %.0f%%\n",
        lookup(ours, "when.error"), lookup(ours, "when.in"), lookup(ours, "when.constant"),
        lookup(ours, "when.coverage"));
    text_format(
        out,
        "future %.1f against %.1f for \"it continues\"; where the truth changes, %.1f against "
        "%.1f\n\n",
        lookup(ours, "future"), lookup(ours, "ahead.continues"), lookup(ours, "ahead.changes"),
        lookup(ours, "ahead.changes_continues"));
    const datum *acting = datum_find(ours, "acting"), *rows = datum_find(acting, "table");
    text_format(
        out,
        "Acting once on `soon`, for %.0f actions:\n   threshold anticipated  false acts    a "
        "minute  warning, s\n",
        lookup(acting, "actions"));
    FOR_EACH_MEMBER (row, rows) {
        text_format(out, "%12.2f%12.0f%12.0f%12.2f%12.1f%s\n", lookup(row, "threshold"),
                    lookup(row, "anticipated"), lookup(row, "false"),
                    lookup(row, "false_per_minute"), lookup(row, "warning"),
                    lookup(row, "threshold") == lookup(acting, "threshold")
                        ? "  the lowest at which half are right"
                        : "");
    }
    text_format(out, "%s\n",
                lookup(acting, "threshold") > 0 ? ""
                                                : "At no threshold are half of the acts right.\n");
}

static void print_cuts(const datum *check, text *out) {
    if (lookup(check, "cuts") == 0) {
        text_put(out, "No video has a required step to cut out\n");
        return;
    }
    text_format(out, "Of %.0f required steps cut out in turn, %.1f%% are published as missing",
                lookup(check, "cuts"), lookup(check, "named"));
    size_t steps = datum_find(check, "steps")->count;
    if ((double)steps > lookup(check, "cuts"))
        text_format(out, " (a sample of %zu)", steps);
    text_put(out, ". Named by ranking:\n  false alarms a video     by done  by moving mean\n");
    const datum *rows = datum_find(check, "ranked");
    FOR_EACH_MEMBER (row, rows) {
        text_format(out, "%22.2f%12.1f%16.1f%s\n", lookup(row, "false_alarms"),
                    lookup(row, ranking_keys[RANK_BY_DONE]),
                    lookup(row, ranking_keys[RANK_BY_PEAK]),
                    row->next ? "" : "  as many as are published");
    }
}

static void print_check(const datum *check, text *out) {
    print_cuts(check, out);
    text_format(out,
                "Mistakes a whole video: %.2f false missing; %.2f truly missing, %.2f order, "
                "%.2f extra, %.2f overtime\n",
                lookup(check, "false_missing"), lookup(check, "other_mistakes.missing"),
                lookup(check, "other_mistakes.order"), lookup(check, "other_mistakes.extra"),
                lookup(check, "other_mistakes.overtime"));
    if (datum_find(check, "brier"))
        text_format(out, "`done` has a Brier score of %.3f and a calibration error of %.1f\n",
                    lookup(check, "brier"), lookup(check, "calibration"));
    text_put(out, "\n");
}

static void print_table(const datum *card, const char *const *keys, size_t count, text *out) {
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
        text_format(out, "%*s%s", i ? 12 : 36, keys[i], i + 1 < count ? "" : "\n");
    for (size_t row = 0; count && row < COUNT_OF(rows); row++) {
        text_format(out, "%-*s", *rows[row] ? 24 : 0,
                    strcmp(rows[row], "delay") == 0 ? "delay (seconds)" : rows[row]);
        for (size_t i = 0; *rows[row] && i < count; i++)
            text_format(out, "%12.1f", lookup(datum_find(card, keys[i]), rows[row]));
        text_format(out, "\n");
    }
    if (count)
        print_anticipation(datum_find(card, keys[0]), out);
    const datum *check = datum_find(datum_find(card, keys[0]), "check");
    if (check)
        print_check(check, out);
    text_format(
        out,
        "Given the true actions so far, over %.0f actions: next right %.1f%%, perplexity %.2f, "
        "%.0f underivable\n",
        lookup(card, "actions.count"), lookup(card, "actions.next"),
        lookup(card, "actions.perplexity"), lookup(card, "actions.underivable"));
}

/* The table is read from the JSON, so that the two cannot differ. */
void scorecard_write(const scorecard *card, text *json, text *for_people) {
    arena storage = {0};
    const datum *root = NULL;
    put_card(json, card);
    if (json->failed || json_parse_all("scores", json->at, &storage, &root, NULL) != GEP_OK)
        for_people->failed = true;
    else
        print_table(root, card->keys, card->count, for_people);
    const time_left_tally *left = card->time_left;
    if (left->frames > 0)
        text_format(for_people,
                    "The time left is off by %.1f s, and by the clock alone %.1f s; its range "
                    "holds the truth in %.0f%% of frames\n",
                    left->error / left->frames, left->clock_error / left->frames,
                    100 * left->covered / left->frames);
    arena_free(&storage);
}
