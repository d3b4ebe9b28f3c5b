// Finds a person's landmarks in a picture. Only this file knows the pose package.
/* global Pose */

/** @type {Record<JointName, number>} */
const INDEX = {
  nose: 0, leftEar: 7, rightEar: 8, leftShoulder: 11, rightShoulder: 12, leftElbow: 13,
  rightElbow: 14, leftWrist: 15, rightWrist: 16, leftHand: 19, rightHand: 20, leftHip: 23,
  rightHip: 24, leftKnee: 25, rightKnee: 26, leftAnkle: 27, rightAnkle: 28,
};
const LITE_MODEL = 0;
// The model sees 256 pixels, so a larger picture only costs time.
const LONGEST_SIDE = 640;

/** @param {string} address */
function loadScript(address) {
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.onload = resolve;
    script.onerror = () => reject(new Error(`${address} did not load`));
    script.src = address;
    document.head.append(script);
  });
}

/**
 * @param {PoseResults} results
 * @param {number} aspect the picture's width over its height
 */
function toLandmarks({ poseLandmarks: found }, aspect) {
  if (!found) return null;
  return /** @type {Landmarks} */ (Object.fromEntries(Object.entries(INDEX).map(([name, i]) => (
    [name, { x: found[i].x * aspect, y: found[i].y, visibility: found[i].visibility }]))));
}

/** `find` gives null if nobody is in view. It tracks the person until `forget` is called. */
export async function openLandmarker() {
  const probe = document.createElement("canvas");
  if (!probe.getContext("webgl2") && !probe.getContext("webgl")) {
    throw new Error("it needs WebGL; turn on graphics acceleration in the browser's settings");
  }
  await loadScript("pose/pose.js");
  const pose = new Pose({ locateFile: name => `pose/${name}` });
  /** @type {PoseResults} */
  let latest = {};
  // On the processor it gives the same results on every computer, with or without a GPU.
  pose.setOptions({ modelComplexity: LITE_MODEL, smoothLandmarks: false, useCpuInference: true });
  pose.onResults(results => { latest = results; });
  await pose.initialize();
  const image = document.createElement("canvas");
  const pen = /** @type {CanvasRenderingContext2D} */ (image.getContext("2d"));
  return {
    forget: () => pose.reset(),
    /**
     * @param {CanvasImageSource} picture
     * @param {number} width
     * @param {number} height
     */
    async find(picture, width, height) {
      const scale = Math.min(LONGEST_SIDE / Math.max(width, height), 1);
      image.width = Math.round(width * scale);
      image.height = Math.round(height * scale);
      pen.drawImage(picture, 0, 0, image.width, image.height);
      latest = {};
      await pose.send({ image });
      return toLandmarks(latest, width / height);
    },
  };
}
