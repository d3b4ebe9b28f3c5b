/* Each version is a new file, so that a program that has the old one open reads only that. It takes
 * the old one's place by an exchange of names. That is as atomic as a rename, which would make the
 * kernel write every version to the disk. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
#include "daemon/store.h"

#include "base/fail.h"
#include "base/file.h"

#include <dirent.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static const char *const suffixes[] = {[STORED_STREAM] = ".state", [STORED_MODEL] = ".model"};
static const char draft_suffix[] = ".gepd-draft";
/* The draft of earlier releases. */
static const char spare[] = "spare";

/* Far more than any stream needs, unless it is --plain with a very wide beam. */
enum { MAX_FILE_BYTES = 1 << 28 };

typedef struct {
    char at[NAME_MAX + 1];
} file_name;

typedef enum {
    FILE_ABSENT,
    FILE_OURS,    /* it is a regular file that begins with the signature */
    FILE_EMPTIED, /* it is what a power cut can leave of ours: empty, with our owner and mode */
    FILE_FOREIGN,
    FILE_UNREADABLE,
} ownership;

static file_name file_of(const char *name, const char *suffix) {
    file_name file;
    (void)snprintf(file.at, sizeof file.at, "%s%s", name, suffix);
    return file;
}

static int open_file(const store *s, const char *file, int flags) {
    return openat(s->folder, file, flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0600);
}

/* Leaves the cause of FILE_UNREADABLE in errno. */
static ownership inspect(const store *s, const char *file, struct stat *found) {
    if (fstatat(s->folder, file, found, AT_SYMLINK_NOFOLLOW) != 0)
        return errno == ENOENT ? FILE_ABSENT : FILE_UNREADABLE;
    if (!S_ISREG(found->st_mode))
        return FILE_FOREIGN;
    bool is_own_user = found->st_uid == geteuid();
    if (!found->st_size)
        return is_own_user && (found->st_mode & 0777) == 0600 ? FILE_EMPTIED : FILE_FOREIGN;
    int descriptor = open_file(s, file, O_RDONLY);
    if (descriptor < 0)
        return errno == EACCES && !is_own_user ? FILE_FOREIGN : FILE_UNREADABLE;
    uint64_t head = 0;
    ssize_t size = read(descriptor, &head, sizeof head);
    close(descriptor);
    if (size < 0)
        return FILE_UNREADABLE;
    return le64toh(head) == STORE_SIGNATURE ? FILE_OURS : FILE_FOREIGN;
}

static ownership owner_of(const store *s, const char *file) {
    struct stat found;
    return inspect(s, file, &found);
}

static gep_status list_suffix(const store *s, const char *suffix, names *out, gep_error *error) {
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

/* Removes what a daemon was writing when it was killed. */
static void remove_drafts(const store *s) {
    names drafts = {0};
    list_suffix(s, draft_suffix, &drafts, NULL);
    for (size_t i = 0; i < drafts.count; i++) {
        file_name file = file_of(drafts.at[i], draft_suffix);
        ownership owner = owner_of(s, file.at);
        if (owner == FILE_OURS || owner == FILE_EMPTIED)
            unlinkat(s->folder, file.at, 0);
    }
    names_free(&drafts);
    if (owner_of(s, spare) == FILE_OURS)
        unlinkat(s->folder, spare, 0);
}

gep_status store_open(store *s, const char *path, gep_error *error) {
    if ((mkdir(path, 0700) != 0 && errno != EEXIST) || access(path, R_OK | W_OK | X_OK) != 0 ||
        (s->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        return FAIL(error, GEP_ERROR_IO, "cannot keep state in %s (%s); choose another --state",
                    path, strerror(errno));
    bool locked = flock(s->folder, LOCK_EX | LOCK_NB) == 0;
    if (locked && (s->path = strdup(path))) {
        remove_drafts(s);
        return GEP_OK;
    }
    close(s->folder);
    return locked
               ? FAIL_MEMORY(error)
               : FAIL(error, GEP_ERROR_IO,
                      "%s is in use by another daemon; stop it, or choose another --state", path);
}

static void sync_files(const store *s, stored_kind kind, bool waiting) {
    names all = {0};
    store_list(s, kind, &all, NULL);
    for (size_t i = 0; i < all.count; i++) {
        file_name file = file_of(all.at[i], suffixes[kind]);
        int descriptor = owner_of(s, file.at) == FILE_OURS ? open_file(s, file.at, O_RDONLY) : -1;
        if (descriptor < 0)
            continue;
        if (waiting)
            fsync(descriptor);
        else
            sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
        close(descriptor);
    }
    names_free(&all);
}

/* syncfs() would wait for every other writer too. All writes are begun before any is waited for, so
 * that one commit of the file system's journal serves them all. */
void store_close(store *s) {
    if (!s->path)
        return;
    sync_files(s, STORED_STREAM, false);
    sync_files(s, STORED_MODEL, true);
    sync_files(s, STORED_STREAM, true);
    fsync(s->folder);
    close(s->folder);
    free(s->path);
    s->path = NULL;
}

gep_status store_list(const store *s, stored_kind kind, names *out, gep_error *error) {
    return list_suffix(s, suffixes[kind], out, error);
}

static double seconds_since(struct timespec then) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)(now.tv_sec - then.tv_sec) + (double)(now.tv_nsec - then.tv_nsec) / 1e9;
}

gep_status store_read(const store *s, stored_kind kind, const char *name, text *out, double *age,
                      gep_error *error) {
    file_name file = file_of(name, suffixes[kind]);
    struct stat found;
    ownership owner = inspect(s, file.at, &found);
    if (owner == FILE_ABSENT || owner == FILE_UNREADABLE)
        return FAIL(error, GEP_ERROR_IO, "cannot read %s (%s)", file.at, strerror(errno));
    if (owner == FILE_EMPTIED)
        return FAIL(error, GEP_ERROR_FORMAT, "%s is corrupt: it is empty", file.at);
    if (owner == FILE_FOREIGN || found.st_size > MAX_FILE_BYTES)
        return FAIL(error, GEP_ERROR_USAGE,
                    "%s is no state file, and is left alone; move it if a stream has that name",
                    file.at);
    if (found.st_size == sizeof STORE_SIGNATURE)
        return FAIL(error, GEP_ERROR_LATE, "%s was outdated, as the folder could not be written",
                    file.at);
    if (age)
        *age = seconds_since(found.st_mtim);
    text path = {0};
    text_format(&path, "%s/%s", s->path, file.at);
    gep_status status = path.failed ? FAIL_MEMORY(error) : file_read(path.at, out, error);
    text_free(&path);
    return status;
}

/* Makes a file under a name that no other has. Returns its descriptor, or -1. */
static int create_draft(const store *s, file_name *draft) {
    for (unsigned number = 0;; number++) {
        (void)snprintf(draft->at, sizeof draft->at, "%u%s", number, draft_suffix);
        int descriptor = open_file(s, draft->at, O_WRONLY | O_CREAT | O_EXCL);
        if (descriptor >= 0 || errno != EEXIST)
            return descriptor;
    }
}

int store_write(const store *s, stored_kind kind, const char *name, const text *content) {
    file_name file = file_of(name, suffixes[kind]), draft;
    ownership owner = owner_of(s, file.at);
    if (owner == FILE_FOREIGN)
        return EEXIST;
    int descriptor = owner == FILE_UNREADABLE ? -1 : create_draft(s, &draft);
    if (descriptor < 0)
        return errno;
    int cause = write_whole(descriptor, content->at, content->count) ? 0 : errno;
    if (close(descriptor) != 0 && !cause)
        cause = errno;
    /* The exchange fails for a stream's first file, and on some file systems. */
    if (!cause && renameat2(s->folder, draft.at, s->folder, file.at, RENAME_EXCHANGE) != 0) {
        if (renameat(s->folder, draft.at, s->folder, file.at) == 0)
            return 0;
        cause = errno;
    }
    unlinkat(s->folder, draft.at, 0);
    return cause;
}

bool store_remove(const store *s, stored_kind kind, const char *name) {
    file_name file = file_of(name, suffixes[kind]);
    ownership owner = owner_of(s, file.at);
    if (owner != FILE_OURS)
        return owner != FILE_UNREADABLE;
    if (unlinkat(s->folder, file.at, 0) == 0)
        return true;
    /* A folder that forbids changes may still let its files be written. */
    int descriptor = open_file(s, file.at, O_WRONLY);
    if (descriptor < 0)
        return false;
    bool cut = ftruncate(descriptor, sizeof STORE_SIGNATURE) == 0;
    close(descriptor);
    return cut;
}
