/* Headers that name their labels with a word for a score, as in prob_pour or pour_score. */
#ifndef FORMATS_SCORE_HEADER_H
#define FORMATS_SCORE_HEADER_H

#include "base/names.h"
#include "formats/cells.h"

/* Cuts such cells down to their labels, unless some cell is a label already. */
void score_header_strip(cells *header, const names *labels);

#endif
