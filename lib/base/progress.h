/* Reporting to a gep_progress. */
#ifndef BASE_PROGRESS_H
#define BASE_PROGRESS_H

#include "base/fail.h"

#include <gep/progress.h>

static inline gep_status progress_report(const gep_progress *p, const char *stage, double done,
                                         gep_error *error) {
    if (p && p->report && !p->report(p->context, stage, done))
        return FAIL(error, GEP_ERROR_CANCELLED, "stopped while %s, as asked", stage);
    return GEP_OK;
}

#endif
