#include "daemon/connections.h"

#include "proto/events.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

static connection *find(const connections *c, int descriptor) {
    bool known = descriptor >= 0 && (size_t)descriptor < c->by_descriptor.count &&
                 c->by_descriptor.at[descriptor].serial;
    return known ? &c->by_descriptor.at[descriptor] : NULL;
}

static void add(connections *c, int descriptor) {
    while (c->by_descriptor.count <= (size_t)descriptor)
        if (!array_push(&c->by_descriptor, (connection){0}))
            return;
    c->count += !find(c, descriptor);
    c->by_descriptor.at[descriptor] = (connection){.serial = ++c->accepted};
}

bool connections_read(void *context) {
    connections *c = context;
    socket_event event;
    if (!events_take(c->events, &event))
        return false;
    if (event.kind == ZMQ_EVENT_ACCEPTED) {
        add(c, event.value);
    } else if (event.kind == ZMQ_EVENT_DISCONNECTED && find(c, event.value)) {
        c->by_descriptor.at[event.value] = (connection){0};
        c->count--;
    } else if (event.kind == ZMQ_EVENT_ACCEPT_FAILED && event.value == ENFILE &&
               log_admit(c->log)) {
        log_line(c->log, LEVEL_WARNING,
                 "%s refused a client, as the limit on open files is reached; raise it with "
                 "ulimit -n or LimitNOFILE=",
                 role_names[c->role]);
    }
    return true;
}

/* A descriptor means something only while no event about it is waiting. */
static void catch_up(connections *c) {
    while (connections_read(c))
        continue;
}

uint64_t connections_serial(connections *c, int descriptor) {
    catch_up(c);
    const connection *found = find(c, descriptor);
    return found ? found->serial : 0;
}

static void hang_up(connections *c, int descriptor) {
    connection *found = find(c, descriptor);
    if (!found)
        return;
    shutdown(descriptor, SHUT_RDWR);
    *found = (connection){.serial = found->serial};
}

bool connections_admit(connections *c, const access_list *access, const zmq_msg_t *part) {
    const char *key = *access->secret ? zmq_msg_gets(part, "User-Id") : NULL;
    if (!key)
        return true;
    int descriptor = zmq_msg_get(part, ZMQ_SRCFD);
    connection *from = find(c, descriptor);
    if (from && strcmp(from->key, key) == 0)
        return true;
    catch_up(c);
    from = find(c, descriptor);
    bool allowed = access_allows(access, key, c->role);
    if (from && allowed)
        memcpy(from->key, key, KEY_TEXT);
    else if (from && !*from->key)
        hang_up(c, descriptor);
    return allowed;
}

/* One whose key is unknown has sent nothing, and so loses nothing by having to connect again. */
void connections_recheck(connections *c, const access_list *access) {
    catch_up(c);
    for (int descriptor = 0; (size_t)descriptor < c->by_descriptor.count; descriptor++) {
        const connection *one = find(c, descriptor);
        if (!one || access_allows(access, one->key, c->role))
            continue;
        if (*one->key && log_admit(c->log))
            log_line(c->log, LEVEL_INFO, "%s ended a connection of the revoked key %s",
                     role_names[c->role], one->key);
        hang_up(c, descriptor);
    }
}

static bool is_blocked(const connections *c, int descriptor) {
    return find(c, descriptor) && poll(&(struct pollfd){descriptor, POLLOUT, 0}, 1, 0) == 0;
}

size_t connections_count_blocked(connections *c) {
    size_t count = 0;
    catch_up(c);
    for (int descriptor = 0; (size_t)descriptor < c->by_descriptor.count; descriptor++)
        count += c->by_descriptor.at[descriptor].blocked = is_blocked(c, descriptor);
    return count;
}

size_t connections_end_blocked(connections *c) {
    size_t count = 0;
    catch_up(c);
    for (int descriptor = 0; (size_t)descriptor < c->by_descriptor.count; descriptor++)
        if (c->by_descriptor.at[descriptor].blocked && is_blocked(c, descriptor)) {
            hang_up(c, descriptor);
            count++;
        }
    return count;
}
