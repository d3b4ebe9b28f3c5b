/* Follows one stream as a robot would, until it closes: subscribe STREAM [PUBLISH-ENDPOINT] */
#include <gep/client.h>

#include <stdio.h>
#include <string.h>

static gep_status follow(gep_client *client, gep_error *error) {
    double announced = -1;
    /* The heartbeat comes every second, so five of silence mean that the daemon is gone. */
    for (const gep_message *m = NULL; gep_client_receive(client, 5, &m, error) == GEP_OK;) {
        const char *next = gep_message_text(m, "next.label"),
                   *reason = gep_message_text(m, "reason");
        if (reason && strcmp(reason, "finished") != 0)
            return GEP_OK;
        if (next && gep_message_number(m, "next.id") != announced &&
            gep_message_number(m, "next.p") > 0.6 && gep_message_number(m, "next.in") < 3) {
            announced = gep_message_number(m, "next.id");
            printf("get ready for %s in %.1f s\n", next, gep_message_number(m, "next.in"));
        }
    }
    return error->status;
}

int main(int argc, char **argv) {
    gep_error error = {.message = "usage: subscribe STREAM [PUBLISH-ENDPOINT]"};
    gep_client *client = NULL;
    (void)setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
    int failed = argc < 2 || gep_client_new(&client, &error) ||
                 (argc > 2 && gep_client_set(client, "publish", argv[2], &error)) ||
                 gep_client_subscribe(client, "prediction", argv[1], &error) ||
                 gep_client_subscribe(client, "episode", argv[1], &error) ||
                 gep_client_subscribe(client, "status", NULL, &error) ||
                 gep_client_connect(client, GEP_PUBLISH, 1.5, &error) || puts("connected") < 0 ||
                 follow(client, &error);
    if (failed)
        (void)fprintf(stderr, "%s\n", error.message);
    gep_client_free(client);
    return failed;
}
