// Stands in for the pose package in tests of the camera page. It ignores the picture, and gives the
// landmarks of a simulated person who holds the pose that `window.simulated` names, or of nobody if
// that is null.

// Elbow, wrist and hand of the left arm, in shoulder widths from between the shoulders.
const ARMS = {
  down: [[0.66, 0.8], [0.7, 1.5], [0.68, 1.72]],
  up: [[1.15, -0.2], [1.2, -0.9], [1.2, -1.15]],
  chest: [[0.75, 0.8], [0.15, 0.5], [-0.05, 0.38]],
};
const POSES = {
  "idle": ["down", "down"],
  "left hand up": ["up", "down"],
  "right hand up": ["down", "up"],
  "both hands up": ["up", "up"],
  "hand on chest": ["down", "chest"],
};
const SHOULDER_WIDTH = 0.26; // of the picture's height
const JITTER = 0.03;

window.simulated = "idle";

window.Pose = class {
  setOptions() {}
  async initialize() { this.seed = 1; }
  onResults(listener) { this.listener = listener; }

  jitter() {
    this.seed = this.seed * 16807 % 2147483647;
    return JITTER * (this.seed / 2147483647 - 0.5);
  }

  async send({ image }) {
    if (!window.simulated) return this.listener({});
    const points = { 0: [0, -0.6] };
    POSES[window.simulated].forEach((arm, side) => {
      const [elbow, wrist, hand] = ARMS[arm];
      const joints = { 7: [0.26, -0.62], 11: [0.5, 0], 13: elbow, 15: wrist, 19: hand,
        23: [0.32, 1.55], 25: [0.3, 2.7], 27: [0.3, 3.8] };
      for (const [index, [x, y]] of Object.entries(joints)) {
        points[Number(index) + side] = [side ? -x : x, y];
      }
    });
    const poseLandmarks = [];
    for (const [index, [across, down]] of Object.entries(points)) {
      const x = 0.5 + (across + this.jitter()) * SHOULDER_WIDTH * image.height / image.width;
      const y = 0.44 + (down + this.jitter()) * SHOULDER_WIDTH;
      poseLandmarks[index] = { x, y, visibility: y < 1 ? 1 : 0 };
    }
    return this.listener({ poseLandmarks });
  }
};
