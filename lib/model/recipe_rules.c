#include "model/recipe_rules.h"

#include "base/ascii.h"
#include "base/fail.h"
#include "base/quote.h"
#include "grammar/grammar.h"

#define BACKGROUNDS "background idle sil silence none nothing null no_action no-action other"
/* A heading that says only this leaves the goal's name to the heading above it. */
#define PLAIN_HEADINGS "steps method instructions directions procedure preparation"

/* Room is left for a number that tells two names apart. */
enum { LONGEST_NAME = 80 };

typedef struct {
    const recipe *r;
    names rule_names, wait_names, used;
    const char **name_of; /* by block: of its rule or its wait */
    text rules, directives;
    bool failed;
    gep_error *error;
} writer;

static bool may_be_in_name(uint32_t code) {
    enum { FIRST_LETTER = 0xc0, FIRST_MARK = 0x2000, AFTER_MARKS = 0x3040, FIRST_SPECIAL = 0xfe00 };
    if (code < FIRST_LETTER)
        return code < 0x80 && (ascii_is_letter((char)code) || ascii_is_digit((char)code));
    return code < FIRST_MARK || (code >= AFTER_MARKS && code < FIRST_SPECIAL);
}

static const char *fresh_name(writer *w, names *taken, const char *stem, const char *joint) {
    text name = {0};
    text_put(&name, stem);
    /* After a few tries it goes on from the count of names, so that many alike take little time. */
    enum { FEW = 10 };
    for (size_t tried = 2; !name.failed && names_find(taken, name.at) >= 0; tried++) {
        text_clear(&name);
        text_format(&name, "%s%s%zu", stem, joint, tried < FEW ? tried : taken->count + tried);
    }
    const char *kept = name.failed ? NULL : names_keep(taken, name.at);
    text_free(&name);
    w->failed |= !kept;
    return kept ? kept : "";
}

/* The words, with an underscore for each run of marks and spaces. */
static const char *rule_name(writer *w, const char *words, const char *otherwise) {
    char name[LONGEST_NAME + sizeof(uint32_t) + 2];
    size_t length = 0;
    for (size_t size; *words && length < LONGEST_NAME; words += MAX(size, (size_t)1)) {
        uint32_t code = 0;
        size = utf8_decode(words, strlen(words), &code);
        if (size && may_be_in_name(code)) {
            memcpy(name + length, words, size);
            length += size;
        } else if (length && name[length - 1] != '_') {
            name[length++] = '_';
        }
    }
    length -= length && name[length - 1] == '_';
    name[length] = '\0';
    bool usable = name[strspn(name, "0123456789")] && strcmp(name, "ε") != 0;
    return fresh_name(w, &w->rule_names, usable ? name : otherwise, "_");
}

/* A wait's name is its words, and must be no label and no other wait's. */
static const char *declare_wait(writer *w, const recipe_entry *e) {
    char words[MAX_NAME - LONGEST_NAME];
    string_format(words, sizeof words, "%s", *e->words ? e->words : "Wait");
    utf8_sanitize(words);
    const char *name = fresh_name(w, &w->wait_names, words, " #");
    text_put(&w->directives, "%wait ");
    quote_terminal(&w->directives, name);
    text_format(&w->directives, " %.10g ", e->wait);
    if (e->label)
        quote_word(&w->directives, e->label);
    text_put(&w->directives, "\n");
    return name;
}

static void put_item(writer *w, size_t index) {
    const recipe_entry *e = &w->r->entries[index];
    text *out = &w->rules;
    bool counted = e->most > 1, enclosed = counted && e->optional;
    text_put(out, enclosed ? " ( " : " ");
    if (e->has_parts)
        text_put(out, w->name_of[index] = rule_name(w, e->words, "Part"));
    else
        quote_terminal(out, e->wait > 0 ? declare_wait(w, e) : e->label);
    if (counted && e->repeat)
        text_format(out, "{%d,}", e->least);
    else if (counted)
        text_format(out, e->least == e->most ? "{%d}" : "{%d,%d}", e->least, e->most);
    else if (e->repeat || e->optional)
        text_put(out, !e->optional ? "+" : e->repeat ? "*" : "?");
    text_put(out, enclosed ? " )?" : "");
}

/* Writes the lists from `first` to `end` one after another, or all their items as alternatives. */
static gep_status put_lists(writer *w, size_t first, size_t end, bool one_of) {
    const recipe *r = w->r;
    bool any = false;
    for (size_t list = first; list < end; list = recipe_list_end(r, list)) {
        size_t after = recipe_list_end(r, list), parts = 0;
        if (r->entries[list].skipped)
            continue;
        bool braced = !one_of && r->blocks.at[list].kind == BLOCK_BULLETED &&
                      markdown_item_end(&r->blocks, list) < after;
        text_put(&w->rules, braced ? " {" : "");
        for (size_t i = list; i < after; i = markdown_item_end(&r->blocks, i), any = true) {
            if (braced && ++parts > MAX_PARTS)
                return FAIL(w->error, GEP_ERROR_MODEL,
                            "%s:%u:1: a bulleted list holds at most %d items; nest some", r->file,
                            r->blocks.at[i].line, MAX_PARTS);
            text_put(&w->rules, one_of && any ? " |" : "");
            put_item(w, i);
        }
        text_put(&w->rules, braced ? " }" : "");
    }
    text_put(&w->rules, "\n");
    return GEP_OK;
}

static bool is_action(const recipe_entry *e) {
    return e->label && !e->skipped && e->wait == 0;
}

/* Each label's words, in the order of its steps. */
static void put_words(writer *w, const char *goal, size_t first, size_t end) {
    for (const recipe_entry *e = w->r->entries + first; e < w->r->entries + end; e++) {
        if (!is_action(e))
            continue;
        text_format(&w->directives, "%%words %s ", goal);
        quote_word(&w->directives, e->label);
        for (int time = 0; time < MAX(e->repeat ? e->least : e->most, 1); time++) {
            text_put(&w->directives, " ");
            quote_terminal(&w->directives, *e->words ? e->words : e->label);
        }
        text_put(&w->directives, "\n");
    }
}

/* A label has one duration, which is the mean of those that its steps state. */
static void put_durations(writer *w) {
    const recipe_entry *first = w->r->entries, *end = first + w->r->blocks.count;
    for (size_t k = 0; k < w->used.count; k++) {
        double seconds = 0, count = 0;
        for (const recipe_entry *e = first; e < end; e++)
            if (e->about > 0 && is_action(e) && strcmp(e->label, w->used.at[k]) == 0) {
                seconds += e->about;
                count++;
            }
        if (count == 0)
            continue;
        text_put(&w->directives, "%duration ");
        quote_word(&w->directives, w->used.at[k]);
        text_format(&w->directives, " %.10g\n", seconds / count);
    }
}

static const char *title_above(const recipe *r, size_t first) {
    int level = INT32_MAX;
    for (size_t i = first; i-- > 0;) {
        if (r->blocks.at[i].kind != BLOCK_HEADING || r->blocks.at[i].depth >= level)
            continue;
        if (!string_among(r->entries[i].words, PLAIN_HEADINGS))
            return r->entries[i].words;
        level = r->blocks.at[i].depth;
    }
    return "";
}

/* The lists between two headings are one goal. */
static gep_status put_goal(writer *w, size_t first, size_t end, names *goals) {
    const recipe *r = w->r;
    bool any = false;
    for (size_t i = first; i < end; i++)
        any |= !r->entries[i].skipped;
    if (!any)
        return GEP_OK;
    const char *goal = rule_name(w, title_above(r, first), "Task");
    w->failed |= names_add(goals, goal) < 0;
    text_format(&w->rules, "%s ->", goal);
    TRY(put_lists(w, first, end, false));
    for (size_t i = first; i < end; i++) {
        if (!r->entries[i].has_parts || r->entries[i].skipped)
            continue;
        text_format(&w->rules, "%s ->", w->name_of[i]);
        TRY(put_lists(w, i + 1, markdown_item_end(&r->blocks, i), r->entries[i].one_of));
    }
    put_words(w, goal, first, end);
    return GEP_OK;
}

static void put_background(writer *w, text *out) {
    const names *labels = w->r->labels;
    for (size_t k = 0; k < labels->count; k++)
        if (string_among(labels->at[k], BACKGROUNDS) && names_find(&w->used, labels->at[k]) < 0) {
            text_format(out, "%%background %s\n", labels->at[k]);
            return;
        }
}

static gep_status put_all(writer *w, bool has_background, names *goals, text *out) {
    const recipe *r = w->r;
    for (size_t i = 0; i < r->blocks.count; i++)
        if (r->blocks.at[i].kind != BLOCK_HEADING && is_action(&r->entries[i]))
            w->failed |= names_add(&w->used, r->entries[i].label) < 0;
    w->failed |= !names_copy(&w->wait_names, &w->used);
    for (size_t first = 0, end = 0; first < r->blocks.count; first = ++end) {
        while (end < r->blocks.count && r->blocks.at[end].kind != BLOCK_HEADING)
            end++;
        TRY(put_goal(w, first, end, goals));
    }
    put_durations(w);
    text_put(out, "%format 3\n%goals");
    for (size_t g = 0; g < goals->count; g++)
        text_format(out, " %s", goals->at[g]);
    text_put(out, "\n");
    if (!has_background)
        put_background(w, out);
    if (goals->count > 1)
        text_format(out, "%s ->", rule_name(w, "Activity", ""));
    for (size_t g = 0; goals->count > 1 && g < goals->count; g++)
        text_format(out, " %s%s", goals->at[g], g + 1 < goals->count ? " |" : "\n");
    text_format(out, "%s%s", text_string(&w->rules), text_string(&w->directives));
    bool failed = w->failed || out->failed || w->rules.failed || w->directives.failed;
    return failed ? FAIL_MEMORY(w->error) : GEP_OK;
}

gep_status recipe_write_rules(const recipe *r, bool has_background, text *out, gep_error *error) {
    writer w = {.r = r, .name_of = NEW(const char *, r->blocks.count), .error = error};
    names goals = {0};
    gep_status status = w.name_of ? put_all(&w, has_background, &goals, out) : FAIL_MEMORY(error);
    names_free(&goals);
    names_free(&w.rule_names);
    names_free(&w.wait_names);
    names_free(&w.used);
    text_free(&w.rules);
    text_free(&w.directives);
    free((void *)w.name_of);
    return status;
}
