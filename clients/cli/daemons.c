#include "clients/cli/daemons.h"

const char *nth_option(const invocation *in, const char *name, size_t index) {
    for (const flag *f = in->flags.given.at; f < array_end(&in->flags.given); f++)
        if (strcmp(f->info->name, name) == 0 && index-- == 0)
            return f->value;
    return NULL;
}

size_t daemons_count(const invocation *in) {
    size_t count = 1;
    while (nth_option(in, "publish", count))
        count++;
    return count;
}

gep_status daemons_check(invocation *in) {
    if (daemons_count(in) <= MAX_DAEMONS)
        return GEP_OK;
    return FAIL(&in->error, GEP_ERROR_USAGE, "one process follows at most %d daemons; run another",
                MAX_DAEMONS);
}

gep_status daemons_open(invocation *in, size_t index, gep_client **client, const char **endpoint) {
    const char *publish = nth_option(in, "publish", index);
    const char *settings[][2] = {
        {"publish", publish},
        {"control", nth_option(in, "control", index)},
        {"key", option(in, "key")},
        {"server-key", nth_option(in, "server-key", nth_option(in, "server-key", 1) ? index : 0)}};
    *endpoint = publish ? publish : DEFAULT_PUBLISH;
    TRY(gep_client_new(client, &in->error));
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (settings[i][1])
            TRY(gep_client_set(*client, settings[i][0], settings[i][1], &in->error));
    return GEP_OK;
}
