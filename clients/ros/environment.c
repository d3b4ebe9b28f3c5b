#include "clients/ros/environment.h"

#include "base/fail.h"
#include "base/file.h"
#include "clients/cli/program.h"

#include <string.h>
#include <unistd.h>

/* Above this, a domain's ports would not fit in 16 bits. */
enum { LAST_DOMAIN = 232 };

#define LOOPBACK_ONLY                                                                              \
    "<General><Interfaces><NetworkInterface address=\"127.0.0.1\"/></Interfaces></General>"
#define NO_MULTICAST "<General><AllowMulticast>false</AllowMulticast></General>"
/* Where loopback has no multicast, others find a participant by trying the ports of the first few
 * indices. */
#define LOCAL_PEERS                                                                                \
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"                                         \
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>"                                       \
    "<Peers><Peer address=\"127.0.0.1\"/></Peers></Discovery>"

static const char *variable(const char *name) {
    const char *value = getenv(name);
    return value ? value : "";
}

static bool xml_names_interface(const char *xml) {
    static const char element[] = "<NetworkInterface";
    for (const char *at = strchr(xml, '<'); at; at = strchr(at + 1, '<')) {
        if (string_starts(at, element))
            return true;
        if (string_starts(at, "<!--") && !(at = strstr(at, "-->")))
            break;
    }
    return false;
}

/* CYCLONEDDS_URI is a list of files and pieces of XML, with commas between them. */
static bool user_names_interface(void) {
    const char *uri = variable("CYCLONEDDS_URI");
    bool named = xml_names_interface(uri);
    for (const char *item = uri; !named && *(item += strspn(item, ", \t\n"));) {
        item += string_starts(item, "file://") ? strlen("file://") : 0;
        size_t length = strcspn(item, ",");
        text path = {0}, xml = {0};
        text_add(&path, item, length);
        if (*item != '<' && access(text_string(&path), R_OK) == 0 &&
            file_read(text_string(&path), &xml, NULL) == GEP_OK)
            named = xml_names_interface(text_string(&xml));
        text_free(&path);
        text_free(&xml);
        item += length;
    }
    return named;
}

/* Cyclone DDS refuses an interface that is named twice, so the user's choice stands alone. */
static void keep_to_loopback(text *config) {
    if (user_names_interface())
        cli_warn("gep-ros: CYCLONEDDS_URI names a network interface, so it decides whether this "
                 "node keeps to loopback; remove that setting to leave it to ROS");
    else
        text_put(config, LOOPBACK_ONLY);
}

gep_status environment_domain(uint32_t *id, text *config, gep_error *error) {
    const char *domain = variable("ROS_DOMAIN_ID");
    const char *range = strcmp(variable("ROS_LOCALHOST_ONLY"), "1") == 0
                            ? "LOCALHOST"
                            : variable("ROS_AUTOMATIC_DISCOVERY_RANGE");
    unsigned long number = strtoul(domain, NULL, 10);
    if (domain[strspn(domain, "0123456789")] || number > LAST_DOMAIN)
        return FAIL(error, GEP_ERROR_USAGE, "ROS_DOMAIN_ID is '%s'; set it from 0 to %d", domain,
                    LAST_DOMAIN);
    *id = (uint32_t)number;
    text_put(config, "<CycloneDDS><Domain>");
    if (*range && string_among(range, "localhost off"))
        keep_to_loopback(config);
    if (string_among(range, "localhost"))
        text_put(config, LOCAL_PEERS);
    else if (string_among(range, "off"))
        text_format(config, NO_MULTICAST "<Discovery><Tag>alone-%d</Tag></Discovery>", getpid());
    else if (*range && !string_among(range, "subnet system_default"))
        return FAIL(error, GEP_ERROR_USAGE,
                    "ROS_AUTOMATIC_DISCOVERY_RANGE is '%s'; set it to SUBNET, LOCALHOST, OFF or "
                    "SYSTEM_DEFAULT",
                    range);
    text_format(config, "</Domain></CycloneDDS>,%s", variable("CYCLONEDDS_URI"));
    if (*variable("ROS_STATIC_PEERS"))
        cli_warn("gep-ros: ignoring ROS_STATIC_PEERS; list those peers in CYCLONEDDS_URI");
    return config->failed ? FAIL_MEMORY(error) : GEP_OK;
}

size_t environment_gid_size(void) {
    enum { UP_TO_HUMBLE = 24, FROM_IRON = 16 };
    const char *distribution = variable("ROS_DISTRO");
    if (*distribution && string_among(distribution, "foxy galactic humble"))
        return UP_TO_HUMBLE;
    if (*distribution && string_among(distribution, "iron jazzy kilted lyrical rolling"))
        return FROM_IRON;
    cli_warn("gep-ros: ROS_DISTRO names no known distribution, so `ros2 node list` will not show "
             "this node; its topics work all the same");
    return 0;
}
