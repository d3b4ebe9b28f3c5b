#include "base/fail.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *gep_status_name(gep_status status) {
#define NAME(constant, name) name,
    static const char *const names[] = {GEP_STATUS_MAP(NAME)};
    return (size_t)status < COUNT_OF(names) ? names[status] : "unknown";
}

const char *gep_version(void) {
    return GEP_VERSION;
}

void error_set(gep_error *error, gep_status status, const char *format, ...) {
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    line_format(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
}

void error_prefix(gep_error *error, const char *format, ...) {
    if (!error)
        return;
    gep_error inner = *error;
    char place[512];
    va_list arguments;
    va_start(arguments, format);
    line_format(place, sizeof place, format, arguments);
    va_end(arguments);
    error_set(error, inner.status, "%s: %s", place, inner.message);
}
