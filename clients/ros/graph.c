#include "clients/ros/graph.h"

#include "base/fail.h"
#include "clients/ros/environment.h"

#include <string.h>

typedef struct {
    const dds_topic_descriptor_t *type;
    const char *hash; /* by which ROS checks a type, from Iron on */
} message_type;

#define TYPE_HASH(digits) "typehash=RIHS01_" digits ";"

static const message_type classification = {
    &vision_msgs_msg_dds__Classification__desc,
    TYPE_HASH("f74db28d0eaef3afb78f48bf2161cd709a1383a0309d3454383b25be11345143")};
static const message_type string = {
    &std_msgs_msg_dds__String__desc,
    TYPE_HASH("df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18")};
static const message_type diagnostics = {
    &diagnostic_msgs_msg_dds__DiagnosticArray__desc,
    TYPE_HASH("5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e")};
#define DISCOVERY_HASH TYPE_HASH("91a0593bacdcc50ea9bdcf849a938b128412cc1ea821245c663bcd26f83c295e")

typedef struct {
    const char *name;
    const message_type *message;
    int32_t depth;
    bool reads, best_effort, latched;
} topic_info;

/* Only a best-effort reader matches a publisher with the sensor-data QoS. */
static const topic_info topics[TOPIC_COUNT] = {
    [TOPIC_PROBS] = {"probs", &classification, 100, .reads = true, .best_effort = true},
    [TOPIC_TELL] = {"~/tell", &string, 100, .reads = true},
    [TOPIC_CURRENT] = {"~/current", &classification, 10},
    [TOPIC_NEXT] = {"~/next", &classification, 10},
    [TOPIC_PREDICTION] = {"~/prediction", &string, 10},
    [TOPIC_EVENT] = {"~/event", &string, 1000},
    [TOPIC_DIAGNOSTICS] = {"/diagnostics", &diagnostics, 1}};

gep_status graph_check(dds_return_t result, const char *doing, gep_error *error) {
    return result >= 0 ? GEP_OK
                       : FAIL(error, GEP_ERROR_NETWORK,
                              "DDS cannot %s (%s); check the network, and CYCLONEDDS_URI", doing,
                              dds_strretcode(result));
}

ros_time ros_time_of(dds_time_t nanoseconds) {
    return (ros_time){.sec = (int32_t)(nanoseconds / DDS_NSECS_IN_SEC),
                      .nanosec = (uint32_t)(nanoseconds % DDS_NSECS_IN_SEC)};
}

static gep_status open_topic(const ros_graph *g, const char *name, const topic_info *info,
                             dds_entity_t *out, gep_error *error) {
    dds_entity_t topic = dds_create_topic(g->participant, info->message->type, name, NULL, NULL);
    TRY(graph_check(topic, "create a topic", error));
    dds_qos_t *qos = dds_create_qos();
    /* A reader that has stopped must not hold up the others. */
    dds_qset_reliability(qos,
                         info->best_effort ? DDS_RELIABILITY_BEST_EFFORT : DDS_RELIABILITY_RELIABLE,
                         DDS_MSECS(100));
    dds_qset_history(qos, DDS_HISTORY_KEEP_LAST, info->depth);
    dds_qset_durability(qos,
                        info->latched ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
    dds_qset_data_representation(qos, 1,
                                 &(dds_data_representation_id_t){DDS_DATA_REPRESENTATION_XCDR1});
    dds_qset_userdata(qos, info->message->hash, strlen(info->message->hash));
    *out = info->reads ? dds_create_reader(g->participant, topic, qos, NULL)
                       : dds_create_writer(g->participant, topic, qos, NULL);
    dds_delete_qos(qos);
    return graph_check(*out, "create a reader or a writer", error);
}

/* This puts the node in `ros2 node list`. A Gid is a GUID, padded with zeros. */
static gep_status announce(const ros_graph *g, naming node, size_t gid_size, gep_error *error) {
    wide_Gid wide[TOPIC_COUNT + 1] = {0};
    narrow_Gid narrow[TOPIC_COUNT + 1] = {0};
    size_t count = 0, readers = 0;
    for (size_t i = 0; i <= TOPIC_COUNT; i++) {
        dds_entity_t entity = i < TOPIC_COUNT ? g->endpoints[i] : g->participant;
        dds_guid_t guid;
        if (!entity)
            continue;
        TRY(graph_check(dds_get_guid(entity, &guid), "name an endpoint", error));
        memcpy(wide[count].data, guid.v, sizeof guid.v);
        memcpy(narrow[count++].data, guid.v, sizeof guid.v);
        readers += i < TOPIC_COUNT && topics[i].reads;
    }
    size_t own = count - 1;
    wide_Node wide_node = {node.space, node.name, SEQUENCE(wide, readers),
                           SEQUENCE(wide + readers, own - readers)};
    narrow_Node narrow_node = {node.space, node.name, SEQUENCE(narrow, readers),
                               SEQUENCE(narrow + readers, own - readers)};
    wide_Participant wide_sample = {wide[own], SEQUENCE(&wide_node, 1)};
    narrow_Participant narrow_sample = {narrow[own], SEQUENCE(&narrow_node, 1)};

    bool is_wide = gid_size == sizeof(wide_Gid);
    dds_topic_descriptor_t type = is_wide ? wide_Participant_desc : narrow_Participant_desc;
    type.m_typename = "rmw_dds_common::msg::dds_::ParticipantEntitiesInfo_";
    const topic_info info = {.message = &(message_type){&type, is_wide ? "" : DISCOVERY_HASH},
                             .depth = 1,
                             .latched = true};
    dds_entity_t writer = 0;
    TRY(open_topic(g, "ros_discovery_info", &info, &writer, error));
    return graph_check(dds_write(writer, is_wide ? (void *)&wide_sample : (void *)&narrow_sample),
                       "announce the node", error);
}

static gep_status join_domain(ros_graph *g, gep_error *error) {
    static const char enclave[] = "enclave=/;";
    uint32_t id = 0;
    text config = {0};
    gep_status status = environment_domain(&id, &config, error);
    if (!status)
        status = graph_check(g->domain = dds_create_domain(id, config.at), "start", error);
    text_free(&config);
    TRY(status);
    dds_qos_t *qos = dds_create_qos();
    dds_qset_userdata(qos, enclave, strlen(enclave));
    g->participant = dds_create_participant(id, qos, NULL);
    dds_delete_qos(qos);
    return graph_check(g->participant, "join the domain", error);
}

gep_status graph_join(const naming *node, bool reads_probs, ros_graph *out, gep_error *error) {
    char resolved[TOPIC_COUNT][NAME_SIZE];
    for (size_t i = 0; i < TOPIC_COUNT; i++)
        TRY(naming_topic(node, topics[i].name, resolved[i], error));
    TRY(join_domain(out, error));
    for (size_t i = 0; i < TOPIC_COUNT; i++)
        if (i != TOPIC_PROBS || reads_probs)
            TRY(open_topic(out, resolved[i], &topics[i], &out->endpoints[i], error));
    size_t gid_size = environment_gid_size();
    return gid_size ? announce(out, *node, gid_size, error) : GEP_OK;
}

void graph_leave(ros_graph *g) {
    if (g->endpoints[TOPIC_EVENT] > 0)
        dds_wait_for_acks(g->endpoints[TOPIC_EVENT], DDS_MSECS(500));
    if (g->domain > 0)
        dds_delete(g->domain);
}
