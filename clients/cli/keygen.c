/* gep keygen */
#include "base/output.h"
#include "clients/cli/cli.h"
#include "clients/cli/json.h"
#include "proto/keys.h"

#include <limits.h>
#include <unistd.h>
#include <zmq.h>

static gep_status save(invocation *in, const char *path, const char *kind, const char *key,
                       output_kind how) {
    text content = {0};
    text_format(&content, "# gep %s key, format 1\n%s\n", kind, key);
    gep_status status = output_write(path, how, &content, &in->error);
    text_free(&content);
    return status;
}

static gep_status run(invocation *in) {
    const char *name = operand(in, 0)         ? operand(in, 0)
                       : option(in, "output") ? option(in, "output")
                                              : "gep";
    char public_key[KEY_TEXT + 1], secret_key[KEY_TEXT + 1], public_path[PATH_MAX],
        secret_path[PATH_MAX];
    if (strlen(name) + sizeof ".key" > PATH_MAX)
        return FAIL(&in->error, GEP_ERROR_USAGE, "the name is too long for a path; shorten it");
    if (zmq_curve_keypair(public_key, secret_key) != 0)
        return FAIL(&in->error, GEP_ERROR_NETWORK,
                    "this ZeroMQ was built without CURVE; install one with it");
    (void)snprintf(public_path, sizeof public_path, "%s.pub", name);
    (void)snprintf(secret_path, sizeof secret_path, "%s.key", name);
    TRY(save(in, secret_path, "secret", secret_key, OUTPUT_NEW_SECRET));
    if (save(in, public_path, "public", public_key, OUTPUT_NEW_PROTECTED) != GEP_OK) {
        unlink(secret_path);
        return GEP_ERROR_IO;
    }
    if (in->json)
        return json_print(json_pack("{ss ss ss}", "public", public_key, "public_file", public_path,
                                    "secret_file", secret_path),
                          &in->error);
    cli_warn("gep: wrote %s and %s; the public key is", secret_path, public_path);
    puts(public_key);
    return GEP_OK;
}

const command keygen_command = {
    "keygen",
    "[NAME]",
    "Make a CURVE key pair: NAME.key and NAME.pub",
    0,
    1,
    FLAGS({"output", "NAME", "the same as NAME; -o for short (gep)"}, JSON_FLAG),
    USES_NOTHING,
    run};
