/* gep-ros: a ROS 2 node for a running gepd. */
#include "base/fail.h"
#include "clients/ros/input.h"
#include "clients/ros/output.h"
#include "proto/ingest.h"

#include <stdio.h>

static const gep_option_info own_flags[] = {
    {"stream", "NAME", "publish this stream of another producer, and leave `probs` alone"},
    {"model", "NAME", "one of the daemon's models (its first)"},
    {"fps", "N", "the frames' rate (it follows their stamps)"},
    {"hold", NULL, "`probs` has only changes of state, and each holds until the next"},
    {"max-age", "SECONDS", "the age at which a frame or its prediction is dropped (1)"},
    {"checklist", NULL, "publish each change of the checklist on ~/event too"},
    {NULL, NULL, NULL}};

typedef struct {
    node node;
    flags flags;
    gep_client *sender, *subscriber;
    char stream[NAME_SIZE];
} program;

static gep_status configure(program *p, gep_error *error) {
    node *n = &p->node;
    /* The node /kitchen/gepd has the stream kitchen.gepd. */
    (void)snprintf(p->stream, sizeof p->stream, "%s", n->naming.full + 1);
    for (char *slash = p->stream; (slash = strchr(slash, '/'));)
        *slash = '.';
    n->forwards = !flags_value(&p->flags, "stream");
    n->stream = n->forwards ? p->stream : flags_value(&p->flags, "stream");
    n->model = flags_value(&p->flags, "model");
    n->holds = flags_value(&p->flags, "hold") != NULL;
    n->publishes_plans = flags_value(&p->flags, "checklist") != NULL;
    if (p->flags.operands.count)
        return FAIL(error, GEP_ERROR_USAGE, "'%s' is no flag; put a remapping after --ros-args -r",
                    p->flags.operands.at[0]);
    if (!stream_name_valid(n->stream))
        return FAIL(error, GEP_ERROR_USAGE,
                    "'%s' cannot name a stream; use 1 to %d bytes, with no '/'", n->stream,
                    MAX_STREAM_NAME);
    TRY(flags_number(&p->flags, "fps", 0.01, 1000, &n->fps, error));
    TRY(flags_number(&p->flags, "max-age", 0.01, 3600, &n->max_age, error));
    TRY(cli_open_client(&p->flags, &p->subscriber, error));
    TRY(cli_open_client(&p->flags, &p->sender, error));
    char seconds[32];
    (void)snprintf(seconds, sizeof seconds, "%g", n->max_age);
    return gep_client_set(p->sender, "max-age", seconds, error);
}

static void *run_input(void *context) {
    program *p = context;
    input_run(&p->node, p->sender);
    return NULL;
}

static gep_status run(program *p, int count, char **arguments, gep_error *error) {
    const flag_set known = {{own_flags, client_flags}};
    TRY(naming_take(&count, arguments, &p->node.naming, error));
    TRY(flags_parse(&known, count, arguments, &p->flags, error));
    if (flags_value(&p->flags, "help")) {
        text help = {0};
        flags_describe(&known, &help);
        printf("usage: gep-ros [OPTION...] [--ros-args [-r FROM:=TO]...]\n\n"
               "A ROS 2 node for a running gepd.\n\n%s",
               text_string(&help));
        text_free(&help);
        return GEP_OK;
    }
    TRY(configure(p, error));
    cli_catch_signals();
    TRY(graph_join(&p->node.naming, p->node.forwards, &p->node.graph, error));
    pthread_t input;
    if (pthread_create(&input, NULL, run_input, p) != 0)
        return FAIL_MEMORY(error);
    cli_warn("gep-ros: %s is ready, on the stream %s", p->node.naming.full, p->node.stream);
    gep_status status = output_run(&p->node, p->subscriber, error);
    pthread_join(input, NULL);
    return status;
}

int main(int argc, char **argv) {
    if (argc == 2 && strcmp(argv[1], "--version") == 0)
        return printf("gep-ros %s\n", gep_version()) < 0;
    program p = {
        .node = {
            .fps = NAN, .max_age = 1, .lock = PTHREAD_MUTEX_INITIALIZER, .last_input = -INFINITY}};
    gep_error error;
    gep_status status = run(&p, argc - 1, argv + 1, &error);
    if (status)
        cli_warn("gep-ros: %s", error.message);
    graph_leave(&p.node.graph);
    gep_client_free(p.sender);
    gep_client_free(p.subscriber);
    for (size_t i = 0; i < REMEMBERED_FRAMES; i++)
        text_free(&p.node.frames[i].frame_id);
    names_free(&p.node.labels);
    naming_free(&p.node.naming);
    flags_free(&p.flags);
    return status == GEP_OK ? 0 : status == GEP_ERROR_USAGE ? 2 : 1;
}
