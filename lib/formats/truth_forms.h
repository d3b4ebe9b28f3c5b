/* The forms of text that the truth comes in, in the order in which they are tried. */
#ifndef FORMATS_TRUTH_FORMS_H
#define FORMATS_TRUTH_FORMS_H

#include "formats/truth.h"

truth_reader truth_json_read, segment_table_read, span_lines_read, frame_labels_read,
    transcripts_read;

/* Lines that may stand before a table's first row, and rows that show its form. */
enum { TITLE_LINES = 20, SHOWN_ROWS = 8 };

#define SEGMENTS_FORM "segments"
#define FRAMES_FORM "per-frame labels"
#define TRANSCRIPTS_FORM "transcripts"

#endif
