#include "clients/cli/screen.h"

#include "clients/c/message.h"
#include "clients/cli/cli.h"

#include <math.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { MAX_COLOURED = 4096, MARGIN = 11, PANEL_ROWS = 15, CHECKLIST_ROWS = 4, FUTURE_COLUMNS = 15 };
static const double columns_a_second = 5;

static void fill_path(char path[64], const char *format, size_t index) {
    const char *hole = strchr(format, '#');
    if (hole)
        (void)snprintf(path, 64, "%.*s%zu%s", (int)(hole - format), format, index, hole + 1);
    else
        (void)snprintf(path, 64, "%s", format);
}

const char *shown_text(const gep_message *m, const char *path_format, size_t index) {
    char path[64];
    fill_path(path, path_format, index);
    char *found = (char *)gep_message_text(m, path);
    if (found)
        utf8_sanitize(found);
    return found ? found : "-";
}

double shown_number(const gep_message *m, const char *path_format, size_t index) {
    char path[64];
    fill_path(path, path_format, index);
    return gep_message_number(m, path);
}

bool is_empty_episode(const gep_message *m) {
    return gep_message_number(m, "empty") == 1;
}

static const char *last_word(const char *label) {
    const char *joint = strrchr(label, '_');
    return joint && joint[1] ? joint + 1 : label;
}

/* Labels take the colours in the order in which they appear, so that neighbours in time differ. The
 * letter is a second cue beside the colour. */
static swatch swatch_of(panel *p, const char *label) {
    static const uint8_t colours[] = {111, 215, 114, 218, 227, 141, 80,  203, 180, 191,
                                      189, 170, 36,  223, 69,  178, 225, 106, 158, 174};
    int32_t number = p->labels.count < MAX_COLOURED ? names_add(&p->labels, label)
                                                    : names_find(&p->labels, label);
    char letter = *last_word(label);
    return (swatch){colours[(size_t)MAX(number, 0) % COUNT_OF(colours)],
                    (char)(letter > ' ' && letter < 127 ? letter : '*')};
}

static void paint(text *out, swatch colour, const char *words) {
    if (colour.colour && !getenv("NO_COLOR"))
        text_format(out, "\033[38;5;16;48;5;%dm%s\033[0m", colour.colour, words);
    else
        text_put(out, words);
}

static void paint_label(panel *p, const char *label) {
    paint(&p->lines, swatch_of(p, label), label);
}

/* A run of columns, which begins with a bar. A label that does not fit loses its first words, since
 * add_oil and add_salt differ only in the last. */
static void paint_run(panel *p, const char *label, int columns) {
    char words[SCREEN_HISTORY + 1] = {columns > 0 ? '|' : '\0'};
    const char *shown = label;
    while ((int)strlen(shown) >= columns && shown < last_word(label))
        shown += strcspn(shown, "_") + 1;
    size_t length = strlen(shown);
    for (size_t i = 0; (int)i + 1 < MIN(columns, SCREEN_HISTORY); i++)
        words[i + 1] = (char)(i >= length       ? (getenv("NO_COLOR") ? '.' : ' ')
                              : shown[i] & 0x80 ? '*'
                                                : shown[i]);
    paint(&p->lines, swatch_of(p, label), words);
}

static struct winsize window(void) {
    struct winsize size = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    return size.ws_col ? size : (struct winsize){.ws_row = 24, .ws_col = 80};
}

static void draw_timelines(panel *p, const gep_message *m) {
    int width = MIN(MAX(window().ws_col - MARGIN - FUTURE_COLUMNS - 2, 10), SCREEN_HISTORY);
    double per_frame = columns_a_second / gep_message_number(m, "fps");
    double now = ceil((gep_message_number(m, "frame") + 1) * per_frame),
           moved = now - p->last_column;
    int shift = moved >= 0 && moved < SCREEN_HISTORY ? (int)moved : SCREEN_HISTORY;
    memmove(p->raw, p->raw + shift, (size_t)(SCREEN_HISTORY - shift) * sizeof(swatch));
    for (int i = SCREEN_HISTORY - shift; i < SCREEN_HISTORY; i++)
        p->raw[i] = i >= SCREEN_HISTORY - ceil(per_frame) ? swatch_of(p, shown_text(m, "raw", 0))
                                                          : (swatch){0};
    p->last_column = now;
    text_put(&p->lines, "classifier ");
    for (const swatch *s = p->raw + SCREEN_HISTORY - width; s < p->raw + SCREEN_HISTORY; s++)
        paint(&p->lines, *s, (char[]){(char)(s->letter ? s->letter : ' '), '\0'});
    text_put(&p->lines, "| next seconds\nparse      ");
    int drawn = 0;
    for (size_t i = 0; i < gep_message_count(m, "parse.segments"); i++) {
        int from = (int)fmin(
            fmax(ceil(shown_number(m, "parse.segments.#.start", i) * per_frame) - now + width, 0),
            width);
        int to = (int)fmin(
            fmax(ceil(shown_number(m, "parse.segments.#.end", i) * per_frame) - now + width, 0),
            width);
        text_format(&p->lines, "%*s", MAX(from - drawn, 0), "");
        paint_run(p, shown_text(m, "parse.segments.#.label", i), to - from);
        drawn = to;
    }
    text_put(&p->lines, ">");
    double total = 0, passed = 0;
    for (size_t i = 0; i < gep_message_count(m, "future"); i++)
        total += shown_number(m, "future.#.frames", i);
    for (size_t i = 0; i < gep_message_count(m, "future"); i++) {
        long from = lround(passed / total * FUTURE_COLUMNS);
        passed += shown_number(m, "future.#.frames", i);
        paint_run(p, shown_text(m, "future.#.label", i),
                  (int)(lround(passed / total * FUTURE_COLUMNS) - from));
    }
}

static void draw_goals(text *out, const gep_message *m) {
    const msgpack_object *goals = message_find(m, "goals");
    text_put(out, "\ngoals      ");
    for (size_t i = 0; goals && goals->type == MSGPACK_OBJECT_MAP && i < goals->via.map.size; i++) {
        char name[1200];
        double p = 0;
        if (wire_string(&goals->via.map.ptr[i].key, name, sizeof name) &&
            wire_number(&goals->via.map.ptr[i].val, &p) && p >= 0.05) {
            utf8_sanitize(name);
            text_format(out, "%s %.0f%%  ", name, 100 * p);
        }
    }
}

static void draw_finish(text *out, const gep_message *m) {
    enum { BAR_COLUMNS = 20 };
    double progress = gep_message_number(m, "finish.progress");
    text_put(out, "\nleft       ");
    if (!gep_message_count(m, "finish.when"))
        return;
    for (int i = 0; i < BAR_COLUMNS; i++)
        text_put(out, i < lround(progress * BAR_COLUMNS) ? "#" : ".");
    text_format(out, " %.0f s (%.0f to %.0f)", gep_message_number(m, "finish.when.1"),
                gep_message_number(m, "finish.when.0"), gep_message_number(m, "finish.when.2"));
}

static void draw_prediction(panel *p, const gep_message *m) {
    text *out = &p->lines;
    double fps = gep_message_number(m, "fps"), frame = gep_message_number(m, "frame");
    text_clear(out);
    text_format(out, "\033[1m%s\033[0m  %.1f s  fit %.2f\n", p->stream, (frame + 1) / fps,
                gep_message_number(m, "fit"));
    draw_timelines(p, m);
    text_put(out, "\nnow        ");
    paint_label(p, shown_text(m, "current.label", 0));
    text_format(out, " %.0f%%, for %.1f s  ", 100 * gep_message_number(m, "current.p"),
                (frame + 1 - gep_message_number(m, "current.since")) / fps);
    for (size_t i = 0; i < gep_message_count(m, "parse.path"); i++)
        text_format(out, "%s%s", i ? " > " : "", shown_text(m, "parse.path.#", i));
    text_put(out, "\nnext       ");
    if (gep_message_text(m, "next.label") &&
        gep_message_number(m, "next.p") >= gep_message_number(m, "next.end")) {
        paint_label(p, shown_text(m, "next.label", 0));
        text_format(out, " %.0f%%, in %.1f to %.1f s", 100 * gep_message_number(m, "next.p"),
                    gep_message_number(m, "next.when.0"), gep_message_number(m, "next.when.2"));
    } else {
        text_format(out, "nothing more, %.0f%%", 100 * gep_message_number(m, "next.end"));
    }
    text_put(out, "\nahead      ");
    for (size_t i = 0; i < gep_message_count(m, "future"); i++)
        text_format(out, "%s%s %.1f s", i ? ", then " : "", shown_text(m, "future.#.label", i),
                    shown_number(m, "future.#.frames", i) / fps);
    draw_finish(out, m);
    draw_goals(out, m);
    text_put(out, "\n");
}

/* A step's box, and its look on a terminal with colour. */
static const struct {
    const char *state, *box, *look;
} boxes[] = {{"done", "[x]", "32"},
             {"current", "[>]", "1"},
             {"ready", "[ ]", "0"},
             {"skipped", "[!]", "1;31"},
             {"waiting", " . ", "2"}};

/* An older daemon gives a step only its label. */
static const char *step_text(const gep_message *m, size_t i) {
    if (gep_message_text(m, "steps.0.text"))
        return shown_text(m, "steps.#.text", i);
    return shown_text(m, "steps.#.label", i);
}

static void draw_step(text *out, const gep_message *m, size_t i) {
    size_t kind = 0;
    while (kind + 1 < COUNT_OF(boxes) &&
           strcmp(boxes[kind].state, shown_text(m, "steps.#.state", i)) != 0)
        kind++;
    bool optional = shown_number(m, "steps.#.optional", i) == 1;
    bool left_out = optional && strcmp(boxes[kind].state, "skipped") == 0;
    if (!getenv("NO_COLOR"))
        text_format(out, "\033[%sm", left_out ? "2" : boxes[kind].look);
    text_format(out, "%s %s%s%s  ", left_out ? " - " : boxes[kind].box, step_text(m, i),
                optional                                     ? "?"
                : shown_number(m, "steps.#.overdue", i) == 1 ? " (overdue)"
                                                             : "",
                getenv("NO_COLOR") ? "" : "\033[0m");
}

static void draw_mistakes(text *out, const gep_message *m) {
    for (size_t i = gep_message_count(m, "mistakes"); i-- > 0;)
        text_format(out, "%s: %s %.0f%%  ", shown_text(m, "mistakes.#.kind", i),
                    shown_text(m, "mistakes.#.label", i), 100 * shown_number(m, "mistakes.#.p", i));
}

/* A long checklist leaves out the steps that are done, and then those that do not fit. */
static void draw_checklist(text *out, const gep_message *m) {
    enum { AROUND_LABEL = 7 };
    size_t count = gep_message_count(m, "steps"), width = (size_t)MAX(window().ws_col - MARGIN, 1);
    size_t all = 0, column = 0, rows = 1;
    for (size_t i = 0; i < count; i++)
        all += strlen(step_text(m, i)) + AROUND_LABEL;
    text_clear(out);
    text_put(out, "checklist  ");
    for (size_t i = 0; i < count; i++) {
        size_t length = strlen(step_text(m, i)) + AROUND_LABEL;
        if (all > (CHECKLIST_ROWS - 1) * width &&
            strcmp(shown_text(m, "steps.#.state", i), "done") == 0) {
            all -= length;
            continue;
        }
        if (column && column + length > width) {
            if (rows++ == CHECKLIST_ROWS)
                break;
            text_format(out, "\n%*s", MARGIN, "");
            column = 0;
        }
        draw_step(out, m, i);
        column += length;
    }
    text_put(out, "\nmistakes   ");
    draw_mistakes(out, m);
    text_put(out, "\n");
}

/* The stream's own panel, or else one that is unused or has been quiet a while. */
static panel *panel_for(screen *s, const char *stream) {
    panel *stalest = s->panels;
    for (panel *p = s->panels;
         p < s->panels + MIN(SCREEN_PANELS, MAX(window().ws_row / PANEL_ROWS, 1)); p++) {
        if (p->heard > 0 && strcmp(p->stream, stream) == 0)
            return p;
        stalest = p->heard < stalest->heard ? p : stalest;
    }
    if (stalest->heard > 0 && cli_now() - stalest->heard < 3)
        return NULL;
    names_free(&stalest->labels);
    text_free(&stalest->lines);
    text_free(&stalest->checklist);
    text_free(&stalest->notice);
    *stalest = (panel){0};
    (void)snprintf(stalest->stream, sizeof stalest->stream, "%s", stream);
    return stalest;
}

void screen_take(screen *s, const gep_message *m) {
    const char *kind = gep_message_kind(m);
    panel *p =
        strcmp(kind, "status") != 0 && strcmp(kind, "segment") != 0 && strcmp(kind, "mistake") != 0
            ? panel_for(s, shown_text(m, "stream", 0))
            : NULL;
    s->dirty = true;
    const char *stream = shown_text(m, "stream", 0);
    if (!p && strcmp(kind, "prediction") == 0 && s->hidden.count < MAX_COLOURED)
        names_add(&s->hidden, stream);
    if (p && strcmp(kind, "prediction") == 0 && names_find(&s->hidden, stream) >= 0)
        names_free(&s->hidden);
    if (!p || is_empty_episode(m))
        return;
    p->heard = cli_now();
    if (strcmp(kind, "prediction") == 0) {
        draw_prediction(p, m);
        return;
    }
    if (strcmp(kind, "plan") == 0) {
        draw_checklist(&p->checklist, m);
        return;
    }
    text_clear(&p->notice);
    if (strcmp(kind, "error") == 0)
        text_format(&p->notice, "error      %s: %s", p->stream, shown_text(m, "message", 0));
    else
        text_format(&p->notice, "episode    %s, %s (%s)  ", shown_text(m, "goal", 0),
                    gep_message_number(m, "complete") == 1 ? "complete" : "incomplete",
                    shown_text(m, "reason", 0));
    draw_mistakes(&p->notice, m);
}

/* Draws in place below the prompt, with wrapping off so that a long line cannot shift the rest. */
void screen_draw(screen *s, bool daemon_silent, bool last) {
    if (!last && ((!s->dirty && !daemon_silent) || cli_now() - s->drawn < 0.05))
        return;
    text all = {0};
    for (const panel *p = s->panels; p < s->panels + SCREEN_PANELS; p++)
        if (p->heard > 0)
            text_format(&all, "%s%s%s\n", text_string(&p->lines), text_string(&p->checklist),
                        text_string(&p->notice));
    if (s->hidden.count)
        text_format(&all,
                    "%zu more stream(s) do not fit, such as %s; name one, or pass --events.\n",
                    s->hidden.count, s->hidden.at[0]);
    text_put(&all, daemon_silent ? "The daemon is silent; waiting for it to come back.\n"
                   : all.count   ? ""
                                 : "Waiting for frames.\n");
    if (s->rows)
        printf("\033[%dA", s->rows);
    printf("\r\033[?7l");
    s->rows = 0;
    for (const char *line = text_string(&all); *line; line += strcspn(line, "\n") + 1, s->rows++)
        printf("\033[K%.*s\n", (int)strcspn(line, "\n"), line);
    printf("\033[J\033[?7h");
    (void)fflush(stdout);
    text_free(&all);
    s->drawn = cli_now();
    s->dirty = false;
}

void screen_free(screen *s) {
    names_free(&s->hidden);
    for (panel *p = s->panels; p < s->panels + SCREEN_PANELS; p++) {
        names_free(&p->labels);
        text_free(&p->lines);
        text_free(&p->checklist);
        text_free(&p->notice);
    }
}
