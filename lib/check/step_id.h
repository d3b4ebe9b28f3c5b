/* A step's id is its label, a '#' and its ordinal, as in "add_tablet#2". */
#ifndef CHECK_STEP_ID_H
#define CHECK_STEP_ID_H

#include "base/text.h"
#include "model/model.h"

/* Appends the id and a NUL, and returns where in `out` it begins. */
size_t step_id_write(text *out, const gep_model *model, int32_t label, int32_t ordinal);
/* False if it is not the id of a step of any label. */
bool step_id_read(const gep_model *model, const char *id, int32_t *label, int32_t *ordinal);

#endif
