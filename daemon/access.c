#include "daemon/access.h"

#include "base/fail.h"
#include "formats/file.h"

#include <string.h>
#include <zmq.h>

static const char *const rights[ROLE_COUNT] = {"send", "subscribe", "control"};

/* "KEY right right  # comment" */
static gep_status read_grant(char *line, grant *out, gep_error *error) {
    char *rest = NULL, *word = strtok_r(line, " \t", &rest);
    if (!word || !key_decode(word, out->key))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "expected a public key of %d characters, as in a .pub file", KEY_TEXT);
    while ((word = strtok_r(NULL, " \t,", &rest)) && *word != '#') {
        int r = 0;
        while (r < ROLE_COUNT && strcmp(word, rights[r]) != 0)
            r++;
        if (r == ROLE_COUNT)
            return FAIL(error, GEP_ERROR_FORMAT, "'%s' is no right; use send, subscribe or control",
                        word);
        out->roles |= 1U << r;
    }
    if (!out->roles)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the key has no rights; add any of send, subscribe and control");
    return GEP_OK;
}

/* A key may itself begin with '#', so only a line that does not start with one is a comment. */
static bool is_comment(const char *line) {
    char first[KEY_TEXT + 2] = {0};
    uint8_t key[KEY_BYTES];
    memcpy(first, line, MIN(strcspn(line, " \t"), sizeof first - 1));
    return !*line || (*line == '#' && !key_decode(first, key));
}

static gep_status read_grants(const char *path, char *cursor, access_list *out, gep_error *error) {
    int number = 0;
    for (char *line; (line = line_take(&cursor));) {
        grant found = {0};
        number++;
        if (is_comment(line = string_trim(line)))
            continue;
        if (read_grant(line, &found, error) != GEP_OK) {
            error_prefix(error, "%s:%d", path, number);
            return GEP_ERROR_FORMAT;
        }
        if (!array_push(&out->grants, found))
            return FAIL_MEMORY(error);
    }
    return GEP_OK;
}

gep_status access_load(const config *c, access_list *out, gep_error *error) {
    if (!c->secret_key)
        return GEP_OK;
    TRY(key_load(c->secret_key, true, out->secret, error));
    text content = {0};
    gep_status status = file_read_text(c->allow, &content, error);
    if (!status)
        status = read_grants(c->allow, content.at, out, error);
    text_free(&content);
    return status;
}

void access_free(access_list *list) {
    array_free(&list->grants);
}

enum {
    ZAP_VERSION,
    ZAP_ID,
    ZAP_DOMAIN,
    ZAP_ADDRESS,
    ZAP_IDENTITY,
    ZAP_MECHANISM,
    ZAP_KEY,
    ZAP_PARTS
};

typedef struct {
    char part[ZAP_PARTS + 1][256];
    int size[ZAP_PARTS + 1];
} request;

static bool is_allowed(const access_list *list, const request *r) {
    for (size_t i = 0; r->size[ZAP_KEY] == KEY_BYTES && i < list->grants.count; i++)
        for (int right = 0; right < ROLE_COUNT; right++)
            if ((list->grants.at[i].roles >> right & 1) &&
                strcmp(r->part[ZAP_DOMAIN], role_names[right]) == 0 &&
                memcmp(list->grants.at[i].key, r->part[ZAP_KEY], KEY_BYTES) == 0)
                return strcmp(r->part[ZAP_MECHANISM], "CURVE") == 0;
    return false;
}

bool access_answer(const access_list *list, void *socket, logger *log) {
    request r = {0};
    for (int i = 0, more = 1; more; i = MIN(i + 1, ZAP_PARTS)) {
        size_t size = sizeof more;
        r.size[i] = zmq_recv(socket, r.part[i], sizeof r.part[i] - 1, ZMQ_DONTWAIT);
        if (r.size[i] < 0 || zmq_getsockopt(socket, ZMQ_RCVMORE, &more, &size) != 0)
            return false;
    }
    bool allowed = is_allowed(list, &r);
    char key[KEY_TEXT + 1];
    if (!allowed && log_admit(log))
        log_line(log, LEVEL_WARNING,
                 "%s refused the key %s from %s; add it to the allowed keys if it belongs",
                 r.part[ZAP_DOMAIN], zmq_z85_encode(key, (uint8_t *)r.part[ZAP_KEY], KEY_BYTES),
                 r.part[ZAP_ADDRESS]);
    zmq_send(socket, "1.0", 3, ZMQ_SNDMORE);
    zmq_send(socket, r.part[ZAP_ID], MIN((size_t)r.size[ZAP_ID], sizeof r.part[0]), ZMQ_SNDMORE);
    zmq_send(socket, allowed ? "200" : "400", 3, ZMQ_SNDMORE);
    for (int empty = 3; empty > 0; empty--)
        zmq_send(socket, "", 0, empty > 1 ? ZMQ_SNDMORE : 0);
    return true;
}
