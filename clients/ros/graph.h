/* The node's place in the ROS graph: its DDS domain, its topics, and ros_discovery_info. */
#ifndef ROS_GRAPH_H
#define ROS_GRAPH_H

#include "clients/ros/naming.h"

#include <messages.h>

#include <dds/dds.h>

typedef std_msgs_msg_dds__Time_ ros_time;
typedef std_msgs_msg_dds__Header_ ros_header;
typedef std_msgs_msg_dds__String_ ros_string;
typedef vision_msgs_msg_dds__ObjectHypothesis_ ros_hypothesis;
typedef vision_msgs_msg_dds__Classification_ ros_classification;

/* A DDS sequence over an array that it does not own. */
#define SEQUENCE(values, count)                                                                    \
    { ._maximum = (uint32_t)(count), ._length = (uint32_t)(count), ._buffer = (values) }

/* Those that the node reads come first. */
typedef enum {
    TOPIC_PROBS,
    TOPIC_TELL,
    TOPIC_CURRENT,
    TOPIC_NEXT,
    TOPIC_PREDICTION,
    TOPIC_EVENT,
    TOPIC_DIAGNOSTICS,
    TOPIC_COUNT
} topic_id;

typedef struct {
    dds_entity_t domain, participant;
    dds_entity_t endpoints[TOPIC_COUNT]; /* a reader or a writer; 0 if it is left out */
} ros_graph;

/* `out` must be zeroed, and left even if this fails. */
gep_status graph_join(const naming *node, bool reads_probs, ros_graph *out, gep_error *error);
void graph_leave(ros_graph *g);
/* Turns a negative result of DDS into an error. */
gep_status graph_check(dds_return_t result, const char *doing, gep_error *error);
ros_time ros_time_of(dds_time_t nanoseconds);

#endif
