/* Command-line flags, as both programs take them: --name VALUE or --name=VALUE, in any order. */
#ifndef PROTO_FLAGS_H
#define PROTO_FLAGS_H

#include "base/names.h"
#include "base/text.h"

#include <gep/options.h>

typedef struct {
    const gep_option_info *info;
    const char *value; /* "true" for a switch */
} flag;

typedef struct {
    ARRAY(flag) given;
    ARRAY(const char *) operands;
} flags;

/* The flags that a program takes: lists that end in a NULL name, and perhaps the decoder's. */
typedef struct {
    const gep_option_info *lists[3];
    bool decoder;
} flag_set;

gep_status flags_parse(const flag_set *known, int count, char **arguments, flags *out,
                       gep_error *error);
/* Fails, naming the nearest, if the set has no such flag. */
gep_status flags_lookup(const flag_set *known, const char *name, const gep_option_info **out,
                        gep_error *error);
/* The last value given, or NULL. */
const char *flags_value(const flags *f, const char *name);
/* Leaves `value` as it is if the flag was not given. */
gep_status flags_number(const flags *f, const char *name, double least, double most, double *value,
                        gep_error *error);
bool flag_is_decoder_option(const gep_option_info *info);
void flags_describe(const flag_set *known, text *out);
void flags_free(flags *f);

#endif
