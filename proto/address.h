/* Checks on addresses and endpoints. */
#ifndef PROTO_ADDRESS_H
#define PROTO_ADDRESS_H

#include <stdbool.h>

/* `address` is a host with or without ":port"; an IPv6 host is in brackets. */
bool address_is_loopback(const char *address);
/* True for ipc:// and for tcp:// on loopback. */
bool endpoint_is_local(const char *endpoint);

/* False for tcp:// unless its port is * or from 0 to 65535. ZeroMQ would wrap others around. */
bool endpoint_port_fits(const char *endpoint);

#endif
