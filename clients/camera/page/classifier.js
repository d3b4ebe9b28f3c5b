// The taught classifier: a softmax regression on a posture, and on where its hands are.
import { CHEST, JOINTS, distance, mirrored } from "./posture.js";

// The decay keeps a few seconds of examples from making it sure of itself.
const WEIGHT_DECAY = 0.003;
const ROUNDS = 200;
// A mirror image counts a little for its action, so the other hand works too, unless another action
// was taught with that hand.
const MIRROR_WEIGHT = 0.1;
const FOLDS = 3;
const CONFUSING_SHARE = 0.2;

/** @typedef {{ input: number[], label: number, weight: number }} Sample */

/** @param {Posture} posture */
function featuresOf(posture) {
  const hands = [posture.leftHand, posture.rightHand];
  const toFace = hands.map(hand => distance(hand, posture.nose));
  const toChest = hands.map(hand => distance(hand, CHEST));
  return [
    ...JOINTS.flatMap(joint => [posture[joint].x, posture[joint].y]),
    ...toFace, ...toChest, Math.min(...toFace), Math.min(...toChest),
    Math.min(hands[0].y, hands[1].y), distance(hands[0], hands[1]),
  ];
}

/**
 * @param {number[]} a
 * @param {number[]} b
 */
function dot(a, b) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/**
 * @param {number[][]} weights a row for each label
 * @param {number[]} input
 */
function predict(weights, input) {
  const logits = weights.map(row => dot(row, input));
  const top = Math.max(...logits);
  const odds = logits.map(logit => Math.exp(logit - top));
  const total = odds.reduce((a, b) => a + b);
  return odds.map(one => one / total);
}

/**
 * Every action weighs the same, however long it was shown. The weights sum to 1.
 * @param {Action[]} actions
 * @returns {Sample[]}
 */
function samplesOf(actions) {
  return actions.flatMap(({ examples }, label) => examples.flatMap(posture => {
    const weight = 1 / (actions.length * examples.length * (1 + MIRROR_WEIGHT));
    return [{ input: featuresOf(posture), label, weight },
      { input: featuresOf(mirrored(posture)), label, weight: weight * MIRROR_WEIGHT }];
  }));
}

/**
 * @param {number[][]} weights
 * @param {Sample[]} samples
 */
function gradientAt(weights, samples) {
  const gradient = weights.map(row => row.map(w => WEIGHT_DECAY * w));
  for (const { input, label, weight } of samples) {
    predict(weights, input).forEach((p, k) => {
      const error = weight * (p - Number(k === label));
      for (let i = 0; i < input.length; i++) gradient[k][i] += error * input[i];
    });
  }
  return gradient;
}

/**
 * Nesterov's descent. The loss curves by at most half the inputs' mean square length.
 * @param {Sample[]} samples
 * @param {number} count of labels
 */
function fit(samples, count) {
  const square = samples.reduce((sum, s) => sum + s.weight * dot(s.input, s.input), 0);
  const step = 1 / (square / 2 + WEIGHT_DECAY);
  let weights = Array.from({ length: count }, () => samples[0].input.map(() => 0));
  let ahead = weights;
  for (let round = 0; round < ROUNDS; round++) {
    const before = weights;
    const gradient = gradientAt(ahead, samples);
    const momentum = round / (round + 3);
    weights = ahead.map((row, k) => row.map((w, i) => w - step * gradient[k][i]));
    ahead = weights.map((row, k) => row.map((w, i) => w + momentum * (w - before[k][i])));
  }
  return weights;
}

/**
 * @param {Action[]} actions each with an example
 * @returns {Classifier}
 */
export function train(actions) {
  const samples = samplesOf(actions);
  const centre = samples[0].input.map((_, i) => (
    samples.reduce((sum, s) => sum + s.weight * s.input[i], 0)));
  /** @param {number[]} features */
  const toInput = features => [1, ...features.map((value, i) => value - centre[i])];
  const weights = fit(samples.map(s => ({ ...s, input: toInput(s.input) })), actions.length);
  return {
    labels: actions.map(action => action.name),
    classify: posture => predict(weights, toInput(featuresOf(posture))),
  };
}

/**
 * The pairs of actions that it mixes up, worst first. Neighbouring frames are nearly equal, so a
 * whole third of each recording is held out at a time. `share` is the mean probability that the
 * examples of `shown` give to `takenFor`.
 * @param {Action[]} actions each with at least three examples
 */
export function confusions(actions) {
  const shares = actions.map(() => actions.map(() => 0));
  for (let fold = 0; fold < FOLDS; fold++) {
    /** @type {(posture: Posture, index: number, all: Posture[]) => boolean} */
    const isHeldOut = (_, index, all) => Math.floor(index * FOLDS / all.length) === fold;
    const { classify } = train(actions.map(({ name, examples }) => (
      { name, examples: examples.filter((...example) => !isHeldOut(...example)) })));
    actions.forEach(({ examples }, a) => {
      for (const posture of examples.filter(isHeldOut)) {
        classify(posture).forEach((p, b) => { shares[a][b] += p / examples.length; });
      }
    });
  }
  const pairs = actions.flatMap((_, a) => actions.slice(0, a).map((_, b) => {
    const [from, to] = shares[a][b] >= shares[b][a] ? [a, b] : [b, a];
    return { shown: actions[from].name, takenFor: actions[to].name, share: shares[from][to] };
  }));
  return pairs.filter(pair => pair.share >= CONFUSING_SHARE).sort((a, b) => b.share - a.share);
}
