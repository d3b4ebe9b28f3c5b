/* From DDS to the daemon. */
#ifndef ROS_INPUT_H
#define ROS_INPUT_H

#include "clients/ros/node.h"

/* The input's thread. Once `stopping` is set, it ends the stream and returns. */
void input_run(node *n, gep_client *client);

#endif
