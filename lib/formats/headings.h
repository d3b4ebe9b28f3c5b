/* What the names in a table's header say of its columns. */
#ifndef FORMATS_HEADINGS_H
#define FORMATS_HEADINGS_H

#include "formats/truth.h"

/* A name as lower-case words: "startFrame" and "Start (frame)" are both "start frame". */
typedef struct {
    char words[96];
} heading;

heading heading_of(const char *name);
/* 0 if it has none of the words, which spaces separate; else more for one earlier among them. */
int heading_rank(const heading *h, const char *words);
/* Whether all of its words are among them. */
bool heading_within(const heading *h, const char *words);

time_units heading_units(const heading *h);

/* How well it names the column of videos; 0 not at all. Up to WEAK_VIDEO it may name other things.
 */
enum { WEAK_VIDEO = 20 };
int heading_names_video(const heading *h);

#endif
