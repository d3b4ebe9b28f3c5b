#include "clients/web/address.h"

#include "clients/cli/daemons.h"
#include "proto/address.h"

#include <arpa/inet.h>
#include <ctype.h>

static gep_status allow_host(names *hosts, const char *name, gep_error *error) {
    char lower[256] = "";
    for (size_t i = 0; name[i] && i + 1 < sizeof lower; i++)
        lower[i] = (char)tolower((unsigned char)name[i]);
    return names_add(hosts, lower) < 0 ? FAIL_MEMORY(error) : GEP_OK;
}

static bool split(const char *address, web_address *out) {
    const char *colon = strrchr(address, ':');
    bool bracketed = *address == '[';
    double port = 0;
    struct in6_addr numeric;
    if (!colon || !number_parse(colon + 1, &port) || !(port >= 0 && port <= UINT16_MAX))
        return false;
    out->port = (int)port;
    string_format(out->shown, sizeof out->shown, "%.*s", (int)(colon - address), address);
    const char *bare = strcmp(out->shown, "localhost") == 0 ? "127.0.0.1" : out->shown + bracketed;
    string_format(out->host, sizeof out->host, "%.*s", (int)strcspn(bare, "]"), bare);
    return inet_pton(bracketed ? AF_INET6 : AF_INET, out->host, &numeric) == 1;
}

gep_status web_address_read(invocation *in, const char *usual, web_address *out, names *hosts) {
    const char *address = option(in, "listen") ? option(in, "listen") : usual;
    if (!split(address, out))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "--listen takes ADDRESS:PORT, such as %s, not '%s'", usual, address);
    if (!address_is_loopback(out->shown) && !option(in, "insecure"))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "%s is beyond loopback, and the page has no login; pass --insecure, or put a "
                    "proxy before it",
                    out->shown);
    TRY(allow_host(hosts, out->shown, &in->error));
    for (size_t i = 0; nth_option(in, "allow-host", i); i++)
        TRY(allow_host(hosts, nth_option(in, "allow-host", i), &in->error));
    return GEP_OK;
}
