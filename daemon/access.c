#include "daemon/access.h"

#include "base/encoding.h"
#include "base/fail.h"
#include "proto/parts.h"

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
    gep_status status = file_read_text(c->allow, NULL, &content, error);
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
    size_t size[ZAP_PARTS + 1];
} request;

static unsigned roles_of(const access_list *list, const uint8_t key[KEY_BYTES]) {
    unsigned roles = 0;
    for (const grant *g = list->grants.at; g < array_end(&list->grants); g++)
        roles |= memcmp(g->key, key, KEY_BYTES) == 0 ? g->roles : 0;
    return roles;
}

bool access_allows(const access_list *list, const char *key, role r) {
    uint8_t bytes[KEY_BYTES];
    return key_decode(key, bytes) && (roles_of(list, bytes) >> r & 1);
}

bool access_withdraws(const access_list *old, const access_list *new, role r) {
    for (const grant *g = old->grants.at; g < array_end(&old->grants); g++)
        if ((g->roles & ~roles_of(new, g->key)) >> r & 1)
            return true;
    return false;
}

static bool read_request(void *socket, request *r) {
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool more = true;
    for (int i = 0; more && part_receive(socket, &part); i = MIN(i + 1, ZAP_PARTS)) {
        r->size[i] = MIN(zmq_msg_size(&part), sizeof r->part[i] - 1);
        memcpy(r->part[i], zmq_msg_data(&part), r->size[i]);
        more = zmq_msg_more(&part);
    }
    zmq_msg_close(&part);
    return !more;
}

/* Senders also try the other sockets, for receipts and labels, and do without if they may not. */
static void log_refusal(logger *log, const request *r, const char *key, unsigned roles,
                        role asked) {
    if ((roles >> ROLE_INGEST & 1) || !log_admit(log))
        return;
    log_line(log, LEVEL_WARNING, "%s refused the key %s from %s; %s%s if it belongs",
             r->part[ZAP_DOMAIN], key, r->part[ZAP_ADDRESS],
             roles ? "give it the right " : "add it to the allowed keys",
             roles ? rights[asked] : "");
}

bool access_answer(const access_list *list, void *socket, logger *log) {
    request r = {0};
    if (!read_request(socket, &r))
        return false;
    role asked = 0;
    while (asked + 1 < ROLE_COUNT && strcmp(r.part[ZAP_DOMAIN], role_names[asked]) != 0)
        asked++;
    bool curve = strcmp(r.part[ZAP_MECHANISM], "CURVE") == 0 && r.size[ZAP_KEY] == KEY_BYTES;
    unsigned roles = curve ? roles_of(list, (uint8_t *)r.part[ZAP_KEY]) : 0;
    bool allowed = roles >> asked & 1;
    char key[KEY_TEXT + 1];
    zmq_z85_encode(key, (uint8_t *)r.part[ZAP_KEY], KEY_BYTES);
    if (!allowed)
        log_refusal(log, &r, key, roles, asked);
    part_send(socket, "1.0", 3, ZMQ_SNDMORE);
    part_send(socket, r.part[ZAP_ID], r.size[ZAP_ID], ZMQ_SNDMORE);
    part_send(socket, allowed ? "200" : "400", 3, ZMQ_SNDMORE);
    part_send(socket, "", 0, ZMQ_SNDMORE);
    part_send(socket, key, allowed ? KEY_TEXT : 0, ZMQ_SNDMORE);
    part_send(socket, "", 0, 0);
    return true;
}
