/* The terminal view of `gep watch`. */
#ifndef CLI_SCREEN_H
#define CLI_SCREEN_H

#include "base/names.h"
#include "base/text.h"

#include <gep/client.h>

enum { SCREEN_PANELS = 16, SCREEN_HISTORY = 256 };

/* One character of a timeline. */
typedef struct {
    uint8_t colour;
    char letter;
} swatch;

typedef struct {
    char stream[256];
    text lines, checklist, notice;
    names labels;
    swatch raw[SCREEN_HISTORY];
    double last_column, heard;
} panel;

typedef struct {
    panel panels[SCREEN_PANELS];
    names hidden; /* the streams that have had no room */
    double drawn;
    int rows;
    bool dirty;
} screen;

void screen_take(screen *s, const gep_message *m);
/* Redraws if something has changed and it is time, or at once if `last`. */
void screen_draw(screen *s, bool daemon_silent, bool last);
void screen_free(screen *s);

/* Values at a path in which # stands for `index`. Text is safe for a terminal, or "-" if absent. */
const char *shown_text(const gep_message *m, const char *path_format, size_t index);
double shown_number(const gep_message *m, const char *path_format, size_t index);
/* Whether the message is an episode that holds only the pause after the last activity. */
bool is_empty_episode(const gep_message *m);

#endif
