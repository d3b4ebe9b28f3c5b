#include "formats/duration_prior.h"

#include "base/fail.h"
#include "formats/json.h"

#include <math.h>

static gep_status read_pairs(const char *name, const datum *root, duration_prior *out,
                             gep_error *error) {
    if (root->kind != DATUM_MAP)
        return FAIL(error, GEP_ERROR_FORMAT, "%s: expected an object of labels", name);
    FOR_EACH_MEMBER (pair, root) {
        const datum *mean = pair->first, *deviation = mean ? mean->next : NULL;
        if (pair->kind != DATUM_LIST || pair->count != 2 || !datum_is(mean, DATUM_NUMBER) ||
            !datum_is(deviation, DATUM_NUMBER) || !(mean->number > 0 && deviation->number >= 0) ||
            !isfinite(mean->number + deviation->number))
            return FAIL(error, GEP_ERROR_FORMAT,
                        "%s: '%.100s' needs [mean, deviation] in frames, the mean above 0", name,
                        pair->key);
        if (!array_push(&out->means, mean->number) ||
            !array_push(&out->deviations, deviation->number) ||
            names_append(&out->labels, pair->key) < 0)
            return FAIL_MEMORY(error);
    }
    return GEP_OK;
}

gep_status duration_prior_read(const char *name, const char *content, duration_prior *out,
                               gep_error *error) {
    arena storage = {0};
    const datum *root = NULL;
    gep_status status = json_parse_all(name, content, &storage, &root, error);
    if (!status)
        status = read_pairs(name, root, out, error);
    arena_free(&storage);
    return status;
}

void duration_prior_free(duration_prior *p) {
    names_free(&p->labels);
    array_free(&p->means);
    array_free(&p->deviations);
}
