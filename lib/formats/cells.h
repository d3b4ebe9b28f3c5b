/* One line of a text table, cut into cells. */
#ifndef FORMATS_CELLS_H
#define FORMATS_CELLS_H

#include "base/text.h"

/* In order of precedence; ' ' stands for any run of blanks. */
#define DELIMITERS "\t;,| "

typedef struct {
    char **at;
    size_t count, capacity;
    text storage;
} cells;

/* Cuts the text up to the first line end. Cells are trimmed and unquoted, and empty ones at the end
 * are dropped. */
bool cells_split(cells *out, const char *line, char delimiter);
/* The same, but a date and a time of day that begin a line of words are one cell. */
bool cells_split_dated(cells *out, const char *line, char delimiter);
/* The first that the line has, or else a space. */
char delimiter_of(const char *line);
void cells_free(cells *c);

/* Takes a decimal comma, a typographic minus and a percent sign too. */
bool cell_number(const char *cell, double *value);

/* Whether a cell such as 2,500 or 2.500 may be a whole number as well as a fraction. The
 * functions here take it for a fraction. */
bool cell_may_mark_thousands(const char *cell);

/* A number, perhaps with its thousands marked; or h:mm:ss.s with or without the hours, or a
 * timecode h:mm:ss:ff at `fps`. The last two are in seconds, and set `clock`. */
bool cell_time(const char *cell, double fps, double *value, bool *clock);
bool cell_is_time(const char *cell);
/* Corrects the `value` that was read from a cell, given that the cell holds a whole number. */
double cell_as_whole(const char *cell, double value);

static inline const char *cell_at(const cells *c, int column) {
    return column >= 0 && (size_t)column < c->count ? c->at[column] : "";
}

/* Starts with "//" or '#', but not as a spreadsheet's #N/A or #DIV/0! does. */
bool line_is_comment(const char *line);
/* It is neither empty nor a comment. */
bool line_is_data(const char *line);
/* The first such line from this one on, or the string's end. */
const char *data_from(const char *line);
size_t line_number(const char *content, const char *line);
/* The start of the next line, or the string's end. */
const char *line_after(const char *line);

#endif
