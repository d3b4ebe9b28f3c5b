/* A stream's results in MessagePack, as the daemon publishes them; see docs/protocol.md. Each call
 * appends keys and their values, and returns how many. The caller puts a map's header before them,
 * and may add keys of its own. */
#ifndef GEP_PACK_H
#define GEP_PACK_H

#include <gep/bytes.h>
#include <gep/stream.h>

/* A prediction, which must be complete. */
GEP_API size_t gep_pack_prediction(gep_bytes *out, const gep_prediction *prediction);
/* A segment or an episode. */
GEP_API size_t gep_pack_event(gep_bytes *out, const gep_event *event);
/* All of a mistake's keys but "step". */
GEP_API size_t gep_pack_mistake(gep_bytes *out, const gep_model *model, const gep_mistake *mistake);
/* All of them. `step_id` is what gep_stream_mistake_step() gave for this mistake, and may be NULL.
 */
GEP_API size_t gep_pack_mistake_with_step(gep_bytes *out, const gep_model *model,
                                          const gep_mistake *mistake, const char *step_id);
/* The keys of a plan/ message. */
GEP_API size_t gep_pack_checklist(gep_bytes *out, const gep_checklist *checklist);
/* One key, "tree". `tree` may be NULL. */
GEP_API size_t gep_pack_tree(gep_bytes *out, const gep_tree *tree);

#endif
