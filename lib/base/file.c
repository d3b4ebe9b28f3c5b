#include "base/file.h"

#include "base/fail.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_FILE = 1 << 30, MAX_LINKS = 40 };

gep_status file_blame_memory(const char *name, gep_status status, gep_error *error) {
    if (status != GEP_ERROR_MEMORY)
        return status;
    return FAIL(error, GEP_ERROR_MEMORY,
                "%s: out of memory while reading it; split the file, or allow more memory", name);
}

/* Finds a folder above the file that has no permissions at all, which is how systemd hides one. */
static bool find_hidden_folder(const char *path, char folder[PATH_MAX]) {
    if (path_follow_links(path, folder) != LINK_TO_PATH)
        return false;
    for (int depth = 0; depth < PATH_MAX && strchr(folder, '/'); depth++) {
        *strrchr(folder, '/') = '\0';
        struct stat found;
        if (stat(folder, &found) == 0)
            return (found.st_mode & (S_IRWXU | S_IRWXG | S_IRWXO)) == 0;
        /* The folder may itself be a link into the hidden one. */
        char link[PATH_MAX];
        memcpy(link, folder, strlen(folder) + 1);
        if (path_follow_links(link, folder) != LINK_TO_PATH)
            return false;
    }
    return false;
}

static gep_status fail_to_open(const char *path, int cause, gep_error *error) {
    char folder[PATH_MAX];
    /* This is bad usage, after which the units do not restart. */
    if (cause == EACCES && find_hidden_folder(path, folder))
        return FAIL(error, GEP_ERROR_USAGE,
                    "%s: cannot open it (%s); %s is closed to this process, as by ProtectHome= in "
                    "a systemd unit, so move the file, for example to /etc/gepd",
                    path, errno_text(cause), folder);
    return FAIL(error, GEP_ERROR_IO, "%s: cannot open it (%s); %s", path, errno_text(cause),
                cause == EACCES ? "let this user read it and enter its folders" : "check the path");
}

gep_status file_read(const char *path, text *out, gep_error *error) {
    bool piped = strcmp(path, "-") == 0;
    int file = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return fail_to_open(path, errno, error);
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
        return file_blame_memory(path, GEP_ERROR_MEMORY, error);
    if (size < 0)
        return FAIL(error, GEP_ERROR_IO, "%s: cannot read it (%s); check the path", path,
                    errno_text(cause));
    if (out->count > MAX_FILE)
        return FAIL(error, GEP_ERROR_LIMIT, "%s: larger than 1 GiB; split it", path);
    return GEP_OK;
}

static int by_name(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

bool path_is_folder(const char *path) {
    struct stat found;
    return stat(path, &found) == 0 && S_ISDIR(found.st_mode);
}

gep_status folder_list(const char *path, names *out, gep_error *error) {
    struct dirent **entries = NULL;
    int count = scandir(path, &entries, NULL, by_name);
    if (count < 0)
        return FAIL(error, GEP_ERROR_IO, "%s: cannot list it (%s); check the path", path,
                    errno_text(errno));
    text file = {0};
    bool ok = true;
    for (int i = 0; i < count; i++) {
        text_clear(&file);
        text_format(&file, "%s/%s", path, entries[i]->d_name);
        if (*entries[i]->d_name != '.' && entries[i]->d_type != DT_DIR)
            ok = ok && !file.failed && names_append(out, file.at) >= 0;
        free(entries[i]);
    }
    free(entries);
    text_free(&file);
    return ok ? GEP_OK : FAIL_MEMORY(error);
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

static bool is_in_proc(const struct stat *link) {
    struct stat proc;
    return lstat("/proc/self", &proc) == 0 && proc.st_dev == link->st_dev;
}

link_end path_follow_links(const char *path, char target[PATH_MAX]) {
    const char *next = path;
    char content[PATH_MAX];
    size_t folder = 0;
    for (int depth = 0; depth <= MAX_LINKS; depth++) {
        if (folder + strlen(next) >= PATH_MAX) {
            errno = ENAMETOOLONG;
            return LINK_BROKEN;
        }
        memcpy(target + folder, next, strlen(next) + 1);
        struct stat found;
        if (lstat(target, &found) != 0 || !S_ISLNK(found.st_mode))
            return LINK_TO_PATH;
        if (is_in_proc(&found))
            return LINK_TO_DESCRIPTOR;
        ssize_t size = readlink(target, content, sizeof content - 1);
        if (size < 0)
            return LINK_BROKEN;
        content[size] = '\0';
        next = content;
        folder = *next == '/' ? 0 : (size_t)(path_base(target) - target);
    }
    errno = ELOOP;
    return LINK_BROKEN;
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
