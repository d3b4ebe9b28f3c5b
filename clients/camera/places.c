#include "clients/camera/places.h"

#include "base/file.h"

#include <string.h>
#include <unistd.h>

/* `relative` is taken from the folder above this program's, such as /usr. */
static void under_prefix(const char *relative, char out[PATH_MAX]) {
    char prefix[PATH_MAX] = "";
    if (readlink("/proc/self/exe", prefix, sizeof prefix - 1) < 0)
        *prefix = '\0';
    for (int level = 0; level < 2 && strrchr(prefix, '/'); level++)
        *strrchr(prefix, '/') = '\0';
    string_format(out, PATH_MAX, "%s/%s", prefix, relative);
}

void places_find_daemon(char out[PATH_MAX]) {
    under_prefix("bin/gepd", out);
    if (access(out, X_OK) != 0)
        string_format(out, PATH_MAX, "gepd");
}

static bool holds_pose(const char *folder) {
    char script[PATH_MAX];
    string_format(script, sizeof script, "%s/pose.js", folder);
    return access(script, R_OK) == 0;
}

static bool find_pose(const char *given, char out[PATH_MAX]) {
    if (given) {
        string_format(out, PATH_MAX, "%s", given);
        return holds_pose(out);
    }
    under_prefix("share/gepd/pose", out);
    if (holds_pose(out))
        return true;
    const char *data = getenv("XDG_DATA_HOME"), *home = getenv("HOME");
    if (data && *data)
        string_format(out, PATH_MAX, "%s/gepd/pose", data);
    else
        string_format(out, PATH_MAX, "%s/.local/share/gepd/pose", home ? home : "");
    return holds_pose(out);
}

bool places_have_pose(const char *folder) {
    char found[PATH_MAX];
    return find_pose(folder, found);
}

/* The package's files are flat and named pose*, so nothing else in or above its folder is served.
 */
static bool is_pose_file(const char *name) {
    return string_starts(name, "pose") && !name[strspn(name, "abcdefghijklmnopqrstuvwxyz_.")];
}

bool places_read_pose(const char *folder, const char *name, text *out) {
    char found[PATH_MAX], path[PATH_MAX];
    if (!is_pose_file(name) || !find_pose(folder, found))
        return false;
    string_format(path, sizeof path, "%s/%s", found, name);
    return file_read(path, out, NULL) == GEP_OK;
}

static void put_shell_word(text *out, const char *word) {
    const char *quote = strchr(word, ' ') ? "\"" : "";
    text_format(out, " %s%s%s", quote, word, quote);
}

void places_explain_pose(const char *folder, text *out) {
    char fetcher[PATH_MAX];
    under_prefix("share/gepd/fetch-pose", fetcher);
    text_put(out, "The pose model is not installed. To fetch @mediapipe/pose from npm, run:");
    put_shell_word(out, fetcher);
    if (folder)
        put_shell_word(out, folder);
}
