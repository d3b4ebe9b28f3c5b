// Runs the pose model on the source's pictures, as fast as the computer manages.
import { messageOf, notice } from "./dom.js";
import { openLandmarker } from "./landmarker.js";
import { hasPicture, seconds, video } from "./source.js";

const SHORTEST_PERIOD_MILLISECONDS = 50;
// The pose model holds up the whole page while it works. So that typing and clicking keep up on a
// slow computer, it then rests for this share of the time that it took.
const REST_SHARE = 0.4;

/**
 * @typedef {object} Sight
 * @property {Landmarks | null} landmarks null if nobody is in view
 * @property {number} taken in seconds, by performance.now()
 * @property {number} seconds by the source's clock
 * @property {boolean} last whether a video file ends with it
 */

export const watcher = {
  /** @type {"absent" | "loading" | "ready" | "failed"} */
  model: "absent",
  /** When someone was last in view, by performance.now(). */
  sawSomeone: 0,
  /** When the latest picture was looked at. */
  looked: 0,
  /** Seconds between the latest pictures. */
  period: 0,
};

/** @param {number} milliseconds */
const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));

/**
 * @param {(sight: Sight) => void} use
 * @param {() => boolean} wantsStills whether to look again at a video that is paused
 */
async function follow(use, wantsStills) {
  const landmarker = await openLandmarker();
  watcher.model = "ready";
  let latestPicture = "";
  for (;;) {
    const began = performance.now();
    const picture = `${video.currentSrc} ${seconds()} ${video.ended}`;
    if (hasPicture() && (picture !== latestPicture || wantsStills())) {
      latestPicture = picture;
      const sight = { taken: began / 1000, seconds: seconds(), last: video.ended };
      const landmarks = await landmarker.find(video, video.videoWidth, video.videoHeight);
      watcher.period = 0.8 * watcher.period + 0.2 * Math.min(sight.taken - watcher.looked, 1);
      watcher.looked = sight.taken;
      if (landmarks) watcher.sawSomeone = sight.taken;
      use({ ...sight, landmarks });
    }
    const spent = performance.now() - began;
    await pause(Math.max(SHORTEST_PERIOD_MILLISECONDS - spent, REST_SHARE * spent));
  }
}

/**
 * Loads the pose model and starts, unless that has been done.
 * @param {Parameters<typeof follow>} callbacks
 */
export function startWatching(...callbacks) {
  if (watcher.model !== "absent") return;
  watcher.model = "loading";
  follow(...callbacks).catch(error => {
    watcher.model = "failed";
    notice("model", `The pose model has failed: ${messageOf(error)}. Reload to try again.`);
  });
}
