/* Reads the configuration file as a list of flags. */
#ifndef DAEMON_INI_FILE_H
#define DAEMON_INI_FILE_H

#include "proto/flags.h"

enum { CONFIG_FORMAT = 1 };

typedef struct {
    flag flag;
    const char *model; /* the NAME of a [model NAME] section, or NULL */
    int line;
} ini_entry;

typedef ARRAY(ini_entry) ini_entries;

/* Values live in `strings`. Paths come out relative to the working folder, not to the file. */
gep_status ini_load(const char *path, const flag_set *known, names *strings, ini_entries *out,
                    gep_error *error);
/* The same for the file's text, which it changes. */
gep_status ini_read(const char *path, char *content, const flag_set *known, names *strings,
                    ini_entries *out, gep_error *error);

#endif
