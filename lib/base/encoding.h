/* The one place where bytes become text. */
#ifndef BASE_ENCODING_H
#define BASE_ENCODING_H

#include "base/file.h"

/* What is known of the encoding of text that is not Unicode. Where a pointer to one may be NULL,
 * such text is read as Windows-1252 without a doubt. */
typedef struct {
    const char *stated; /* a name that iconv knows, or NULL */
    bool lenient;       /* text that does not look like Windows-1252 is read so all the same */
    bool guessed;       /* set once some text has been taken for Windows-1252 */
} encoding;

#define GUESSED_ENCODING                                                                           \
    "is not UTF-8, and was read as Windows-1252; if names look wrong, pass --encoding"

gep_status encoding_check(const char *name, gep_error *error);

/* Appends the bytes as UTF-8 with "\n" line ends. They may be UTF-8, UTF-16 or UTF-32, with or
 * without a byte-order mark, or else as `how` says. */
gep_status text_decode(const char *name, const void *bytes, size_t size, encoding *how, text *out,
                       gep_error *error);
gep_status file_read_text(const char *path, encoding *how, text *out, gep_error *error);

#endif
