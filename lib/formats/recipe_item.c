#include "formats/recipe_item.h"

#include "base/ascii.h"
#include "base/fail.h"
#include "base/text.h"

static const double longest_seconds = 1e6, shortest_seconds = 1e-3;

/* Copies so much as fits, and never half of a character. */
static void copy_cut(char out[MAX_NAME + 1], const char *from, size_t length) {
    enum { CONTINUATION_MASK = 0xc0, CONTINUATION = 0x80 };
    size_t kept = MIN(length, (size_t)MAX_NAME);
    while (kept < length && kept && (from[kept] & CONTINUATION_MASK) == CONTINUATION)
        kept--;
    memmove(out, from, kept);
    out[kept] = '\0';
}

static bool is_word_byte(char c) {
    return ascii_is_letter(c) || ascii_is_digit(c) || (unsigned char)c > 0x7f;
}

/* The length of the markup that stands at `at`. An underscore within a word is none. */
static size_t markup_length(const char *line, const char *at) {
    size_t underscores = strspn(at, "_");
    if (underscores)
        return at > line && is_word_byte(at[-1]) && is_word_byte(at[underscores]) ? 0 : underscores;
    const char *closer = NULL;
    if (string_starts(at, "<!--") && (closer = strstr(at, "-->")))
        return (size_t)(closer - at) + strlen("-->");
    if (string_starts(at, "](") && (closer = strchr(at, ')')))
        return (size_t)(closer - at) + 1;
    return *at == '*' || (*at == '[' && strstr(at, "](") == at + strcspn(at, "]"));
}

/* Takes the label out, drops the markup, and leaves single spaces. */
static void strip_markup(const char *line, recipe_item *item, text *out) {
    bool box = line[0] == '[' && line[1] && strchr(" xX", line[1]) && line[2] == ']';
    for (const char *at = line + (box ? strlen("[ ]") : 0); *at;) {
        const char *closer = *at == '`' ? strchr(at + 1, '`') : NULL;
        size_t markup = markup_length(line, at);
        if (closer || markup) {
            if (closer && closer > at + 1)
                copy_cut(item->label, at + 1, (size_t)(closer - at - 1));
            at = closer ? closer + 1 : at + markup;
            continue;
        }
        at += *at == '\\' && at[1] && !is_word_byte(at[1]);
        if (!ascii_is_space(*at))
            text_add(out, at, 1);
        else if (out->count && array_last(out) != ' ')
            text_put(out, " ");
        at++;
    }
}

/* Moves past a number, and returns whether there was one. */
static bool take_number(const char **at, double *out) {
    char digits[32];
    *at += strspn(*at, " ");
    size_t length = strspn(*at, "0123456789.");
    if (!length || length >= sizeof digits)
        return false;
    memcpy(digits, *at, length);
    digits[length] = '\0';
    *at += length;
    return number_parse(digits, out);
}

/* Moves past "3", "2-4" or "2 to 4". */
static bool take_range(const char **at, double *least, double *most) {
    static const char *const joints[] = {"-", "–", "to ", "or "};
    if (!take_number(at, least))
        return false;
    *most = *least;
    *at += strspn(*at, " ");
    for (size_t i = 0; i < COUNT_OF(joints); i++)
        if (string_starts(*at, joints[i])) {
            *at += strlen(joints[i]);
            return take_number(at, most);
        }
    return true;
}

/* Moves past a unit of time, and returns its seconds or 0. */
static double take_unit(const char **at) {
    static const struct {
        const char *spellings;
        double seconds;
    } units[] = {{"s sec secs second seconds", 1},
                 {"m min mins minute minutes", 60},
                 {"h hr hrs hour hours", 3600},
                 {"ms", 1e-3}};
    char word[MAX_NAME + 1];
    size_t length = strspn(*at += strspn(*at, " "), "abcdefghijklmnopqrstuvwxyz");
    copy_cut(word, *at, length);
    *at += length + strspn(*at + length, ". ");
    for (size_t i = 0; length && i < COUNT_OF(units); i++)
        if (string_among(word, units[i].spellings))
            return units[i].seconds;
    return 0;
}

/* Reads "90 s", "1 min 30 s" or "2-3 min". `share` says how far into a range the result lies. */
static gep_status read_time(const char *note, const char *at, double share, double *out,
                            gep_error *error) {
    double least = 0, most = 0, unit = 1;
    *out = 0;
    while (*at && unit > 0) {
        unit = take_range(&at, &least, &most) ? take_unit(&at) : 0;
        *out += unit * (least + share * (most - least));
    }
    if (unit > 0 && *out >= shortest_seconds && *out <= longest_seconds)
        return GEP_OK;
    return FAIL(error, GEP_ERROR_MODEL,
                "'%.60s' gives no time; write a number and s, min or h, as in (about 90 s) or "
                "(wait 2 min)",
                note);
}

static const char *after_any(const char *note, const char *const *openings) {
    for (; *openings; openings++)
        if (string_starts(note, *openings))
            return note + strlen(*openings);
    return NULL;
}

static bool is_any(const char *note, const char *const *spellings) {
    while (*spellings && strcmp(note, *spellings) != 0)
        spellings++;
    return *spellings != NULL;
}

#define SPELLINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

static gep_status read_times(const char *note, recipe_item *item, bool *known, gep_error *error) {
    const char *at = note + (string_starts(note, "repeat ") ? strlen("repeat ") : 0);
    double least = 0, most = 0;
    if (is_any(at, SPELLINGS("twice", "once")))
        least = most = *at == 't' ? 2 : 1;
    else if (!take_range(&at, &least, &most) ||
             !is_any(at + strspn(at, " "), SPELLINGS("times", "time", "x", "×")))
        *known = false;
    if (!*known)
        return GEP_OK;
    if (most < 1 || most > MOST_TIMES || least > most || least != (int)least || most != (int)most)
        return FAIL(error, GEP_ERROR_MODEL, "'%.60s' is no count; use a whole number from 1 to %d",
                    note, MOST_TIMES);
    item->least = (int)least;
    item->most = (int)most;
    return GEP_OK;
}

/* The note is in lower case. */
static gep_status read_note(const char *note, recipe_item *item, bool *known, gep_error *error) {
    static const double middle = 0.5;
    const char *wait =
        after_any(note, SPELLINGS("wait for ", "wait about ", "wait at least ", "wait "));
    const char *about = after_any(note, SPELLINGS("about ", "approx. ", "around ", "~"));
    *known = true;
    if (wait || strcmp(note, "wait") == 0)
        return read_time(note, wait ? wait : "", 0, &item->wait, error);
    /* "About 200 g" is a remark, but "about 10" is a time that lacks its unit. */
    if (about && read_time(note, about, middle, &item->about, error) == GEP_OK)
        return GEP_OK;
    if (about) {
        item->about = 0;
        *known = false;
        return about[strspn(about, "0123456789.- ")] ? GEP_OK : GEP_ERROR_MODEL;
    }
    if (strcmp(note, "optional") == 0)
        item->optional = true;
    else if (is_any(note, SPELLINGS("repeated", "repeat")))
        item->repeat = true;
    else if (is_any(note, SPELLINGS("one of", "choose one")))
        item->one_of = true;
    else
        return read_times(note, item, known, error);
    return GEP_OK;
}

/* Reads "NOTE, NOTE", which it changes. `any` says whether one of them was a note. */
static gep_status read_notes(char *notes, recipe_item *item, bool *any, gep_error *error) {
    for (char *at = notes; *at; at++)
        *at = ascii_lower(*at);
    for (char *next = notes; next;) {
        char *note = next;
        /* A comma between digits is a decimal one. */
        while ((next = strpbrk(next, ",;")) && next > note && ascii_is_digit(next[-1]) &&
               ascii_is_digit(next[1]))
            *next = '.';
        if (next)
            *next++ = '\0';
        bool known = false;
        note += strspn(note, " ");
        string_trim(note);
        TRY(read_note(note, item, &known, error));
        if (!known)
            copy_cut(item->unknown, note, strlen(note));
        *any |= known;
    }
    return GEP_OK;
}

static size_t without_final_marks(const char *words, size_t length) {
    while (length && strchr(" .:;,!#", words[length - 1]))
        length--;
    return length;
}

/* Parentheses with no note in them stay in the words. */
static gep_status cut_notes(const char *words, recipe_item *item, gep_error *error) {
    size_t length = without_final_marks(words, strlen(words));
    for (bool any = true; any && length && words[length - 1] == ')';) {
        size_t opening = length - 1;
        while (opening && words[opening] != '(')
            opening--;
        if (words[opening] != '(')
            break;
        char notes[MAX_NAME + 1];
        copy_cut(notes, words + opening + 1, length - opening - 2);
        any = false;
        TRY(read_notes(notes, item, &any, error));
        length = any ? without_final_marks(words, opening) : length;
    }
    copy_cut(item->words, words, length);
    utf8_sanitize(item->words);
    utf8_sanitize(item->label);
    return GEP_OK;
}

gep_status recipe_item_read(const char *typed, size_t length, recipe_item *out, gep_error *error) {
    /* No step has so many words, and the search for markup is quadratic. */
    enum { LONGEST = 8 * MAX_NAME };
    text line = {0}, plain = {0};
    *out = (recipe_item){0};
    text_add(&line, typed, MIN(length, (size_t)LONGEST));
    strip_markup(text_string(&line), out, &plain);
    gep_status status = line.failed || plain.failed ? FAIL_MEMORY(error)
                                                    : cut_notes(text_string(&plain), out, error);
    text_free(&line);
    text_free(&plain);
    return status;
}
