/* What the commands of `gep` share. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include "base/fail.h"
#include "clients/cli/program.h"
#include "proto/wire.h"

#include <gep/client.h>
#include <gep/gep.h>

#include <jansson.h>
#include <stdio.h>

/* main() opens what the command asks for, and frees it afterwards. */
typedef struct {
    flags flags;
    bool json;
    gep_options *options;
    gep_model *model;
    gep_client *client;
    gep_error error;
} invocation;

typedef struct {
    const char *name, *operands, *summary;
    size_t least, most; /* operands */
    const gep_option_info *flags;
    enum { USES_NOTHING, USES_OPTIONS, USES_MODEL, USES_CLIENT } uses;
    gep_status (*run)(invocation *in);
} command;

extern const command camera_command, check_command, control_command, draw_command, eval_command,
    journal_command, keygen_command, report_command, learn_command, monitor_command, parse_command,
    prefix_command, record_command, sample_command, send_command, status_command, tell_command,
    watch_command;

#define FLAGS(...) ((const gep_option_info[]){__VA_ARGS__, {NULL, NULL, NULL}})
#define JSON_FLAG                                                                                  \
    { "json", NULL, "print JSON" }
#define MODEL_FLAG                                                                                 \
    { "model", "FILE", "the model" }

#define SELECT_FLAG                                                                                \
    { "select", "COLUMN=VALUE", "only those rows of the scores, such as one tracked person's" }
#define VIDEO_FLAG {"video", "NAME", "the one to take from a table that holds several"}, SELECT_FLAG

static inline const char *option(const invocation *in, const char *name) {
    return flags_value(&in->flags, name);
}

static inline const char *operand(const invocation *in, size_t index) {
    return index < in->flags.operands.count ? in->flags.operands.at[index] : NULL;
}

/* Another endpoint is surely of the daemon at --ingest only if it was given too, or if none was. */
static inline bool cli_knows(const invocation *in, const char *port) {
    return option(in, port) || !option(in, "ingest");
}

/* Fails, naming the nearest, if the model has no such label. */
gep_status cli_find_label(invocation *in, const char *name, int32_t *out);
/* Writes to the file of --output, or to standard output if there is none. */
gep_status cli_output(invocation *in, const text *content);

#endif
