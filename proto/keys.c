#include "proto/keys.h"

#include "base/encoding.h"
#include "base/fail.h"

#include <string.h>
#include <unistd.h>
#include <zmq.h>

bool key_decode(const char *z85, uint8_t key[KEY_BYTES]) {
    static const char alphabet[] = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                   ".-:+=^!/*?&<>()[]{}@%$#";
    return strlen(z85) == KEY_TEXT && strspn(z85, alphabet) == KEY_TEXT && zmq_z85_decode(key, z85);
}

static gep_status find_key(const char *path, char *cursor, bool secret, char z85[KEY_TEXT + 1],
                           gep_error *error) {
    uint8_t key[KEY_BYTES];
    if (string_starts(cursor, secret ? "# gep public key" : "# gep secret key"))
        return FAIL(error, GEP_ERROR_USAGE, "%s: this is not a %s key; use the .%s file", path,
                    secret ? "secret" : "public", secret ? "key" : "pub");
    for (char *line; (line = line_take(&cursor));)
        if (key_decode(line = string_trim(line), key)) {
            memcpy(z85, line, KEY_TEXT + 1);
            return GEP_OK;
        }
    return FAIL(error, GEP_ERROR_FORMAT, "%s: no key in it; make one with gep keygen", path);
}

gep_status key_load(const char *source, bool secret, char z85[KEY_TEXT + 1], gep_error *error) {
    uint8_t key[KEY_BYTES];
    if (!secret && key_decode(source, key) && access(source, F_OK) != 0) {
        memcpy(z85, source, KEY_TEXT + 1);
        return GEP_OK;
    }
    text content = {0};
    gep_status status = file_read_text(source, NULL, &content, error);
    if (!status)
        status = find_key(source, content.at, secret, z85, error);
    text_free(&content);
    return status;
}
