/* Warnings that may come with every frame. */
#ifndef ROS_COMPLAINT_H
#define ROS_COMPLAINT_H

#include <stddef.h>

/* A kind of complaint, which is logged once in a while at most. A zeroed one is ready. */
typedef struct {
    double next;
    size_t left_out;
} complaint;

void complain(complaint *kind, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
