/* From the daemon to DDS. */
#ifndef ROS_OUTPUT_H
#define ROS_OUTPUT_H

#include "clients/ros/node.h"

/* The output's thread. It returns after a signal, when the stream's last events are out. */
gep_status output_run(node *n, gep_client *client, gep_error *error);

#endif
