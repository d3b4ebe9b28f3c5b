/* The syntax of an INI file, whatever its keys mean. It needs inih, so it is built as a library of
 * its own and is no part of libgep. */
#ifndef FORMATS_INI_TEXT_H
#define FORMATS_INI_TEXT_H

#include <gep/error.h>

/* Each part is trimmed, and has lost its quotes. */
typedef struct {
    const char *section;  /* the first word between the brackets; "" before any */
    const char *instance; /* the rest, as in [model kitchen]; or NULL */
    const char *key;      /* in lower case, with '-' for '_' */
    const char *value;
    int line;
} ini_setting;

typedef gep_status ini_listener(void *context, const ini_setting *setting, gep_error *error);

/* Gives each setting to the listener, and stops at the first failure, which it locates by `path`
 * and line. It cuts `content` into lines in place. */
gep_status ini_text_read(const char *path, char *content, ini_listener *listener, void *context,
                         gep_error *error);

#endif
