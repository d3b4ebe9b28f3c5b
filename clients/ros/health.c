#include "clients/ros/health.h"

#include <stdio.h>

typedef diagnostic_msgs_msg_dds__KeyValue_ ros_pair;
typedef diagnostic_msgs_msg_dds__DiagnosticStatus_ ros_status;
typedef diagnostic_msgs_msg_dds__DiagnosticArray_ ros_diagnostics;

enum { LEVEL_OK, LEVEL_WARN, LEVEL_ERROR };

/* One status, and the text that it points to. */
typedef struct {
    char name[NAME_SIZE + sizeof ": daemon"], seconds[32];
    ros_pair silent;
} status_text;

static ros_status status_of(const node *n, const char *part, double silent, status_text *out) {
    (void)snprintf(out->name, sizeof out->name, "%s: %s", n->naming.full, part);
    (void)snprintf(out->seconds, sizeof out->seconds, "%.1f", silent);
    out->silent = (ros_pair){"seconds silent", out->seconds};
    return (ros_status){.level = LEVEL_OK,
                        .name = out->name,
                        .message = "fresh",
                        .hardware_id = (char *)n->stream,
                        .values = SEQUENCE(&out->silent, 1)};
}

void health_publish(const node *n, health now) {
    status_text texts[2];
    ros_status all[] = {status_of(n, "daemon", now.daemon_silent, &texts[0]),
                        status_of(n, "input", now.input_silent, &texts[1])};
    ros_status *daemon = &all[0], *input = &all[1];
    bool stale = now.daemon_silent > STALE_SECONDS;
    if (stale || now.trouble) {
        daemon->level = LEVEL_ERROR;
        daemon->message = stale ? "no heartbeat; check that gepd is running" : (char *)now.trouble;
    }
    if (now.input_silent > STALE_SECONDS || now.refusal) {
        input->level = LEVEL_WARN;
        input->message =
            now.refusal ? (char *)now.refusal
                        : "no frames; check the classifier, and the name of its topic or stream";
    }
    ros_diagnostics report = {.header = {ros_time_of(dds_time()), ""},
                              .status = SEQUENCE(all, COUNT_OF(all))};
    dds_write(n->graph.endpoints[TOPIC_DIAGNOSTICS], &report);
}
