/* Writing users' names so that each format reads them as text. */
#ifndef BASE_QUOTE_H
#define BASE_QUOTE_H

#include "base/text.h"

/* In double quotes if need be. A spreadsheet would run a cell that starts with = + - or @, so such
 * a one starts with a space, which our reader trims. */
void quote_csv(text *out, const char *name);
/* For text and attribute values in SVG and HTML. */
void quote_xml(text *out, const char *name);
/* In double quotes, for Graphviz. */
void quote_dot(text *out, const char *name);
/* In single quotes, as a model's terminal. */
void quote_terminal(text *out, const char *name);
/* As a word of a directive or a transcript: bare if it can be. */
void quote_word(text *out, const char *name);

#endif
