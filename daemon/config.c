#include "daemon/config.h"

#include "base/fail.h"
#include "daemon/ini_file.h"
#include "proto/address.h"
#include "proto/ingest.h"

const char *const role_names[ROLE_COUNT] = {"ingest", "publish", "control"};

static const gep_option_info own_flags[] = {
    {"model", "[NAME=]FILE", "a model to serve (repeatable; the first is the default)"},
    {"config", "FILE", "an INI file, which flags override"},
    {"ingest", "ENDPOINT", "where frames come in (" DEFAULT_INGEST ")"},
    {"publish", "ENDPOINT", "where predictions go out (" DEFAULT_PUBLISH ")"},
    {"control", "ENDPOINT", "where requests are answered (" DEFAULT_CONTROL ")"},
    {"state", "DIR", "keep streams there, so that they outlive a restart"},
    {"idle", "SECONDS", "close a stream that is silent this long; 0 never (60)"},
    {"max-streams", "N", "open streams (4096)"},
    {"max-message", "BYTES", "size of a message (1048576)"},
    {"queue", "N", "messages held for each slow subscriber (20000)"},
    {"queue-memory", "MIB", "held for all slow subscribers together (256)"},
    {"secret-key", "FILE", "the daemon's CURVE key; needs --allow"},
    {"allow", "FILE", "the clients' public keys, and what each may do"},
    {"insecure", NULL, "listen beyond loopback without CURVE"},
    {"verbose", NULL, "log each stream that opens or closes"},
    {"check", NULL, "load the configuration and the models, and exit"},
    {"faulty-status", "N", "exit with this if the configuration, a key or a model is faulty"},
    {"reload", "PID", "make that daemon reload, and fail if it refuses"},
    {"version", NULL, "show the version"},
    {NULL, NULL, NULL}};

const flag_set daemon_flags = {{own_flags}, true};

static const char *keep(config *c, const char *string, size_t length) {
    char *copy = strndup(string, length);
    const char *kept = copy ? names_keep(&c->strings, copy) : NULL;
    free(copy);
    return kept;
}

/* A bare file is named after itself: models/kitchen.gep is "kitchen". */
static gep_status add_model(config *c, const char *value, gep_error *error) {
    size_t length = strcspn(value, "=/");
    model_source added = {value, value[length] == '=' ? value + length + 1 : value, NULL};
    if (added.path == value) {
        added.name = path_base(value);
        const char *dot = strrchr(added.name, '.');
        length = dot && dot > added.name ? (size_t)(dot - added.name) : strlen(added.name);
    }
    if (!(added.name = keep(c, added.name, length)))
        return FAIL_MEMORY(error);
    if (!stream_name_valid(added.name))
        return FAIL(error, GEP_ERROR_USAGE,
                    "'%s' gives no usable name for a model; write NAME=FILE", value);
    for (size_t i = 0; i < c->models.count; i++)
        if (c->models.at[i].name == added.name)
            return FAIL(error, GEP_ERROR_USAGE,
                        "two models are named '%s'; give each its own with NAME=FILE", added.name);
    TRY(gep_options_new(&added.options, error));
    if (array_push(&c->models, added))
        return GEP_OK;
    gep_options_free(added.options);
    return FAIL_MEMORY(error);
}

static gep_status set_option(config *c, const char *only_model, flag f, gep_error *error) {
    for (size_t i = 0; flag_is_decoder_option(f.info) && i < c->models.count; i++)
        if (!only_model || strcmp(only_model, c->models.at[i].name) == 0)
            TRY(gep_options_set(c->models.at[i].options, f.info->name, f.value, error));
    return GEP_OK;
}

/* Models on the command line replace the file's. Options apply from the most general on: the
 * file's, the file's for that model, and then the command line's. */
static gep_status read_models(config *c, const ini_entries *file, const flags *command_line,
                              gep_error *error) {
    bool replaced = flags_value(command_line, "model") != NULL;
    for (size_t i = 0; !replaced && i < file->count; i++)
        if (strcmp(file->at[i].flag.info->name, "model") == 0)
            TRY(add_model(c, file->at[i].flag.value, error));
    for (size_t i = 0; i < command_line->given.count; i++)
        if (strcmp(command_line->given.at[i].info->name, "model") == 0)
            TRY(add_model(c, command_line->given.at[i].value, error));
    if (!c->models.count)
        return FAIL(error, GEP_ERROR_USAGE,
                    "no model; pass --model FILE, or --config FILE that names one");
    for (int specific = 0; specific < 2; specific++)
        for (size_t i = 0; i < file->count; i++)
            if ((file->at[i].model != NULL) == specific)
                TRY(set_option(c, file->at[i].model, file->at[i].flag, error));
    for (size_t i = 0; i < command_line->given.count; i++)
        TRY(set_option(c, NULL, command_line->given.at[i], error));
    return GEP_OK;
}

static void read_text(const flags *f, const char *name, const char **out) {
    if (flags_value(f, name))
        *out = flags_value(f, name);
}

static void read_switch(const flags *f, const char *name, bool *out) {
    if (flags_value(f, name))
        *out = strcmp(flags_value(f, name), "true") == 0;
}

static gep_status read_own(config *c, const flags *f, gep_error *error) {
    for (int r = 0; r < ROLE_COUNT; r++)
        read_text(f, role_names[r], &c->endpoints[r]);
    read_text(f, "secret-key", &c->secret_key);
    read_text(f, "allow", &c->allow);
    read_text(f, "state", &c->state);
    read_switch(f, "insecure", &c->insecure);
    read_switch(f, "verbose", &c->verbose);
    TRY(flags_number(f, "idle", 0, 1e9, &c->idle, error));
    TRY(flags_number(f, "max-streams", 1, 1e7, &c->max_streams, error));
    TRY(flags_number(f, "max-message", 64, 1 << 27, &c->max_message, error));
    TRY(flags_number(f, "queue-memory", 1, 1e6, &c->queue_memory, error));
    return flags_number(f, "queue", 2, 1e8, &c->queue, error);
}

static gep_status check_endpoints(const config *c, gep_error *error) {
    if (!c->secret_key != !c->allow)
        return FAIL(error, GEP_ERROR_USAGE,
                    "CURVE needs both --secret-key and --allow; see gep keygen");
    for (int r = 0; r < ROLE_COUNT; r++) {
        const char *endpoint = c->endpoints[r];
        if (!string_starts(endpoint, "tcp://") && !string_starts(endpoint, "ipc://"))
            return FAIL(error, GEP_ERROR_USAGE, "%s is '%s'; write tcp://HOST:PORT or ipc://PATH",
                        role_names[r], endpoint);
        if (!endpoint_port_fits(endpoint))
            return FAIL(error, GEP_ERROR_USAGE,
                        "%s is '%s'; write tcp://HOST:PORT, with a port up to 65535", role_names[r],
                        endpoint);
        if (!endpoint_is_local(endpoint) && !c->secret_key && !c->insecure)
            return FAIL(error, GEP_ERROR_USAGE,
                        "%s %s is beyond loopback, where anyone could use it; set up CURVE with "
                        "--secret-key and --allow, or pass --insecure",
                        role_names[r], endpoint);
    }
    return GEP_OK;
}

static gep_status read_all(config *c, const char *path, ini_entries *file,
                           const flags *command_line, gep_error *error) {
    if (path)
        TRY(ini_load(path, &daemon_flags, &c->strings, file, error));
    for (size_t i = 0; i < file->count; i++) {
        flags one = {.given = {&file->at[i].flag, 1, 1}};
        if (read_own(c, &one, error) != GEP_OK) {
            error_prefix(error, "%s:%d", path, file->at[i].line);
            return error->status = GEP_ERROR_FORMAT;
        }
    }
    TRY(read_own(c, command_line, error));
    TRY(check_endpoints(c, error));
    return read_models(c, file, command_line, error);
}

gep_status config_load(const flags *command_line, config *out, gep_error *error) {
    *out = (config){.endpoints = {DEFAULT_INGEST, DEFAULT_PUBLISH, DEFAULT_CONTROL},
                    .idle = 60,
                    .max_streams = 4096,
                    .max_message = 1 << 20,
                    .queue = 20000,
                    .queue_memory = 256};
    ini_entries file = {0};
    gep_status status =
        read_all(out, flags_value(command_line, "config"), &file, command_line, error);
    array_free(&file);
    return status;
}

void config_free(config *c) {
    for (size_t i = 0; i < c->models.count; i++)
        gep_options_free(c->models.at[i].options);
    array_free(&c->models);
    names_free(&c->strings);
}
