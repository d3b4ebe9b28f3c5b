#include "clients/ros/complaint.h"

#include "base/text.h"
#include "clients/cli/program.h"

#include <stdarg.h>

void complain(complaint *kind, const char *format, ...) {
    enum { SECONDS_BETWEEN = 10 };
    if (cli_now() < kind->next) {
        kind->left_out++;
        return;
    }
    char line[sizeof(gep_error)];
    va_list arguments;
    va_start(arguments, format);
    line_format(line, sizeof line, format, arguments);
    va_end(arguments);
    if (kind->left_out)
        cli_warn("gep-ros: %s (and %zu like it)", line, kind->left_out);
    else
        cli_warn("gep-ros: %s", line);
    *kind = (complaint){.next = cli_now() + SECONDS_BETWEEN};
}
