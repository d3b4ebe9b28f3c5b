/* The node has two threads, each with a client of its own: the input's waits on DDS and sends to
 * the daemon, and the output's waits on the daemon and writes to DDS. This is what they share. */
#ifndef ROS_NODE_H
#define ROS_NODE_H

#include "clients/cli/program.h"
#include "clients/ros/complaint.h"
#include "clients/ros/graph.h"

#include <pthread.h>

/* Neither thread waits for longer than this, in seconds. */
#define POLL_SECONDS 0.1
/* After a stall, what has queued up comes within this time, and is thrown away. */
#define CATCH_UP_SECONDS 0.25

enum { REMEMBERED_FRAMES = 1024 };

/* A frame on its way through the daemon. */
typedef struct {
    double key; /* what its prediction echoes: `time`, or if its stamp is 0, `seq` */
    double arrived;
    ros_time stamp;
    text frame_id;
} frame_note;

typedef struct {
    /* These do not change once the threads run. */
    naming naming;
    ros_graph graph;
    const char *stream, *model; /* `model` is NULL for the daemon's default */
    double fps, max_age;
    bool forwards; /* the frames come from `probs`, and not from another producer */
    bool holds;    /* each of them lasts until the next */
    bool publishes_plans;

    pthread_mutex_t lock; /* for the rest */
    names labels;         /* empty until the daemon has given them; only the output changes them */
    frame_note frames[REMEMBERED_FRAMES];
    size_t frame_count;
    double last_input;
    bool stopping;
} node;

#endif
