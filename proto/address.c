#include "proto/address.h"

#include "base/text.h"

#include <arpa/inet.h>
#include <string.h>
#include <strings.h>

bool address_is_loopback(const char *address) {
    bool bracketed = *address == '[';
    char host[64] = {0};
    size_t length = strcspn(address + bracketed, bracketed ? "]" : ":");
    const char *port = address + length + (bracketed ? 1 + (address[length + 1] == ']') : 0);
    if (length >= sizeof host ||
        (*port && (*port != ':' || port[1 + strspn(port + 1, "0123456789*")])))
        return false;
    memcpy(host, address + bracketed, length);
    struct in_addr v4;
    struct in6_addr v6;
    if (bracketed)
        return inet_pton(AF_INET6, host, &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6);
    return strcasecmp(host, "localhost") == 0 ||
           (inet_pton(AF_INET, host, &v4) == 1 && ntohl(v4.s_addr) >> 24 == 127);
}

bool endpoint_is_local(const char *endpoint) {
    return string_starts(endpoint, "ipc://") || string_starts(endpoint, "tcp://lo:") ||
           (string_starts(endpoint, "tcp://") && address_is_loopback(endpoint + strlen("tcp://")));
}

bool endpoint_port_fits(const char *endpoint) {
    if (!string_starts(endpoint, "tcp://"))
        return true;
    const char *port = strrchr(endpoint, ':') + 1;
    double number = 0;
    return strcmp(port, "*") == 0 || (number_parse(port, &number) &&
                                      !port[strspn(port, "0123456789")] && number <= UINT16_MAX);
}
