/* Tables of detections: a header with label, start, end and perhaps p, and a row for each. */
#ifndef CLI_DETECTIONS_H
#define CLI_DETECTIONS_H

#include <gep/error.h>

#include <jansson.h>

/* `out` gets an array of ingest messages, one for each end time in order; or NULL if the text is no
 * such table. The caller releases it, even after a failure. */
gep_status detections_read(const char *path, const char *content, json_t **out, gep_error *error);

#endif
