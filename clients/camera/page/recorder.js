// Records examples of actions, each after a countdown.
import { FEWEST_EXAMPLES, thinned } from "./lesson.js";

/**
 * @typedef {object} Recording
 * @property {Action[]} queue the first is being recorded
 * @property {number} wait seconds of countdown before each
 * @property {number} length seconds of each
 * @property {number} until when the countdown ends
 * @property {number} last when the latest picture was taken
 * @property {number} shown seconds so far with someone in view
 * @property {Posture[]} examples
 */

/**
 * @param {Action[]} queue
 * @param {number} wait
 * @param {number} length
 * @param {number} now in seconds, as all times here
 * @returns {Recording | null} null if the queue is empty
 */
export function beginRecording(queue, wait, length, now) {
  const until = now + wait;
  return queue.length ? { queue, wait, length, until, last: until, shown: 0, examples: [] } : null;
}

/**
 * Time counts only while someone is in view, and a slow computer goes on until it has enough
 * examples. Returns true once the first action of the queue has been given them.
 * @param {Recording} recording
 * @param {Posture | null} posture
 * @param {number} taken when its picture was
 */
export function record(recording, posture, taken) {
  if (taken < recording.until) return false;
  if (posture) {
    recording.examples.push(posture);
    recording.shown += taken - recording.last;
  }
  recording.last = taken;
  if (recording.shown < recording.length || recording.examples.length < FEWEST_EXAMPLES) {
    return false;
  }
  recording.queue[0].examples = thinned(recording.examples);
  return true;
}

/**
 * What the person is to do now.
 * @param {Recording} recording
 * @param {number} now
 */
export function recordingCue({ queue, until, length, shown }, now) {
  if (now < until) return `Get ready for “${queue[0].name}”: ${Math.ceil(until - now)}`;
  return `● Show “${queue[0].name}”: ${Math.max(Math.ceil(length - shown), 1)}`;
}
