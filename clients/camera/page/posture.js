// Landmarks with the person's position and size taken out. x grows to their left, and y downwards.

/** @type {Posture} upright with the arms down; it stands in for a joint that is out of view */
const AT_REST = {
  nose: { x: 0, y: -0.6 },
  leftEar: { x: 0.22, y: -0.65 }, rightEar: { x: -0.22, y: -0.65 },
  leftShoulder: { x: 0.5, y: 0 }, rightShoulder: { x: -0.5, y: 0 },
  leftElbow: { x: 0.62, y: 0.8 }, rightElbow: { x: -0.62, y: 0.8 },
  leftWrist: { x: 0.62, y: 1.5 }, rightWrist: { x: -0.62, y: 1.5 },
  leftHand: { x: 0.6, y: 1.75 }, rightHand: { x: -0.6, y: 1.75 },
  leftHip: { x: 0.3, y: 1.55 }, rightHip: { x: -0.3, y: 1.55 },
  leftKnee: { x: 0.3, y: 2.7 }, rightKnee: { x: -0.3, y: 2.7 },
  leftAnkle: { x: 0.3, y: 3.8 }, rightAnkle: { x: -0.3, y: 3.8 },
};
export const JOINTS = /** @type {JointName[]} */ (Object.keys(AT_REST));
export const CHEST = { x: 0, y: 0.35 };
/** From this visibility on, a landmark is taken as it is. */
export const VISIBLE = 0.5;
// Seen from the side, the shoulders have no width. This many necks are a little under their width.
const NECKS_IN_A_WIDTH = 1.3;

/**
 * @param {Point} a
 * @param {Point} b
 */
export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** @param {(joint: JointName, index: number) => Point} place */
export function makePosture(place) {
  return /** @type {Posture} */ (Object.fromEntries(JOINTS.map((j, i) => [j, place(j, i)])));
}

/** @param {Landmarks} landmarks */
export function postureOf(landmarks) {
  const { leftShoulder: left, rightShoulder: right, nose } = landmarks;
  const origin = { x: (left.x + right.x) / 2, y: (left.y + right.y) / 2 };
  const size = Math.max(distance(left, right), NECKS_IN_A_WIDTH * distance(nose, origin)) || 1;
  return makePosture(joint => {
    const { x, y, visibility } = landmarks[joint];
    const seen = Math.min(visibility / VISIBLE, 1);
    return {
      x: seen * (x - origin.x) / size + (1 - seen) * AT_REST[joint].x,
      y: seen * (y - origin.y) / size + (1 - seen) * AT_REST[joint].y,
    };
  });
}

/**
 * The same posture, done with the other side of the body.
 * @param {Posture} posture
 */
export function mirrored(posture) {
  return makePosture(joint => {
    const twin = joint.replace(/left|right/, side => side === "left" ? "right" : "left");
    const { x, y } = posture[/** @type {JointName} */ (twin)];
    return { x: -x, y };
  });
}
