#include "formats/cells.h"

#include <math.h>
#include <string.h>

/* Ends the cell at `*cursor` in place and moves past it, to NULL after the last. */
static char *take_cell(char **cursor, char delimiter) {
    char *at = *cursor + strspn(*cursor, delimiter == '\t' ? " " : " \t"), *start = at, *kept = at;
    bool quoted = *at == '"';
    for (at += quoted; *at; at++) {
        if (quoted && *at == '"' && at[1] != '"')
            quoted = false;
        else if (!quoted && (*at == delimiter || (delimiter == ' ' && *at == '\t')))
            break;
        else
            *kept++ = *(at += quoted && *at == '"');
    }
    *cursor = *at ? at + 1 : NULL;
    *kept = '\0';
    return string_trim(start);
}

bool cells_split(cells *out, const char *line, char delimiter) {
    out->count = 0;
    text_clear(&out->storage);
    text_add(&out->storage, line, strcspn(line, "\n"));
    if (out->storage.failed)
        return false;
    for (char *cursor = out->storage.at; cursor;)
        if (!array_push(out, take_cell(&cursor, delimiter)))
            return false;
    while (out->count && !*array_last(out))
        out->count--;
    return true;
}

static bool is_date(const char *cell) {
    static const char shape[] = "0000-00-00";
    size_t i = 0;
    while (shape[i] && (shape[i] == '-' ? cell[i] == '-' : cell[i] >= '0' && cell[i] <= '9'))
        i++;
    return !shape[i] && !cell[i];
}

bool cells_split_dated(cells *out, const char *line, char delimiter) {
    if (!cells_split(out, line, delimiter))
        return false;
    if (delimiter != ' ' || out->count < 2 || !is_date(out->at[0]) || !strchr(out->at[1], ':'))
        return true;
    char *joint = out->at[0] + strlen(out->at[0]);
    *joint = 'T';
    memmove(joint + 1, out->at[1], strlen(out->at[1]) + 1);
    out->count--;
    memmove(out->at + 1, out->at + 2, (out->count - 1) * sizeof *out->at);
    return true;
}

char delimiter_of(const char *line) {
    size_t first = strcspn(line, "\t;,|\n");
    return (char)(first < strcspn(line, "\n") ? line[first] : ' ');
}

void cells_free(cells *c) {
    array_free(c);
    text_free(&c->storage);
}

enum { GROUP = 3 };

#define DIGITS "0123456789"

/* The mark after the first group of a number whose thousands may be marked, or NULL. */
static const char *thousands_mark(const char *number) {
    static const char *const marks[] = {",", ".", "'", "’", " ", "\u00a0", "\u202f"};
    size_t leading = strspn(number, DIGITS);
    for (size_t i = 0; leading && leading <= GROUP && *number != '0' && i < COUNT_OF(marks); i++)
        if (string_starts(number + leading, marks[i]) &&
            strspn(number + leading + strlen(marks[i]), DIGITS) == GROUP)
            return marks[i];
    return NULL;
}

bool cell_may_mark_thousands(const char *cell) {
    const char *mark = thousands_mark(cell);
    return mark && strchr(",.", *mark) && !cell[strspn(cell, DIGITS) + 1 + GROUP];
}

bool cell_number(const char *cell, double *value) {
    char copy[64];
    bool minus = string_starts(cell, "−");
    cell += minus ? strlen("−") : 0;
    size_t size = strlen(cell);
    if (size >= sizeof copy)
        return number_parse(cell, value) && !minus;
    memcpy(copy, cell, size + 1);
    bool percent = size && copy[size - 1] == '%';
    if (percent)
        copy[size - 1] = '\0';
    char *comma = strchr(copy, ',');
    if (comma)
        *comma = '.';
    if (!number_parse(string_trim(copy), value))
        return false;
    *value = (minus ? -*value : *value) / (percent ? 100 : 1);
    return true;
}

/* As cell_number(), and also 1,234,567 and 1.234,5 and 1'234. */
static bool grouped_number(const char *cell, double *value) {
    char bare[64];
    if (cell_number(cell, value))
        return true;
    const char *mark = thousands_mark(cell);
    if (!mark || strlen(cell) >= sizeof bare)
        return false;
    size_t size = strspn(cell, DIGITS), step = strlen(mark);
    memcpy(bare, cell, size);
    for (cell += size; string_starts(cell, mark) && strspn(cell + step, DIGITS) == GROUP;
         cell += step + GROUP, size += GROUP)
        memcpy(bare + size, cell + step, GROUP);
    memcpy(bare + size, cell, strlen(cell) + 1);
    return (!*cell || (strchr(",.", *cell) && *cell != *mark)) && cell_number(bare, value);
}

bool line_is_comment(const char *line) {
    line += strspn(line, " \t");
    size_t capitals = *line == '#' ? strspn(line + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") : 0;
    if (string_starts(line, "//"))
        return true;
    return *line == '#' && !(capitals && line[1 + capitals] && strchr("/!?", line[1 + capitals]));
}

bool cell_time(const char *cell, double fps, double *value, bool *clock) {
    enum { TIMECODE_PARTS = 4, SEXAGESIMAL = 60 };
    size_t parts = 1;
    double whole = 0;
    for (char *end = NULL; strchr(cell, ':'); cell = end + 1, parts++) {
        whole = SEXAGESIMAL * whole + (double)strtol(cell, &end, 10);
        if (*end != ':' || end == cell || *cell == '-' || parts == TIMECODE_PARTS)
            return false;
    }
    if (!grouped_number(cell, value) || !isfinite(*value) || strchr(cell, '%'))
        return false;
    *clock |= parts > 1;
    *value = parts == TIMECODE_PARTS ? whole + (fps > 0 ? *value / fps : 0)
                                     : SEXAGESIMAL * whole + *value;
    return true;
}

double cell_as_whole(const char *cell, double value) {
    return cell_may_mark_thousands(cell) ? round(1000 * value) : value;
}

bool cell_is_time(const char *cell) {
    return cell_time(cell, 0, &(double){0}, &(bool){false});
}

bool line_is_data(const char *line) {
    return !strchr("\n", line[strspn(line, DELIMITERS)]) && !line_is_comment(line);
}

const char *data_from(const char *line) {
    while (*line && !line_is_data(line))
        line = line_after(line);
    return line;
}

size_t line_number(const char *content, const char *line) {
    size_t number = 1;
    for (; content < line; content++)
        number += *content == '\n';
    return number;
}

const char *line_after(const char *line) {
    line += strcspn(line, "\n");
    return *line ? line + 1 : line;
}
