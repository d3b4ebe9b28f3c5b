/* Telling what a file is when it is not what was asked for. Only its beginning is looked at. */
#ifndef FORMATS_FOREIGN_H
#define FORMATS_FOREIGN_H

#include "base/encoding.h"

/* Each gives a phrase such as "a MATLAB file", or NULL if it does not know. */
const char *foreign_binary(const void *bytes, size_t size);
/* XML, subtitles and the like, and the exports of annotation tools. */
const char *foreign_text(const char *content);
/* A grammar or a plan in another notation than ours. */
const char *foreign_notation(const char *source);

/* Whether the beginning of a text has this in it. */
bool head_has(const char *content, const char *part);

/* Refuses a file as "NAME: this is KIND; ADVICE". */
gep_status foreign_refuse(const char *name, const char *kind, const char *advice, gep_error *error);
/* text_decode(), which refuses what the first two know. */
gep_status foreign_or_text(const char *name, const void *bytes, size_t size, encoding *how,
                           const char *advice, text *out, gep_error *error);

#endif
