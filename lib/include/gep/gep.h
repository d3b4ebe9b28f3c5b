/* libgep: what a person is doing and will do next, from a classifier's probabilities.
 *
 * These hold for every function, unless its comment says otherwise:
 * - One that returns a gep_status says in `error`, which may be NULL, where it failed, why, and
 * what to do. Any of them may fail with GEP_ERROR_MEMORY. One that reads a file may fail with
 *   GEP_ERROR_IO, and with GEP_ERROR_FORMAT or GEP_ERROR_MODEL for what the file holds.
 * - One that returns no gep_status cannot fail.
 * - What a *_new() function makes belongs to the caller. Every *_free() function takes NULL.
 * - Text is appended to a gep_bytes, which stays the caller's.
 *
 * Later releases add fields only at the end of structs that the library allocates and returns one
 * at a time. Structs that come in arrays, and gep_error, keep their size. */
#ifndef GEP_GEP_H
#define GEP_GEP_H

#include <gep/decode.h>
#include <gep/draw.h>
#include <gep/frames.h>
#include <gep/learn.h>
#include <gep/model.h>
#include <gep/pack.h>
#include <gep/recording.h>
#include <gep/search.h>
#include <gep/simulate.h>
#include <gep/stream.h>

#endif
