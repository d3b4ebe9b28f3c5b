/* What the node reports on /diagnostics. */
#ifndef ROS_HEALTH_H
#define ROS_HEALTH_H

#include "clients/ros/node.h"

typedef struct {
    double daemon_silent, input_silent; /* seconds; infinite if it was never heard */
    const char *trouble;                /* with a daemon that is there; or NULL */
    const char *refusal;                /* of a recent message; or NULL */
} health;

void health_publish(const node *n, health now);

#endif
