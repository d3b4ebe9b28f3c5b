// From results that come at any rate to frames at a fixed one, so that durations stay in seconds.

// A longer silence means that the page stood still, and the rest of it does not count.
const LONGEST_HOLD_SECONDS = 3;

/**
 * A result stands for the time since the one before it, and a frame is the mean over its period.
 * The function that is returned gives the frames that a result completes.
 * @param {number} fps
 * @param {number} start in seconds
 * @returns {(seconds: number, probs: number[]) => number[][]}
 */
export function resampler(fps, start) {
  let last = start;
  let filled = 0;
  /** @type {number[]} */
  let sum = [];
  return (seconds, probs) => {
    let periods = Math.min(Math.max(seconds - last, 0), LONGEST_HOLD_SECONDS) * fps;
    last = seconds;
    /** @param {number} share */
    const added = share => probs.map((p, i) => (sum[i] || 0) + share * p);
    const frames = [];
    while (filled + periods >= 1) {
      frames.push(added(1 - filled));
      periods -= 1 - filled;
      filled = 0;
      sum = [];
    }
    sum = added(periods);
    filled += periods;
    return frames;
  };
}
