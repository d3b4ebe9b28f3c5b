#include "formats/recipe.h"

#include "base/ascii.h"
#include "base/fail.h"

/* Lists under these headings are no steps, unless every item is a label. */
#define ASIDES "ingredients equipment tools materials supplies parts notes tips"

typedef struct {
    recipe *r;
    bool *meant; /* by block: it has a label, backticks or notes, or some item within it has */
    const char **unknown, **ticked; /* by block, or NULL: as in recipe_item */
    gep_error *error;
} matcher;

bool recipe_detect(const char *source) {
    for (const char *line = source; *line; line += strcspn(line, "\n"), line += *line == '\n') {
        const char *word = line + strspn(line, " \t"), *after = word + strcspn(word, " \t\n");
        if ((*word == '%' && ascii_is_letter(word[1])) ||
            string_starts(after + strspn(after, " \t"), "->"))
            return false;
    }
    markdown blocks = {0};
    bool has_list = !markdown_read(source, &blocks); /* reading it will then say why */
    for (const markdown_block *b = blocks.at; b < array_end(&blocks); b++)
        has_list |= b->kind != BLOCK_HEADING;
    markdown_free(&blocks);
    return has_list;
}

static gep_status at_block(const matcher *m, size_t index, gep_status status) {
    const markdown_block *b = &m->r->blocks.at[index];
    if (status == GEP_ERROR_MODEL)
        error_prefix(m->error, "%s:%u:%u", m->r->file, b->line, b->column);
    return status;
}

/* The words as a label would be spelled: in lower case, and joined by underscores. */
static void spell_as_label(const char *words, char out[MAX_NAME + 1]) {
    size_t length = 0;
    for (; words[length]; length++)
        out[length] = (char)(words[length] == ' ' ? '_' : ascii_lower(words[length]));
    out[length] = '\0';
}

/* NULL if no label matches. The result may lie in `room`. */
static const char *label_for(const recipe *r, const recipe_item *item, char room[MAX_NAME + 1]) {
    const char *name = *item->label ? item->label : item->words;
    int32_t mapped = label_match_loosely(r->map_from, name);
    name = mapped >= 0 ? r->map_to->at[mapped] : name;
    if (!r->labels->count && (*item->label || mapped >= 0))
        return name;
    int32_t found = label_match_loosely(r->labels, name);
    if (found >= 0 || *item->label)
        return found >= 0 ? r->labels->at[found] : NULL;
    /* A remark in parentheses is no part of a label. */
    size_t length = *item->unknown ? strcspn(name, "(") : strlen(name);
    char bare[MAX_NAME + 1];
    string_format(bare, sizeof bare, "%.*s", (int)length, name);
    spell_as_label(string_trim(bare), room);
    if (!r->labels->count)
        return *room && item->wait == 0 ? room : NULL;
    found = label_match_loosely(r->labels, room);
    return found >= 0 ? r->labels->at[found] : NULL;
}

static bool keep(recipe *r, const char *string, const char **out) {
    *out = string && *string ? names_keep(&r->strings, string) : NULL;
    return *out || !string || !*string;
}

/* A line straight under an item goes on with its words, unless the item is a step without it. */
static gep_status read_words(matcher *m, const markdown_block *b, recipe_item *item) {
    char room[MAX_NAME + 1];
    const char *typed = text_string(&b->words);
    TRY(recipe_item_read(typed, b->words.count, item, m->error));
    if (b->first_line == b->words.count || *item->label || recipe_item_has_notes(item) ||
        (m->r->labels->count && label_for(m->r, item, room)))
        return GEP_OK;
    return recipe_item_read(typed, b->first_line, item, m->error);
}

static gep_status read_entry(matcher *m, size_t index) {
    recipe *r = m->r;
    recipe_item item;
    char room[MAX_NAME + 1];
    TRY(at_block(m, index, read_words(m, &r->blocks.at[index], &item)));
    recipe_entry *e = &r->entries[index];
    *e = (recipe_entry){.optional = item.optional,
                        .repeat = item.repeat,
                        .one_of = item.one_of,
                        .least = item.least,
                        .most = item.most,
                        .about = item.about,
                        .wait = item.wait};
    if (!keep(r, label_for(r, &item, room), &e->label) ||
        !keep(r, *item.words ? item.words : item.label, &e->words) ||
        !keep(r, item.unknown, &m->unknown[index]) || !keep(r, item.label, &m->ticked[index]))
        return FAIL_MEMORY(m->error);
    e->words = e->words ? e->words : "";
    m->meant[index] = e->label || *item.label || item.wait > 0;
    return GEP_OK;
}

size_t recipe_list_end(const recipe *r, size_t first) {
    const markdown *blocks = &r->blocks;
    size_t end = markdown_item_end(blocks, first);
    while (end < blocks->count && blocks->at[end].kind != BLOCK_HEADING &&
           blocks->at[end].depth == blocks->at[first].depth && !blocks->at[end].begins_list)
        end = markdown_item_end(blocks, end);
    return end;
}

static gep_status add_note(matcher *m, size_t index, const char *about, const char *remark) {
    text line = {0};
    text_format(&line, "%s:%u: '%.60s' %s", m->r->file, m->r->blocks.at[index].line, about, remark);
    bool ok = !line.failed && names_append(m->r->notes, line.at) >= 0;
    text_free(&line);
    return ok ? GEP_OK : FAIL_MEMORY(m->error);
}

static gep_status refuse_step(matcher *m, size_t index) {
    const recipe *r = m->r;
    const char *name = m->ticked[index] ? m->ticked[index] : r->entries[index].words;
    char spelled[MAX_NAME + 1];
    spell_as_label(name, spelled);
    const char *nearest = names_nearest(r->labels, spelled);
    if (!*name)
        return at_block(m, index,
                        FAIL(m->error, GEP_ERROR_MODEL, "this item names no step; fill it in"));
    return at_block(m, index,
                    FAIL(m->error, GEP_ERROR_MODEL,
                         "'%.200s' matches no label (did you mean '%.200s'?); reword it, or add "
                         "its label in backticks, as in `%.200s`",
                         name, nearest, nearest));
}

static size_t count_meant(const matcher *m, size_t first, size_t end) {
    size_t count = 0;
    for (size_t i = first; i < end; i++)
        count += m->meant[i];
    return count;
}

static gep_status skip_list(matcher *m, size_t first, size_t end) {
    for (size_t i = first; i < end; i++)
        m->r->entries[i].skipped = true;
    return add_note(m, first, m->r->entries[first].words,
                    "begins a list that holds no step, so the list is skipped");
}

static gep_status check_list(matcher *m, size_t first, size_t end);

static gep_status check_item(matcher *m, size_t index) {
    recipe_entry *e = &m->r->entries[index];
    size_t end = markdown_item_end(&m->r->blocks, index);
    e->has_parts = count_meant(m, index + 1, end) > 0;
    if (!e->has_parts && !e->label && e->wait == 0)
        return refuse_step(m, m->meant[index] || end == index + 1 ? index : index + 1);
    if (e->has_parts ? e->wait > 0 : e->one_of)
        return at_block(m, index,
                        FAIL(m->error, GEP_ERROR_MODEL, "%s",
                             e->has_parts
                                 ? "a wait is a step; make it an item with no list under it"
                                 : "'one of' needs a list of steps under it; add one"));
    if (m->unknown[index])
        TRY(add_note(m, index, m->unknown[index], "is not one of the notes, so it has no effect"));
    if (e->has_parts && e->about > 0)
        TRY(add_note(m, index, e->words,
                     "is a sub-plan, so its time has no effect; time its steps"));
    e->label = e->has_parts ? NULL : e->label;
    for (size_t first = index + 1; first < end; first = recipe_list_end(m->r, first))
        TRY(check_list(m, first, recipe_list_end(m->r, first)));
    return GEP_OK;
}

static gep_status check_list(matcher *m, size_t first, size_t end) {
    if (!count_meant(m, first, end))
        return skip_list(m, first, end);
    for (size_t i = first; i < end; i = markdown_item_end(&m->r->blocks, i))
        TRY(check_item(m, i));
    return GEP_OK;
}

static gep_status check_lists(matcher *m) {
    recipe *r = m->r;
    size_t likeliest = SIZE_MAX; /* of the items, to have been meant as a step */
    bool aside = false, any = false;
    for (size_t i = 0, end = 1; i < r->blocks.count; i = end++) {
        if (r->blocks.at[i].kind == BLOCK_HEADING) {
            aside = string_among(r->entries[i].words, ASIDES);
            continue;
        }
        end = recipe_list_end(r, i);
        bool all_steps = r->labels->count && count_meant(m, i, end) == end - i;
        TRY(aside && !all_steps ? skip_list(m, i, end) : check_list(m, i, end));
        any |= !r->entries[i].skipped;
        if (likeliest == SIZE_MAX || r->blocks.at[likeliest].kind == BLOCK_BULLETED)
            likeliest = i;
    }
    if (likeliest == SIZE_MAX)
        return FAIL(m->error, GEP_ERROR_MODEL,
                    "%s:1:1: the recipe has no list; write each step on a line such as '1. Pour'",
                    r->file);
    return any ? GEP_OK : refuse_step(m, likeliest);
}

gep_status recipe_read(const char *source, recipe *r, gep_error *error) {
    if (!markdown_read(source, &r->blocks))
        return FAIL_MEMORY(error);
    size_t count = r->blocks.count;
    matcher m = {.r = r,
                 .meant = NEW(bool, count),
                 .unknown = NEW(const char *, count),
                 .ticked = NEW(const char *, count),
                 .error = error};
    r->entries = NEW(recipe_entry, count);
    gep_status status =
        m.meant && m.unknown && m.ticked && r->entries ? GEP_OK : FAIL_MEMORY(error);
    for (size_t i = 0; !status && i < count; i++)
        status = read_entry(&m, i);
    if (!status)
        status = check_lists(&m);
    free(m.meant);
    free((void *)m.unknown);
    free((void *)m.ticked);
    return status;
}

void recipe_free(recipe *r) {
    markdown_free(&r->blocks);
    free(r->entries);
    names_free(&r->strings);
}
