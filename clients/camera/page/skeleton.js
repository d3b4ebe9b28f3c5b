// Draws the landmarks over the picture.
import { typed } from "./dom.js";
import { VISIBLE, distance } from "./posture.js";

/** @type {JointName[][]} */
const LIMBS = [
  ["leftHand", "leftWrist", "leftElbow", "leftShoulder", "rightShoulder", "rightElbow",
    "rightWrist", "rightHand"],
  ["leftShoulder", "leftHip", "leftKnee", "leftAnkle"],
  ["rightShoulder", "rightHip", "rightKnee", "rightAnkle"],
  ["leftHip", "rightHip"],
];
const HEIGHT = 720;
// In units of the picture's height.
const LINE = 0.011;
const OUTLINE = 0.018;
const HEAD_RADIUS_IN_EAR_SPANS = 0.65;

const canvas = typed("skeleton", HTMLCanvasElement);
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/** @param {Landmarks} landmarks */
function trace(landmarks) {
  for (const limb of LIMBS) {
    for (let i = 1; i < limb.length; i++) {
      const [from, to] = [landmarks[limb[i - 1]], landmarks[limb[i]]];
      if (Math.min(from.visibility, to.visibility) < VISIBLE) continue;
      pen.moveTo(from.x, from.y);
      pen.lineTo(to.x, to.y);
    }
  }
  const { leftEar, rightEar, nose } = landmarks;
  const head = { x: (leftEar.x + rightEar.x) / 2, y: (leftEar.y + rightEar.y) / 2 };
  const radius = Math.max(HEAD_RADIUS_IN_EAR_SPANS * distance(leftEar, rightEar),
    distance(head, nose));
  pen.moveTo(head.x + radius, head.y);
  pen.arc(head.x, head.y, radius, 0, 2 * Math.PI);
}

/**
 * @param {Landmarks | null} landmarks
 * @param {number} aspect the picture's width over its height
 * @param {string} colour
 */
export function drawSkeleton(landmarks, aspect, colour) {
  canvas.width = Math.round(HEIGHT * aspect);
  canvas.height = HEIGHT;
  if (!landmarks) return;
  pen.scale(HEIGHT, HEIGHT);
  pen.lineCap = "round";
  trace(landmarks);
  pen.strokeStyle = "#14171c";
  pen.lineWidth = OUTLINE;
  pen.stroke();
  pen.strokeStyle = colour;
  pen.lineWidth = LINE;
  pen.stroke();
}
