/* A file is written into a spare one, and the two then exchange their names. That is as atomic as a
 * rename, but nothing is created or freed, so the kernel need not write each version to the disk.
 */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
#include "daemon/store.h"

#include "base/fail.h"
#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static const char suffix[] = ".state", spare[] = "spare";

/* Far more than any stream needs, unless it is --plain with a very wide beam. */
enum { MAX_FILE_BYTES = 1 << 28 };

typedef struct {
    char at[NAME_MAX + 1];
} file_name;

static file_name file_of(const char *name) {
    file_name file;
    (void)snprintf(file.at, sizeof file.at, "%s%s", name, suffix);
    return file;
}

gep_status store_open(store *s, const char *path, gep_error *error) {
    if ((mkdir(path, 0700) != 0 && errno != EEXIST) || access(path, R_OK | W_OK | X_OK) != 0 ||
        (s->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        return FAIL(error, GEP_ERROR_IO, "cannot keep state in %s (%s); choose another --state",
                    path, strerror(errno));
    bool locked = flock(s->folder, LOCK_EX | LOCK_NB) == 0;
    if (locked && (s->path = strdup(path)))
        return GEP_OK;
    close(s->folder);
    return locked
               ? FAIL_MEMORY(error)
               : FAIL(error, GEP_ERROR_IO,
                      "%s is in use by another daemon; stop it, or choose another --state", path);
}

void store_close(store *s) {
    if (!s->path)
        return;
    unlinkat(s->folder, spare, 0);
    syncfs(s->folder);
    close(s->folder);
    free(s->path);
    s->path = NULL;
}

gep_status store_list(const store *s, names *out, gep_error *error) {
    DIR *folder = opendir(s->path);
    if (!folder)
        return FAIL(error, GEP_ERROR_IO, "cannot read %s (%s); choose another --state", s->path,
                    strerror(errno));
    bool ok = true;
    for (struct dirent *entry; ok && (entry = readdir(folder));) {
        char *end = strrchr(entry->d_name, '.');
        if (!end || end == entry->d_name || strcmp(end, suffix) != 0)
            continue;
        *end = '\0';
        ok = names_add(out, entry->d_name) >= 0;
    }
    closedir(folder);
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

gep_status store_read(const store *s, const char *name, double seconds, text *out,
                      gep_error *error) {
    struct stat found;
    struct timespec now;
    if (fstatat(s->folder, file_of(name).at, &found, 0) != 0 || !S_ISREG(found.st_mode) ||
        found.st_size > MAX_FILE_BYTES)
        return FAIL(error, GEP_ERROR_IO, "it is no state file");
    clock_gettime(CLOCK_REALTIME, &now);
    double age = (double)(now.tv_sec - found.st_mtim.tv_sec) +
                 (double)(now.tv_nsec - found.st_mtim.tv_nsec) / 1e9;
    if (fabs(age) > seconds)
        return FAIL(error, GEP_ERROR_LATE, "it is stale: %.0f s old, where state expires after %g",
                    age, seconds);
    text path = {0};
    text_format(&path, "%s/%s", s->path, file_of(name).at);
    gep_status status = path.failed ? FAIL_MEMORY(error) : file_read(path.at, out, error);
    text_free(&path);
    return status;
}

static bool write_spare(const store *s, const text *content) {
    int file =
        openat(s->folder, spare, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0600);
    if (file < 0)
        return false;
    bool ok = write_whole(file, content->at, content->count) &&
              ftruncate(file, (off_t)content->count) == 0;
    int cause = errno;
    close(file);
    errno = cause;
    return ok;
}

int store_write(const store *s, const char *name, const text *content) {
    file_name file = file_of(name);
    /* The exchange fails for a stream's first file, and on some file systems. */
    if (write_spare(s, content) &&
        (renameat2(s->folder, spare, s->folder, file.at, RENAME_EXCHANGE) == 0 ||
         renameat(s->folder, spare, s->folder, file.at) == 0))
        return 0;
    int cause = errno;
    store_remove(s, name);
    unlinkat(s->folder, spare, 0);
    return cause;
}

void store_remove(const store *s, const char *name) {
    if (unlinkat(s->folder, file_of(name).at, 0) != 0)
        unlinkat(s->folder, file_of(name).at, AT_REMOVEDIR);
}
