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
void cells_free(cells *c);

/* Takes a decimal comma, a typographic minus and a percent sign too. */
bool cell_number(const char *cell, double *value);

/* Starts with '#', but not as a spreadsheet's #N/A or #DIV/0! does. */
bool line_is_comment(const char *line);
/* The start of the next line, or the string's end. */
const char *line_after(const char *line);

#endif
