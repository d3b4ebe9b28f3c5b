#include "present/figure.h"

#include "base/numeric.h"
#include "base/quote.h"

#include <string.h>

enum { WIDTH = 1200, LEFT = 190, RIGHT = 30, ROW = 18, MAX_MATRIX = 64 };

static void put_words(figure *f, double x, double y, const char *attributes, const char *words) {
    text_format(&f->body, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
    quote_xml(&f->body, words);
    text_put(&f->body, "</text>\n");
}

static void heading(figure *f, const char *title) {
    put_words(f, 20, f->y += 34, "font-size=\"16\" font-weight=\"bold\"", title);
    f->y += 12;
}

/* Hues a golden angle apart, so that neighbouring labels differ most. */
static void put_block(figure *f, double x, double width, int32_t label) {
    text_format(&f->body,
                "<rect x=\"%.2f\" y=\"%.1f\" width=\"%.2f\" height=\"%d\" "
                "fill=\"hsl(%d,%d%%,%d%%)\"><title>",
                x, f->y, width, ROW - 2, (int)(label * 137.5) % 360,
                label == f->data->background ? 0 : 60,
                label == f->data->background ? 90 : 52 + label % 3 * 11);
    quote_xml(&f->body, f->data->labels->at[label]);
    text_put(&f->body, "</title></rect>\n");
}

void figure_begin(figure *f, const dataset *data) {
    *f = (figure){.data = data};
    heading(f, "Timelines");
    double x = 20;
    for (int32_t k = 0; (size_t)k < data->labels->count; k++) {
        double width = 34 + 6.8 * (double)strlen(data->labels->at[k]);
        if (x + width > WIDTH - RIGHT) {
            x = 20;
            f->y += ROW + 2;
        }
        put_block(f, x, ROW - 2, k);
        put_words(f, x + ROW + 2, f->y + 12, "", data->labels->at[k]);
        x += width;
    }
    f->y += ROW;
}

static void put_row(figure *f, const char *title, const span_array *spans, size_t frames) {
    double unit = (WIDTH - LEFT - RIGHT) / (double)frames;
    put_words(f, LEFT - 8, f->y + 12, "text-anchor=\"end\"", title);
    for (size_t i = 0; i < spans->count && (size_t)spans->at[i].start < frames; i++)
        put_block(f, LEFT + (double)spans->at[i].start * unit,
                  (double)(MIN(spans->at[i].end, (int64_t)frames) - spans->at[i].start) * unit,
                  spans->at[i].label);
    f->y += ROW;
}

void figure_timelines(figure *f, const example *e, const int32_t *raw, const int32_t *current,
                      const int32_t *final) {
    static const char *const titles[] = {"classifier", "parse, live", "parse, final"};
    const int32_t *rows[] = {raw, current, final};
    put_words(f, LEFT, f->y += 22, "font-weight=\"bold\"", e->name);
    text_format(&f->body, "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%.0f s</text>\n",
                WIDTH - RIGHT, f->y, (double)e->frames / f->data->fps);
    f->y += 6;
    if (e->spans)
        put_row(f, "truth", e->spans, e->frames);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        span_array spans = {0};
        f->body.failed |= !spans_of(rows[i], e->frames, -1, &spans);
        put_row(f, titles[i], &spans, e->frames);
        array_free(&spans);
    }
}

static void put_matrix(figure *f, const double *confusion, double left, double side) {
    size_t n = f->data->labels->count, shown = MIN(n, (size_t)MAX_MATRIX);
    for (size_t k = 0; k < shown; k++) {
        double all = sum_of(confusion + k * (n + 1), n + 1), x = left + ((double)k + 0.7) * side,
               below = f->y + (double)shown * side + 6;
        for (size_t j = 0; j < shown; j++) {
            double share = all > 0 ? confusion[k * (n + 1) + j] / all : 0;
            text_format(&f->body,
                        "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" "
                        "fill=\"#14508c\" fill-opacity=\"%.2f\">"
                        "<title>%.0f%%</title></rect>\n",
                        left + (double)j * side, f->y + (double)k * side, side - 0.5, side - 0.5,
                        0.04 + 0.96 * share, 100 * share);
        }
        text_format(&f->body, "<g transform=\"rotate(-90 %.1f %.1f)\" font-size=\"%.0f\">", x,
                    below, fmin(side, 11));
        put_words(f, x, below, "text-anchor=\"end\"", f->data->labels->at[k]);
        text_put(&f->body, "</g>");
    }
}

void figure_confusions(figure *f, const tally *t) {
    static const char *const titles[TASKS] = {"current label", "coming frames", "next segment"};
    size_t shown = MIN(t->labels, (size_t)MAX_MATRIX);
    double pitch = (WIDTH - LEFT - RIGHT + 20) / (double)TASKS,
           side = fmin((pitch - 20) / (double)shown, 24);
    heading(f, shown < t->labels ? "Confusion of the first 64 labels: rows are true"
                                 : "Confusion: rows are true, and each sums to 100%");
    f->y += 20;
    for (int which = 0; which < TASKS; which++) {
        put_words(f, LEFT + which * pitch, f->y - 6, "font-weight=\"bold\"", titles[which]);
        put_matrix(f, t->confusion[which], LEFT + which * pitch, side);
    }
    text_format(&f->body, "<g font-size=\"%.0f\">", fmin(side, 11));
    for (size_t k = 0; k < shown; k++)
        put_words(f, LEFT - 8, f->y + ((double)k + 0.75) * side, "text-anchor=\"end\"",
                  f->data->labels->at[k]);
    text_put(&f->body, "</g>\n");
    f->y += (double)shown * side + 150;
}

static double accuracy_at(const tally *t, size_t ahead) {
    return 100 * (ahead ? t->ahead_right[ahead - 1] / fmax(t->ahead[ahead - 1], 1)
                        : t->online.right / fmax(t->online.frames, 1));
}

void figure_horizon(figure *f, const tally *tallies, const char *const *titles, size_t count) {
    static const char *const strokes[] = {"#14508c\" stroke-width=\"3",
                                          "#777\" stroke-dasharray=\"2 3",
                                          "#2a8c4a\" stroke-dasharray=\"7 4", "#c8500a"};
    size_t horizon = MAX(tallies->horizon, (size_t)1);
    double low = 100, high = 0, width = 600, height = 240;
    for (size_t i = 0; i < count * (tallies->horizon + 1); i++) {
        low = fmin(low, 5 * floor(accuracy_at(&tallies[i % count], i / count) / 5));
        high = fmax(high, 5 * floor(accuracy_at(&tallies[i % count], i / count) / 5) + 5);
    }
    heading(f, "Accuracy against horizon");
    f->y += 8;
    for (int tick = 0; tick <= 5; tick++) {
        double y = f->y + height * (1 - tick / 5.0);
        text_format(&f->body,
                    "<path d=\"M%d %.1fh%.0f\" stroke=\"#ddd\"/><text x=\"%d\" y=\"%.1f\" "
                    "text-anchor=\"end\">%.0f%%</text>"
                    "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\">%.1f s</text>\n",
                    LEFT, y, width, LEFT - 8, y + 4, low + (high - low) * tick / 5,
                    LEFT + width * tick / 5, f->y + height + 18,
                    (double)horizon / f->data->fps * tick / 5);
    }
    for (size_t i = 0; i < count; i++) {
        double y = f->y + 12 + 22 * (double)i;
        text_format(&f->body, "<path fill=\"none\" stroke=\"%s\" d=\"M%.0f %.1fh30",
                    strokes[i % COUNT_OF(strokes)], LEFT + width + 30, y - 4);
        for (size_t h = 0; h <= tallies->horizon; h++)
            text_format(&f->body, "%c%.1f %.1f", h ? 'L' : 'M',
                        LEFT + width * (double)h / (double)horizon,
                        f->y + height * (high - accuracy_at(&tallies[i], h)) / (high - low));
        text_put(&f->body, "\"/>\n");
        put_words(f, LEFT + width + 68, y, "", titles[i]);
    }
    f->y += height + 40;
}

enum { PLOT = 300, TICKS = 5 };

/* A square with a grid, whose upright axis runs to 100%. */
static void put_axes(figure *f, double left, double widest, const char *unit, const char *across,
                     const char *up) {
    for (int tick = 0; tick <= TICKS; tick++) {
        double x = left + PLOT * tick / (double)TICKS, y = f->y + PLOT * (1 - tick / (double)TICKS);
        text_format(&f->body,
                    "<path d=\"M%.0f %.1fh%dM%.1f %.1fv%d\" stroke=\"#ddd\"/><text x=\"%.0f\" "
                    "y=\"%.1f\" text-anchor=\"end\">%d%%</text><text x=\"%.1f\" y=\"%.1f\" "
                    "text-anchor=\"middle\">%.3g%s</text>\n",
                    left, y, PLOT, x, f->y, PLOT, left - 8, y + 4, 100 * tick / TICKS, x,
                    f->y + PLOT + 18, widest * tick / TICKS, unit);
    }
    put_words(f, left + PLOT / 2.0, f->y + PLOT + 38, "text-anchor=\"middle\"", across);
    put_words(f, left, f->y - 10, "font-weight=\"bold\"", up);
}

static void put_acting(figure *f, const anticipation *ours) {
    double most = TICKS * ceil(fmax(ours->acts[0].wrong / ours->minutes, 1) / TICKS),
           labelled = -PLOT;
    text line = {0};
    put_axes(f, LEFT, most, "", "false acts a minute", "actions anticipated, by threshold on soon");
    for (size_t i = THRESHOLDS; i-- > 0;) {
        double x = LEFT + PLOT * fmin(ours->acts[i].wrong / ours->minutes / most, 1);
        double y = f->y + PLOT * (1 - ours->acts[i].right / fmax(ours->actions, 1));
        text_format(&line, "%.1f,%.1f ", x, y);
        text_format(&f->body, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\" fill=\"#14508c\"/>", x, y);
        if (fabs(y - labelled) >= 12) {
            text_format(&f->body, "<text x=\"%.1f\" y=\"%.1f\">%g</text>", x + 8,
                        y + (y > f->y + PLOT - 12 ? -2 : 10), act_thresholds[i]);
            labelled = y;
        }
    }
    text_format(&f->body, "<polyline fill=\"none\" stroke=\"#14508c\" points=\"%s\"/>\n",
                text_string(&line));
    f->body.failed |= line.failed;
    text_free(&line);
}

/* A bin with few answers says little, and is left out. */
static void put_reliability(figure *f, double left, const calibration *c, const char *title,
                            const char *colour, double row) {
    enum { LEAST_ANSWERS = 10 };
    text_format(&f->body, "<path fill=\"none\" stroke=\"%s\" stroke-width=\"2\" d=\"M%.0f %.1fh24",
                colour, left + PLOT + 20, f->y + 8 + 22 * row);
    for (size_t bin = 0, drawn = 0; bin < CALIBRATION_BINS; bin++)
        if (c->count[bin] >= LEAST_ANSWERS)
            text_format(&f->body, "%c%.1f %.1f", drawn++ ? 'L' : 'M',
                        left + PLOT * c->claimed[bin] / c->count[bin],
                        f->y + PLOT * (1 - c->right[bin] / c->count[bin]));
    text_put(&f->body, "\"/>\n");
    put_words(f, left + PLOT + 50, f->y + 12 + 22 * row, "", title);
}

void figure_anticipation(figure *f, const tally *t, const anticipation *ours) {
    double left = LEFT + PLOT + 160;
    heading(f, "Acting once, and reliability");
    f->y += 30;
    put_acting(f, ours);
    put_axes(f, left, 100, "%", "stated probability", "how often it was right");
    text_format(&f->body,
                "<path d=\"M%.0f %.1fl%d -%d\" stroke=\"#777\" stroke-dasharray=\"2 3\"/>\n", left,
                f->y + PLOT, PLOT, PLOT);
    put_reliability(f, left, &t->current, "current", "#14508c", 0);
    put_reliability(f, left, &t->next, "next", "#c8500a", 1);
    put_reliability(f, left, &ours->soon, "soon", "#2a8c4a", 2);
    put_reliability(f, left, &ours->future, "future, last frame", "#8a3fb0", 3);
    put_reliability(f, left, &ours->segment, "segments", "#999", 4);
    f->y += PLOT + 60;
}

void figure_end(figure *f, text *out) {
    text_format(out,
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%.0f\" "
                "viewBox=\"0 0 %d %.0f\" "
                "font-family=\"sans-serif\" font-size=\"12\">\n"
                "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n%s</svg>\n",
                WIDTH, f->y, WIDTH, f->y, text_string(&f->body));
    out->failed |= f->body.failed;
    text_free(&f->body);
}
