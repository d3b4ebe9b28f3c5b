#include "formats/line_buffer.h"

#include "base/fail.h"
#include "formats/cells.h"

gep_status line_buffer_decode(line_buffer *b, gep_error *error) {
    size_t whole = b->raw.count;
    while (!b->ended && whole && b->raw.at[whole - 1] != '\n')
        whole--;
    if (b->offset == b->lines.count) {
        text_clear(&b->lines);
        b->offset = 0;
    }
    TRY(text_decode(b->name, b->raw.at, whole, b->encoding, &b->lines, error));
    if (b->ended)
        text_free(&b->raw);
    else if (whole)
        memmove(b->raw.at, b->raw.at + whole, b->raw.count -= whole);
    return GEP_OK;
}

void line_buffer_skip_to(line_buffer *b, const char *place) {
    b->line += line_number(line_buffer_rest(b), place) - 1;
    b->offset = (size_t)(place - b->lines.at);
}

void line_buffer_free(line_buffer *b) {
    text_free(&b->raw);
    text_free(&b->lines);
}
