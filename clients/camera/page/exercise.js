// The ready-made exercise. Rules on the posture stand in for a taught classifier.
import { CHEST, distance } from "./posture.js";

// All in shoulder widths. A hand is raised from the height of the chin.
const RAISED_HEIGHT = 0.3;
const CHEST_RADIUS = 0.55;
const SOFTNESS = 0.07;
// The rules can be wrong, so no action is ever ruled out.
const DOUBT = 0.05;

/** @param {number} margin by which a rule holds */
const chance = margin => 1 / (1 + Math.exp(-margin / SOFTNESS));

/** @param {Posture} posture */
function classify({ leftHand, rightHand }) {
  const left = chance(-leftHand.y - RAISED_HEIGHT);
  const right = chance(-rightHand.y - RAISED_HEIGHT);
  const onChest = chance(
    CHEST_RADIUS - Math.min(distance(leftHand, CHEST), distance(rightHand, CHEST)));
  const neither = (1 - left) * (1 - right);
  const probs = [neither * (1 - onChest), right * (1 - left), left * (1 - right), left * right,
    neither * onChest];
  return probs.map(p => (1 - DOUBT) * p + DOUBT / probs.length);
}

/** @type {Task} */
export const EXERCISE = {
  classifier: {
    labels: ["idle", "right hand up", "left hand up", "both hands up", "hand on chest"],
    classify,
  },
  recipe: [
    "# Warm-up",
    "1. Raise your right hand `right hand up` (about 3 s)",
    "2. Raise your left hand `left hand up` (about 3 s)",
    "3. Raise both hands `both hands up` (about 3 s)",
    "4. Put a hand on your chest `hand on chest` (about 3 s)",
  ].join("\n"),
};
