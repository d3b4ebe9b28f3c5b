/* What ROS 2's environment variables ask of DDS. */
#ifndef ROS_ENVIRONMENT_H
#define ROS_ENVIRONMENT_H

#include "base/text.h"

#include <gep/error.h>

/* The domain's number, and Cyclone DDS's configuration for it. */
gep_status environment_domain(uint32_t *id, text *config, gep_error *error);
/* 0 if the distribution is unknown. A wrong size would harm other nodes. */
size_t environment_gid_size(void);

#endif
