#include "base/fail.h"
#include "daemon/descriptors.h"
#include "daemon/reload.h"
#include "daemon/reload_result.h"
#include "daemon/server.h"

#include <stdio.h>

static void show_help(void) {
    text help = {0};
    flags_describe(&daemon_flags, &help);
    printf("usage: gepd --model FILE [OPTION...]\n\n"
           "Parses and predicts activities from a classifier's frames.\n\n%s",
           text_string(&help));
    text_free(&help);
}

static void report(const setup *loaded, logger *log) {
    for (const served_model *m = loaded->models.at; m < array_end(&loaded->models); m++) {
        for (size_t i = 0; gep_model_warning(m->model, i); i++)
            log_line(log, LEVEL_WARNING, "%s", gep_model_warning(m->model, i));
        const char *costly = NULL;
        if (gep_model_probe(m->model, &costly, NULL) == GEP_OK && costly)
            log_line(log, LEVEL_WARNING, "%s: %s", m->name, costly);
        printf("%s: ok: %zu labels, %zu rules\n", m->name, gep_model_label_count(m->model),
               gep_model_rule_count(m->model));
    }
}

enum { EXIT_USAGE = 2, GREATEST_EXIT = 125 };

/* A service manager must tell a fault that starting again cannot mend from one that it may, so
 * --faulty-status gives the first kind an exit status of its own. */
static gep_status load(const flags *given, setup *loaded, int *exit_status, gep_error *error) {
    double asked = 0;
    TRY(flags_number(given, "faulty-status", 1, GREATEST_EXIT, &asked, error));
    gep_status status = setup_load(given, loaded, error);
    if (status && status != GEP_ERROR_MEMORY)
        *exit_status = (int)asked;
    return status;
}

/* Sets `exit_status` only where the usual one does not hold. */
static gep_status run(int count, char **arguments, flags *given, logger *log, int *exit_status,
                      gep_error *error) {
    TRY(flags_parse(&daemon_flags, count, arguments, given, error));
    if (flags_value(given, "help")) {
        show_help();
        return GEP_OK;
    }
    if (flags_value(given, "version")) {
        printf("gepd %s\n", gep_version());
        return GEP_OK;
    }
    if (given->operands.count)
        return FAIL(error, GEP_ERROR_USAGE, "unexpected '%s'; pass a model as --model FILE",
                    given->operands.at[0]);
    double daemon = 0;
    TRY(flags_number(given, "reload", 1, INT32_MAX, &daemon, error));
    if (daemon > 0)
        return reload_result_ask((pid_t)daemon, error);
    descriptors_raise_limit();
    setup loaded;
    TRY(load(given, &loaded, exit_status, error));
    if (!flags_value(given, "check"))
        return server_run(given, &loaded, log, error);
    report(&loaded, log);
    setup_free(&loaded);
    return GEP_OK;
}

int main(int argc, char **argv) {
    /* A reload asked for before the loop is up must not end the daemon. */
    (void)signal(SIGHUP, SIG_IGN);
    (void)signal(SIGPIPE, SIG_IGN);
    /* A limit on the size of files must fail a write, as a full disk does. */
    (void)signal(SIGXFSZ, SIG_IGN);
    logger log = log_open();
    flags given = {0};
    gep_error error;
    int exit_status = 0;
    gep_status status = run(argc - 1, argv + 1, &given, &log, &exit_status, &error);
    if (status)
        log_line(&log, LEVEL_ERROR, "%s", error.message);
    flags_free(&given);
    if (status && !exit_status)
        return status == GEP_ERROR_USAGE ? EXIT_USAGE : EXIT_FAILURE;
    return exit_status;
}
