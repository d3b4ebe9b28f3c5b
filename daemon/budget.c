#include "daemon/budget.h"

#include "base/fail.h"
#include "base/file.h"

#include <malloc.h>
#include <math.h>
#include <string.h>
#include <uv.h>

/* Streams are admitted until this share is in use of what the models leave. The rest is for open
 * streams to grow, and for queues and reloads. Streams that resume have done their growing. */
static const double shares[] = {[STREAM_NEW] = 0.5, [STREAM_RESUMED] = 0.8};

static const double mebibyte = 1 << 20;

static double resident_bytes(void) {
    size_t bytes = 0;
    uv_resident_set_memory(&bytes);
    return (double)bytes;
}

/* A file that is missing or says "max" sets no limit. */
static double read_limit(const char *root, const char *group, size_t length, const char *file) {
    text path = {0}, content = {0};
    text_format(&path, "%s%.*s/%s", root, (int)length, group, file);
    double limit = 0;
    if (!path.failed && file_read(path.at, &content, NULL) == GEP_OK)
        limit = strtod(text_string(&content), NULL);
    text_free(&path);
    text_free(&content);
    return limit > 0 ? limit : INFINITY;
}

/* The limits of a group's ancestors hold for it too. */
static double least_limit(const char *root, const char *group, const char *file) {
    double least = INFINITY;
    size_t end = strlen(group);
    for (size_t length = 0; length <= end; length++)
        if (length == end || group[length] == '/')
            least = fmin(least, read_limit(root, group, length, file));
    return least;
}

/* Each line is ID:CONTROLLERS:GROUP. Version 2 of cgroups names no controllers. */
static double cgroup_limit(void) {
    static const char version_1[] = ":memory:", version_2[] = "::";
    text groups = {0};
    double limit = INFINITY;
    char *cursor = file_read("/proc/self/cgroup", &groups, NULL) == GEP_OK ? groups.at : NULL;
    for (const char *line; cursor && (line = line_take(&cursor));) {
        line += strcspn(line, ":");
        if (string_starts(line, version_1)) {
            const char *group = line + strlen(version_1);
            limit =
                fmin(limit, least_limit("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
        } else if (string_starts(line, version_2)) {
            const char *group = line + strlen(version_2);
            limit = fmin(limit, least_limit("/sys/fs/cgroup", group, "memory.max"));
            limit = fmin(limit, least_limit("/sys/fs/cgroup", group, "memory.high"));
        }
    }
    text_free(&groups);
    return limit;
}

void budget_start(budget *b) {
    *b = (budget){.limit = cgroup_limit(), .base = resident_bytes()};
}

void budget_refresh(budget *b) {
    b->limit = cgroup_limit();
    b->trimmed = false;
}

gep_status budget_admit(budget *b, size_t open, stream_origin origin, gep_error *error) {
    if (!open || isinf(b->limit))
        return GEP_OK;
    double allowed = b->base + shares[origin] * (b->limit - b->base), used = resident_bytes();
    /* The allocator keeps what closed streams have freed, until it is asked. */
    if (used > allowed && !b->trimmed) {
        malloc_trim(0);
        b->trimmed = true;
        used = resident_bytes();
    }
    if (used <= allowed)
        return GEP_OK;
    return FAIL(error, GEP_ERROR_LIMIT,
                "the daemon uses %.0f MiB with %zu streams, and needs the rest of its %.0f MiB for "
                "them; end one, or raise the memory limit (MemoryMax= in the unit)",
                used / mebibyte, open, b->limit / mebibyte);
}
