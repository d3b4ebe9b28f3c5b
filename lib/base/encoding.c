#include "base/encoding.h"

#include "base/fail.h"
#include "base/file.h"

#include <errno.h>
#include <iconv.h>

static const char western[] = "WINDOWS-1252";

static const char *detect_encoding(const char *bytes, size_t size) {
    static const struct {
        const char *mark, *name;
        size_t size;
    } marks[] = {{"\xff\xfe\0\0", "UTF-32LE", 4},
                 {"\0\0\xfe\xff", "UTF-32BE", 4},
                 {"\xff\xfe", "UTF-16LE", 2},
                 {"\xfe\xff", "UTF-16BE", 2},
                 {"\xef\xbb\xbf", "UTF-8", 3}};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (size >= marks[i].size && memcmp(bytes, marks[i].mark, marks[i].size) == 0)
            return marks[i].name;
    /* Unmarked UTF-16 shows as a NUL in every other byte of mostly ASCII text. */
    size_t nuls[2] = {0, 0}, sample = MIN(size, (size_t)256);
    for (size_t i = 0; i < sample; i++)
        nuls[i & 1] += bytes[i] == 0;
    if (MAX(nuls[0], nuls[1]) > sample / 4)
        return nuls[1] > nuls[0] ? "UTF-16LE" : "UTF-16BE";
    return utf8_valid(bytes, size) ? "UTF-8" : western;
}

static bool convert(const char *from, const char *bytes, size_t size, text *out) {
    if (strcmp(from, "UTF-8") == 0) {
        text_add(out, bytes, size);
        return utf8_valid(bytes, size);
    }
    iconv_t converter = iconv_open("UTF-8", from);
    if ((intptr_t)converter == -1)
        return false;
    char *in = (char *)bytes;
    bool ok = true;
    while (ok && size) {
        char block[4096], *end = block;
        size_t room = sizeof block;
        ok = iconv(converter, &in, &size, &end, &room) != (size_t)-1 || errno == E2BIG;
        text_add(out, block, (size_t)(end - block));
    }
    iconv_close(converter);
    return ok;
}

/* The Latin-1 letter for a letter and a combining accent, as macOS writes them; or 0. */
static unsigned composed(const char *at) {
    static const char letters[] =
        "AAAAAA-CEEEEIIII-NOOOOO--UUUUY--aaaaaa-ceeeeiiii-nooooo--uuuuy-y";
    static const char accents[] = "\x80\x81\x82\x83\x88\x8a-\xa7\x80\x81\x82\x88\x80\x81\x82\x88"
                                  "-\x83\x80\x81\x82\x83\x88--\x80\x81\x82\x88\x81-\x88";
    for (unsigned i = 0; at[1] == '\xcc' && i < 64; i++)
        if (at[0] == letters[i] && at[0] != '-' && at[2] == accents[i % 32])
            return 0xc0 + i;
    return 0;
}

/* Unifies line ends and accents, and drops byte-order marks and the Ctrl-Z that ends some DOS
 * files. */
static void tidy(text *out, size_t from) {
    size_t kept = from;
    for (size_t i = from; i < out->count; i++) {
        char c = out->at[i];
        if (c == '\xef' && string_starts(out->at + i, "\xef\xbb\xbf")) {
            i += 2;
        } else if (out->at[i + 1] == '\xcc' && composed(out->at + i)) {
            unsigned code = composed(out->at + i);
            out->at[kept++] = '\xc3';
            out->at[kept++] = (char)(code - 0x40);
            i += 2;
        } else if (c == '\r') {
            size_t run = strspn(out->at + i, "\r");
            i += run - (out->at[i + run] != '\n');
            out->at[kept++] = '\n';
        } else if (c != '\x1a' || i + 1 < out->count) {
            out->at[kept++] = c;
        }
    }
    out->at[out->count = kept] = '\0';
}

gep_status encoding_check(const char *name, gep_error *error) {
    iconv_t converter = iconv_open("UTF-8", name);
    if ((intptr_t)converter == -1)
        return FAIL(error, GEP_ERROR_USAGE, "there is no encoding '%s'; iconv --list names them",
                    name);
    iconv_close(converter);
    return GEP_OK;
}

static bool is_ascii_letter(unsigned char c) {
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

/* Western words have an accented letter or two among plain ones. Other alphabets make whole words
 * of such bytes, and Central European letters come out as signs such as a superscript 3 or a pound
 * within a word. */
static bool looks_western(const unsigned char *bytes, size_t size) {
    static const char signs[] = "\x81\x83\x8d\x8f\x90\x9d\xa3\xa5\xaf\xb1\xb3\xb6\xb9\xbc\xbe\xbf";
    for (size_t i = 0, end = 0; i < size; i = end + 1) {
        size_t letters = 0;
        bool signed_within = false;
        for (end = i; end < size && bytes[end] >= 0x80; end++) {
            letters += bytes[end] >= 0xc0;
            signed_within |= strchr(signs, bytes[end]) != NULL;
        }
        bool after_letter = i > 0 && is_ascii_letter(bytes[i - 1]);
        bool before_letter = end < size && is_ascii_letter(bytes[end]);
        if ((letters && end - i > 3) ||
            (letters && end - i > 1 && !after_letter && !before_letter) ||
            (signed_within && (after_letter || letters) && (before_letter || end - i > 1)))
            return false;
    }
    return true;
}

gep_status text_decode(const char *name, const void *bytes, size_t size, encoding *how, text *out,
                       gep_error *error) {
    size_t from = out->count;
    const char *found = detect_encoding(bytes, size);
    bool guessing = found == western && how && !how->stated;
    if (found == western && how && how->stated)
        found = how->stated;
    if (guessing && !how->lenient && !memchr(bytes, 0, size) && !looks_western(bytes, size))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: its encoding is in doubt, as it is neither UTF-8 nor like Windows-1252; "
                    "save it as UTF-8, or pass --encoding, such as windows-1251, gbk or shift_jis",
                    name);
    bool ok = convert(found, bytes, size, out);
    text_put(out, "");
    if (out->failed || !out->at)
        return file_blame_memory(name, GEP_ERROR_MEMORY, error);
    if (!ok || memchr(out->at + from, 0, out->count - from))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: this is not text, or it is damaged (read as %s); save it as UTF-8", name,
                    found);
    if (guessing)
        how->guessed = true;
    tidy(out, from);
    return GEP_OK;
}

gep_status file_read_text(const char *path, encoding *how, text *out, gep_error *error) {
    text bytes = {0};
    gep_status status = file_read(path, &bytes, error);
    if (!status)
        status = text_decode(path, bytes.at, bytes.count, how, out, error);
    text_free(&bytes);
    return status;
}
