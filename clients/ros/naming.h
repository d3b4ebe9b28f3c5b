/* The node's name and its topics' names, by the rules of --ros-args. */
#ifndef ROS_NAMING_H
#define ROS_NAMING_H

#include "base/array.h"

#include <gep/error.h>

/* DDS allows no longer name. */
enum { NAME_SIZE = 256 };

typedef struct {
    char name[NAME_SIZE], space[NAME_SIZE];
    char full[NAME_SIZE];      /* such as "/kitchen/gepd" */
    ARRAY(const char *) rules; /* "[NODE:]FROM:=TO" */
} naming;

/* Takes ROS's arguments out of the list, and leaves the others. `out` must be zeroed. */
gep_status naming_take(int *count, char **arguments, naming *out, gep_error *error);
/* The DDS topic for a name such as "probs" or "~/next", after remapping. */
gep_status naming_topic(const naming *n, const char *name, char out[NAME_SIZE], gep_error *error);
void naming_free(naming *n);

#endif
