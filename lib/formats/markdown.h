/* The headings and the nested lists of a Markdown text. Everything else in it is passed over. */
#ifndef FORMATS_MARKDOWN_H
#define FORMATS_MARKDOWN_H

#include "base/text.h"

enum { MARKDOWN_DEEPEST = 24 };

typedef enum { BLOCK_HEADING, BLOCK_NUMBERED, BLOCK_BULLETED } block_kind;

typedef struct {
    block_kind kind;
    int depth; /* a heading's level from 1, or the number of items that an item lies within */
    uint32_t line, column;
    bool begins_list;  /* no item of its kind stands straight before it at its depth */
    text words;        /* as typed, with wrapped lines joined */
    size_t first_line; /* the length of `words` before any wrapped line */
} markdown_block;

/* In the order of the text, so the items within an item follow it. */
typedef ARRAY(markdown_block) markdown;

/* The text must have plain line feeds. `out` must be zeroed, and needs markdown_free() even when
 * memory runs out, which returns false. */
bool markdown_read(const char *source, markdown *out);
void markdown_free(markdown *blocks);

/* The index after the last item that lies within the item at `index`. */
size_t markdown_item_end(const markdown *blocks, size_t index);

#endif
