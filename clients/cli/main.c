#include "clients/cli/cli.h"

#include <errno.h>
#include <signal.h>

static const command *const commands[] = {
    &send_command,   &tell_command,    &watch_command,  &monitor_command, &camera_command,
    &status_command, &control_command, &record_command, &journal_command, &report_command,
    &parse_command,  &prefix_command,  &check_command,  &sample_command,  &draw_command,
    &learn_command,  &eval_command,    &keygen_command};

static void list_commands(FILE *to) {
    (void)fprintf(to, "usage: gep COMMAND [OPTION...]\n\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        (void)fprintf(to, "  %-8s %s\n", commands[i]->name, commands[i]->summary);
    (void)fprintf(to, "\n`gep COMMAND --help` lists a command's options.\n");
}

static void describe(const command *c, const flag_set *known) {
    text help = {0};
    flags_describe(known, &help);
    printf("usage: gep %s %s\n\n%s.\n\n%s", c->name, c->operands, c->summary, text_string(&help));
    text_free(&help);
}

static gep_status open_model(const command *c, invocation *in) {
    TRY(gep_options_new(&in->options, &in->error));
    for (const flag *f = in->flags.given.at; f < array_end(&in->flags.given); f++)
        if (flag_is_decoder_option(f->info))
            TRY(gep_options_set(in->options, f->info->name, f->value, &in->error));
    if (c->uses != USES_MODEL)
        return GEP_OK;
    if (!option(in, "model"))
        return FAIL(&in->error, GEP_ERROR_USAGE, "no model; pass --model FILE");
    return gep_model_load(option(in, "model"), in->options, &in->model, &in->error);
}

static gep_status run(const command *c, int count, char **arguments, invocation *in) {
    flag_set known = {{c->flags, c->uses == USES_CLIENT ? client_flags : NULL},
                      c->uses == USES_OPTIONS || c->uses == USES_MODEL};
    TRY(flags_parse(&known, count, arguments, &in->flags, &in->error));
    if (option(in, "help")) {
        describe(c, &known);
        return GEP_OK;
    }
    if (in->flags.operands.count < c->least || in->flags.operands.count > c->most)
        return FAIL(&in->error, GEP_ERROR_USAGE, "usage: gep %s %s", c->name, c->operands);
    in->json = option(in, "json") != NULL;
    if (c->uses != USES_NOTHING)
        TRY(c->uses == USES_CLIENT ? cli_open_client(&in->flags, &in->client, &in->error)
                                   : open_model(c, in));
    TRY(c->run(in));
    if (fflush(stdout) != 0 || ferror(stdout))
        return FAIL(&in->error, GEP_ERROR_IO, "cannot write the output (%s)", strerror(errno));
    return GEP_OK;
}

int main(int argc, char **argv) {
    const char *name = argc > 1 ? argv[1] : "";
    if (strcmp(name, "--version") == 0)
        return printf("gep %s\n", gep_version()) < 0;
    size_t i = 0;
    while (i < COUNT_OF(commands) && strcmp(commands[i]->name, name) != 0)
        i++;
    if (i == COUNT_OF(commands)) {
        bool asked =
            strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0;
        if (*name && !asked)
            cli_warn("gep: there is no command '%s'", name);
        list_commands(asked ? stdout : stderr);
        return asked ? 0 : 2;
    }
    /* A limit on the size of files must fail a write, as a full disk does. */
    (void)signal(SIGXFSZ, SIG_IGN);
    invocation in = {0};
    gep_status status = run(commands[i], argc - 2, argv + 2, &in);
    if (status)
        cli_warn("%s%s", status == GEP_ERROR_MODEL ? "" : "gep: ", in.error.message);
    gep_client_free(in.client);
    gep_model_free(in.model);
    gep_options_free(in.options);
    flags_free(&in.flags);
    return status == GEP_OK ? 0 : status == GEP_ERROR_USAGE ? 2 : 1;
}
