/* Who may connect: the daemon's CURVE key, the allowed keys, and the ZAP handler (RFC 27) that
 * enforces them. Without a handler, anyone who knew the public key would get in. */
#ifndef DAEMON_ACCESS_H
#define DAEMON_ACCESS_H

#include "daemon/config.h"
#include "daemon/log.h"
#include "proto/keys.h"

typedef struct {
    uint8_t key[KEY_BYTES];
    unsigned roles; /* a bit for each role */
} grant;

typedef struct {
    char secret[KEY_TEXT + 1]; /* empty without CURVE */
    ARRAY(grant) grants;
} access_list;

gep_status access_load(const config *c, access_list *out, gep_error *error);
void access_free(access_list *list);

/* `key` is in Z85. */
bool access_allows(const access_list *list, const char *key, role r);
/* Whether some key has lost this right. */
bool access_withdraws(const access_list *old, const access_list *new, role r);

/* Answers one request on the ZAP socket, whose domain is a role's name. The key becomes the
 * connection's User-Id. False if none waits. */
bool access_answer(const access_list *list, void *socket, logger *log);

#endif
