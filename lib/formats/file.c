#include "formats/file.h"

#include "base/fail.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_FILE = 1 << 30 };

gep_status file_read(const char *path, text *out, gep_error *error) {
    bool piped = strcmp(path, "-") == 0;
    int file = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return FAIL(error, GEP_ERROR_IO, "%s: cannot open it (%s); check the path", path,
                    strerror(errno));
    char block[16384];
    ssize_t size = 0;
    do {
        size = read(file, block, sizeof block);
        text_add(out, block, size > 0 ? (size_t)size : 0);
    } while ((size > 0 || (size < 0 && errno == EINTR)) && !out->failed && out->count <= MAX_FILE);
    int cause = errno;
    if (!piped)
        close(file);
    if (out->failed)
        return FAIL_MEMORY(error);
    if (size < 0)
        return FAIL(error, GEP_ERROR_IO, "%s: cannot read it (%s); check the path", path,
                    strerror(cause));
    if (out->count > MAX_FILE)
        return FAIL(error, GEP_ERROR_LIMIT, "%s: larger than 1 GiB; split it", path);
    return GEP_OK;
}

static const char *detect_encoding(const char *bytes, size_t size) {
    static const struct {
        const char *mark, *encoding;
        size_t size;
    } marks[] = {{"\xff\xfe\0\0", "UTF-32LE", 4},
                 {"\0\0\xfe\xff", "UTF-32BE", 4},
                 {"\xff\xfe", "UTF-16LE", 2},
                 {"\xfe\xff", "UTF-16BE", 2},
                 {"\xef\xbb\xbf", "UTF-8", 3}};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (size >= marks[i].size && memcmp(bytes, marks[i].mark, marks[i].size) == 0)
            return marks[i].encoding;
    /* Unmarked UTF-16 shows as a NUL in every other byte of mostly ASCII text. */
    size_t nuls[2] = {0, 0}, sample = MIN(size, (size_t)256);
    for (size_t i = 0; i < sample; i++)
        nuls[i & 1] += bytes[i] == 0;
    if (MAX(nuls[0], nuls[1]) > sample / 4)
        return nuls[1] > nuls[0] ? "UTF-16LE" : "UTF-16BE";
    return utf8_valid(bytes, size) ? "UTF-8" : "WINDOWS-1252";
}

static bool convert(const char *encoding, const char *bytes, size_t size, text *out) {
    if (strcmp(encoding, "UTF-8") == 0) {
        text_add(out, bytes, size);
        return utf8_valid(bytes, size);
    }
    iconv_t converter = iconv_open("UTF-8", encoding);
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
        } else if (composed(out->at + i)) {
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

gep_status text_decode(const char *name, const void *bytes, size_t size, text *out,
                       gep_error *error) {
    size_t from = out->count;
    const char *encoding = detect_encoding(bytes, size);
    bool ok = convert(encoding, bytes, size, out);
    text_put(out, "");
    if (out->failed || !out->at)
        return FAIL_MEMORY(error);
    if (!ok || memchr(out->at + from, 0, out->count - from))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: this is not text, or it is damaged (read as %s); save it as UTF-8", name,
                    encoding);
    tidy(out, from);
    return GEP_OK;
}

gep_status file_read_text(const char *path, text *out, gep_error *error) {
    text bytes = {0};
    gep_status status = file_read(path, &bytes, error);
    if (!status)
        status = text_decode(path, bytes.at, bytes.count, out, error);
    text_free(&bytes);
    return status;
}

static bool write_all(const char *path, const char *mode, const text *content) {
    FILE *file = fopen(path, mode);
    if (!file)
        return false;
    bool ok = fwrite(text_string(content), 1, content->count, file) == content->count;
    return fclose(file) == 0 && ok;
}

bool write_whole(int descriptor, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t written = write(descriptor, (const char *)bytes + done, size - done);
        if (written < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(written, 0);
    }
    return true;
}

gep_status file_write(const char *path, const text *content, gep_error *error) {
    text draft = {0};
    text_format(&draft, "%s.%ld.tmp", path, (long)getpid());
    if (content->failed || draft.failed) {
        text_free(&draft);
        return FAIL_MEMORY(error);
    }
    struct stat found;
    bool special = lstat(path, &found) == 0 && !S_ISREG(found.st_mode);
    bool ok = special ? write_all(path, "we", content)
                      : write_all(draft.at, "wxe", content) && rename(draft.at, path) == 0;
    int cause = errno;
    if (!ok && !special)
        unlink(draft.at);
    text_free(&draft);
    return ok ? GEP_OK
              : FAIL(error, GEP_ERROR_IO, "%s: cannot write it (%s); check the folder", path,
                     strerror(cause));
}

char *line_take(char **cursor) {
    char *line = *cursor;
    if (!line || !*line)
        return NULL;
    char *end = line + strcspn(line, "\n");
    *cursor = *end ? end + 1 : end;
    *end = '\0';
    return line;
}
