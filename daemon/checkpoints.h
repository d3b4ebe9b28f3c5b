/* Under --state: when streams are saved, and holding back final messages until they have been.
 *
 * A segment or an episode is published only after a file that knows of it has been written, so no
 * stream that resumes can contradict it. It stays in its stream's file for a moment more, and is
 * published again after a crash, in case it never left the daemon.
 *
 * The receipt of a tell or an end waits for a file too. Streams that were told are saved in rounds,
 * one round at a time, so that a flood of tells costs no more writes than the disk can take. */
#ifndef DAEMON_CHECKPOINTS_H
#define DAEMON_CHECKPOINTS_H

#include "daemon/server_state.h"

/* Without --state, checkpoints_send() sends at once, and nothing is saved. */
gep_status checkpoints_start(server *s, gep_error *error);
void checkpoints_tick(server *s, bool stalled);
/* Sends the server's `body` about a stream, now or when its time has come. */
void checkpoints_send(server *s, stream *from, const char *kind, bool final);
/* Call it when a stream has changed or closed, after sending what there is to say of that. */
void checkpoints_note(server *s, stream *changed);
/* Call it after checkpoints_note() for a tell or an end. Its receipt then waits until that is
 * saved. */
void checkpoints_defer_receipt(server *s, const ticket *t);
/* Publishes a final message that was in a file, once subscribers have had time to reconnect. */
void checkpoints_send_again(server *s, const char *name, const final_message *m);
/* How many of a stream's newest segments nobody may have, as its file is out of date. */
size_t checkpoints_withheld_segments(const checkpoints *k, const char *name);
/* Holds back final messages until subscribers have had time to reconnect. */
void checkpoints_await_reconnection(checkpoints *k);
/* A stop is these three in turn: between the first and the last, streams may still be closed. */
void checkpoints_save_all(server *s);
bool checkpoints_will_resume(const server *s, const stream *open);
void checkpoints_stop(server *s);
void checkpoints_free(checkpoints *k);

#endif
