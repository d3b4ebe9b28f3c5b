/* CURVE keys, as `gep keygen` saves them: 40 characters of Z85, after any lines that start "# ". */
#ifndef PROTO_KEYS_H
#define PROTO_KEYS_H

#include <gep/error.h>

#include <stdbool.h>
#include <stdint.h>

enum { KEY_BYTES = 32, KEY_TEXT = 40 };

bool key_decode(const char *z85, uint8_t key[KEY_BYTES]);
/* `source` is a key file, or for a public key also the key itself. */
gep_status key_load(const char *source, bool secret, char z85[KEY_TEXT + 1], gep_error *error);

#endif
