#include "clients/ros/naming.h"

#include "base/fail.h"
#include "clients/cli/program.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define ARROW ":="

/* Words of letters, digits and underscores that begin with no digit, each after a slash. */
static bool is_absolute(const char *name) {
    for (const char *c = name; *c; c++)
        if (*c == '/' ? !isalpha((unsigned char)c[1]) && c[1] != '_'
                      : !isalnum((unsigned char)*c) && *c != '_')
            return false;
    return *name == '/';
}

static gep_status expand(const naming *n, const char *name, char out[NAME_SIZE], gep_error *error) {
    const char *space = strcmp(n->space, "/") == 0 ? "" : n->space;
    int length = *name == '/'   ? snprintf(out, NAME_SIZE, "%s", name)
                 : *name == '~' ? snprintf(out, NAME_SIZE, "%s%s", n->full, name + 1)
                                : snprintf(out, NAME_SIZE, "%s/%s", space, name);
    if (length >= NAME_SIZE - (int)strlen("rt") || !is_absolute(out))
        return FAIL(error, GEP_ERROR_USAGE,
                    "'%.300s' is no ROS name; use a short one of letters, digits and underscores",
                    name);
    return GEP_OK;
}

/* Returns what the rule maps `from` to, or NULL if it is for another node. */
static const char *read_rule(const naming *n, const char *rule, char from[NAME_SIZE]) {
    const char *arrow = strstr(rule, ARROW), *colon = strchr(rule, ':');
    if (string_starts(colon, "://") || colon == arrow)
        colon = NULL;
    if (colon && !(string_starts(rule, n->name) && rule + strlen(n->name) == colon))
        return NULL;
    const char *first = colon ? colon + 1 : rule;
    first += string_starts(first, "rostopic://") ? strlen("rostopic://") : 0;
    (void)snprintf(from, NAME_SIZE, "%.*s", (int)(arrow - first), first);
    return arrow + strlen(ARROW);
}

/* The first rule for one of these keys wins. */
static void apply(const naming *n, const char *keys, char value[NAME_SIZE]) {
    for (size_t i = 0; i < n->rules.count; i++) {
        char from[NAME_SIZE];
        const char *to = read_rule(n, n->rules.at[i], from);
        if (to && string_among(from, keys)) {
            (void)snprintf(value, NAME_SIZE, "%s", to);
            return;
        }
    }
}

static gep_status name_node(naming *n, gep_error *error) {
    (void)snprintf(n->name, NAME_SIZE, "gepd");
    (void)snprintf(n->space, NAME_SIZE, "/");
    apply(n, "__node __name", n->name);
    apply(n, "__ns", n->space);
    if (strpbrk(n->name, "/~") || (strcmp(n->space, "/") != 0 && !is_absolute(n->space)))
        return FAIL(error, GEP_ERROR_USAGE,
                    "'%s' in '%s' is no node; give __node a word, and __ns a path like /kitchen",
                    n->name, n->space);
    return expand(n, n->name, n->full, error);
}

/* Returns through `used` how many arguments the option has, itself included. */
static gep_status take_option(naming *n, const char *option, const char *value, int *used,
                              gep_error *error) {
    bool remaps = string_among(option, "-r --remap");
    *used = 1;
    if (string_starts(option, "--enable-") || string_starts(option, "--disable-"))
        return GEP_OK;
    if (!remaps && !string_among(option, "-p --param --params-file -e --enclave --log-level "
                                         "--log-config-file --log-file-name"))
        return FAIL(error, GEP_ERROR_USAGE,
                    "--ros-args has no option '%s'; end ROS's arguments with --", option);
    if (!value || (remaps && !strstr(value, ARROW)))
        return FAIL(error, GEP_ERROR_USAGE, "%s needs a value, as in -r probs:=/camera/probs",
                    option);
    *used = 2;
    if (!remaps)
        cli_warn("gep-ros: ignoring %s %s; its settings are flags", option, value);
    return !remaps || array_push(&n->rules, value) ? GEP_OK : FAIL_MEMORY(error);
}

gep_status naming_take(int *count, char **arguments, naming *out, gep_error *error) {
    bool for_ros = false;
    int kept = 0;
    for (int i = 0, used = 1; i < *count; i += used) {
        used = 1;
        if (strcmp(arguments[i], for_ros ? "--" : "--ros-args") == 0)
            for_ros = !for_ros;
        else if (!for_ros)
            arguments[kept++] = arguments[i];
        else if (strcmp(arguments[i], "--ros-args") != 0)
            TRY(take_option(out, arguments[i], i + 1 < *count ? arguments[i + 1] : NULL, &used,
                            error));
    }
    *count = kept;
    return name_node(out, error);
}

gep_status naming_topic(const naming *n, const char *name, char out[NAME_SIZE], gep_error *error) {
    char topic[NAME_SIZE], from[NAME_SIZE], matched[NAME_SIZE];
    TRY(expand(n, name, topic, error));
    for (size_t i = 0; i < n->rules.count; i++) {
        const char *to = read_rule(n, n->rules.at[i], from);
        if (!to || string_starts(from, "__") || string_starts(from, "rosservice://"))
            continue;
        TRY(expand(n, from, matched, error));
        if (strcmp(matched, topic) == 0) {
            TRY(expand(n, to, topic, error));
            break;
        }
    }
    (void)snprintf(out, NAME_SIZE, "rt%.*s", NAME_SIZE - (int)sizeof "rt", topic);
    return GEP_OK;
}

void naming_free(naming *n) {
    array_free(&n->rules);
}
