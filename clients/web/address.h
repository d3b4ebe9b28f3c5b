/* The flags that say where a page is served: --listen, --allow-host and --insecure. */
#ifndef WEB_ADDRESS_H
#define WEB_ADDRESS_H

#include "base/names.h"
#include "clients/cli/cli.h"

typedef struct {
    char shown[64]; /* the host as it was typed, for a URL */
    char host[64];  /* numeric */
    int port;
} web_address;

/* `usual` stands in for a missing --listen. Adds the names to answer to, in lower case, to `hosts`.
 * An address beyond loopback is refused without --insecure. */
gep_status web_address_read(invocation *in, const char *usual, web_address *out, names *hosts);

#endif
