/* libgep: what a person is doing and will do next, from a classifier's probabilities.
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
