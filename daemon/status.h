/* What the daemon says of itself. */
#ifndef DAEMON_STATUS_H
#define DAEMON_STATUS_H

#include "daemon/server_state.h"

void status_put(server *s, text *out, bool with_receipts);
void status_put_timing(text *out, const feed_counts *counts);
void status_rate_warning(const stream *open, text *out);
extern const char status_rivals_warning[];
enum { TIMING_KEYS = 5 };
void status_count_latency(counters *c, uint64_t nanoseconds);

#endif
