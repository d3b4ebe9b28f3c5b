/* A file is replaced by a draft, which is written beside it, synced, and then renamed over it. */
#include "base/output.h"

#include "base/fail.h"
#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/xattr.h>
#endif

enum { PUBLIC_MODE = 0666, PROTECTED_MODE = 0644, SECRET_MODE = 0600 };
enum { MAX_DRAFTS = 1000, MAX_ACL = 8192 };

/* The functions down to open_new() fail with false or -1, and leave the cause in errno. */

static int create(const char *path, mode_t mode) {
    return open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
}

/* Closes the file, and removes it unless `path` is NULL. */
static int abandon(int descriptor, const char *path) {
    int cause = errno;
    close(descriptor);
    if (path)
        unlink(path);
    errno = cause;
    return -1;
}

/* Pipes, terminals and some file systems cannot be synced, which is no failure. */
static bool sync_file(int descriptor) {
    return fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP;
}

static bool fill(int descriptor, const text *content) {
    return write_whole(descriptor, content->at, content->count) && sync_file(descriptor);
}

/* Makes a new name outlast a power cut. The file is in place by now, so this cannot fail it. */
static void sync_folder_of(const char *path) {
    char folder[PATH_MAX + 1];
    (void)snprintf(folder, sizeof folder, "%.*s.", (int)(path_base(path) - path), path);
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return;
    (void)fsync(descriptor);
    close(descriptor);
}

static bool copy_acl(const char *old_path, int descriptor) {
#ifdef __linux__
    static const char name[] = "system.posix_acl_access";
    char acl[MAX_ACL];
    ssize_t size = getxattr(old_path, name, acl, sizeof acl);
    if (size > 0)
        return fsetxattr(descriptor, name, acl, (size_t)size, 0) == 0;
    /* The draft may have inherited one from its folder. */
    (void)fremovexattr(descriptor, name);
#else
    (void)old_path;
    (void)descriptor;
#endif
    return true;
}

static bool copy_permissions(const char *old_path, const struct stat *old, int descriptor) {
    mode_t mode = old->st_mode & (S_IRWXU | S_IRWXG | S_IRWXO);
    /* Only root may keep another's ownership, and only its members may keep a group. */
    bool same_group = fchown(descriptor, old->st_uid, old->st_gid) == 0 ||
                      fchown(descriptor, (uid_t)-1, old->st_gid) == 0;
    /* Another group gets no more than everyone had. */
    if (!same_group)
        mode = (mode & ~(mode_t)S_IRWXG) | (mode & S_IRWXO) << 3;
    /* File systems such as FAT have no modes to set. */
    (void)fchmod(descriptor, mode);
    return !same_group || copy_acl(old_path, descriptor);
}

/* The name is hidden, so that nothing which lists the folder takes the draft for an input. */
static int create_draft(const char *target, mode_t mode, char draft[PATH_MAX]) {
    for (int attempt = 0; attempt < MAX_DRAFTS; attempt++) {
        if (snprintf(draft, PATH_MAX, "%.*s.gep-%ld-%d.tmp", (int)(path_base(target) - target),
                     target, (long)getpid(), attempt) >= PATH_MAX) {
            errno = ENAMETOOLONG;
            break;
        }
        int descriptor = create(draft, mode);
        if (descriptor >= 0 || errno != EEXIST)
            return descriptor;
    }
    return -1;
}

static int open_in_place(const char *path, const text *content) {
    int descriptor = open(path, O_WRONLY | O_TRUNC | O_CLOEXEC);
    if (descriptor >= 0 && !fill(descriptor, content))
        return abandon(descriptor, NULL);
    return descriptor;
}

static int open_replacement(const char *path, const text *content) {
    struct stat old;
    bool exists = stat(path, &old) == 0;
    if (!exists && errno != ENOENT)
        return -1;
    char target[PATH_MAX], draft[PATH_MAX];
    link_end end = path_follow_links(path, target);
    if (end == LINK_BROKEN)
        return -1;
    if (end == LINK_TO_DESCRIPTOR || (exists && !S_ISREG(old.st_mode)))
        return open_in_place(path, content);

    int descriptor = create_draft(target, exists ? SECRET_MODE : PUBLIC_MODE, draft);
    if (descriptor < 0)
        return -1;
    if ((exists && !copy_permissions(target, &old, descriptor)) || !fill(descriptor, content) ||
        rename(draft, target) != 0)
        return abandon(descriptor, draft);
    sync_folder_of(target);
    return descriptor;
}

static int open_new(const char *path, mode_t mode, const text *content) {
    int descriptor = create(path, mode);
    if (descriptor < 0)
        return -1;
    if (!fill(descriptor, content))
        return abandon(descriptor, path);
    sync_folder_of(path);
    return descriptor;
}

static mode_t new_mode(output_kind kind) {
    if (kind == OUTPUT_NEW_SECRET)
        return SECRET_MODE;
    return kind == OUTPUT_NEW_PROTECTED ? PROTECTED_MODE : PUBLIC_MODE;
}

static const char *advice_for(int cause) {
    switch (cause) {
    case EEXIST:
        return "choose another name";
    case ENOSPC:
    case EDQUOT:
        return "free some space on its disk";
    case EFBIG:
        return "raise the limit on the size of files";
    case EACCES:
    case EROFS:
        return "check the folder, which must be writable";
    default:
        return "check the folder";
    }
}

static gep_status fail_to(const char *verb, const char *path, int cause, gep_error *error) {
    error_set(error, GEP_ERROR_IO, "%s: cannot %s it (%s); %s", path, verb, errno_text(cause),
              advice_for(cause));
    errno = cause;
    return GEP_ERROR_IO;
}

gep_status output_open(const char *path, output_kind kind, const text *content, int *descriptor,
                       gep_error *error) {
    *descriptor = -1;
    if (content->failed) {
        errno = ENOMEM;
        return FAIL_MEMORY(error);
    }
    if (kind == OUTPUT_REPLACE)
        *descriptor = open_replacement(path, content);
    else
        *descriptor = open_new(path, new_mode(kind), content);
    if (*descriptor < 0)
        return fail_to(kind == OUTPUT_REPLACE ? "write" : "create", path, errno, error);
    return GEP_OK;
}

gep_status output_close(const char *path, int descriptor, gep_error *error) {
    int result = sync_file(descriptor) ? close(descriptor) : abandon(descriptor, NULL);
    return result == 0 ? GEP_OK : fail_to("write", path, errno, error);
}

gep_status output_write(const char *path, output_kind kind, const text *content, gep_error *error) {
    int descriptor = -1;
    TRY(output_open(path, kind, content, &descriptor, error));
    return close(descriptor) == 0 ? GEP_OK : fail_to("write", path, errno, error);
}

gep_status file_write(const char *path, const text *content, gep_error *error) {
    return output_write(path, OUTPUT_REPLACE, content, error);
}
