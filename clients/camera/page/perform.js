// The stage in which a person performs a task. Frames go to the daemon, and its answers are shown.
import { byId, chip, fill, note, notice, percent, typed } from "./dom.js";
import { listen, send } from "./link.js";
import { distinctMistakes, isBegun, showPlan } from "./plan.js";
import { resampler } from "./resampler.js";
import { isFile, play, seconds as sourceSeconds, video } from "./source.js";
import { drawTimeline, withRawChoice } from "./timeline.js";

/**
 * @typedef {object} Run
 * @property {Task} task
 * @property {"starting" | "live" | "ending" | "over" | "stopped"} stage
 * @property {number} began when it went live, in seconds by performance.now()
 * @property {ReturnType<typeof resampler>} resample
 * @property {Plan} plan
 * @property {Prediction | null} prediction
 * @property {Span[]} raw
 */

// People move on as soon as the cue does, and a brief action counts for little.
const HOLD_SECONDS = 2;

/** @type {Run | null} */
let run = null;
let fps = 0;

/** @param {number} seconds */
const lasting = seconds => seconds < 90 ? `${seconds.toFixed(0)} s`
  : `${(seconds / 60).toFixed(0)} min`;

/**
 * @param {Prediction} p
 * @param {string[]} labels
 */
function showForecast({ current, next, finish }, labels) {
  fill("now", ...(current.label ? [chip(current.label, labels), note(percent(current.p))] : []));
  if (next.label && next.when && next.p >= next.end) {
    const [earliest, , latest] = next.when;
    fill("next", chip(next.label, labels),
      note(`${percent(next.p)}, in ${earliest.toFixed(0)} to ${latest.toFixed(0)} s`));
  } else {
    fill("next", note("nothing more"));
  }
  const left = finish.when;
  fill("left", ...(left ? [lasting(left[1]), note(`(${lasting(left[0])} to ${lasting(left[2])})`)]
    : [note("not begun")]));
  typed("progress", HTMLProgressElement).value = finish.progress;
}

function show() {
  if (!run) return;
  const { stage, plan, prediction, raw, task } = run;
  const live = stage === "live";
  byId("finish").hidden = byId("correct-hint").hidden = !live;
  byId("forecast").hidden = !live || !prediction;
  byId("again").classList.toggle("primary", !live);
  showPlan(plan, live);
  if (prediction) showForecast(prediction, task.classifier.labels);
  drawTimeline(prediction, raw, task.classifier.labels, live);
}

/** @param {Task} task */
export function startPerformance(task) {
  const plan = { goal: null, steps: [], mistakes: [] };
  const sent = send({ op: "start", labels: task.classifier.labels, recipe: task.recipe });
  const stage = sent ? "starting" : "stopped";
  run = { task, stage, plan, began: 0, resample: () => [], prediction: null, raw: [] };
  notice("task", null);
  if (isFile()) {
    video.pause();
    video.currentTime = 0;
  }
  show();
}

/** The last episode then brings the final checklist. */
export function endPerformance() {
  if (!run || (run.stage !== "live" && run.stage !== "starting")) return;
  send({ op: "end" });
  run.stage = run.stage === "live" ? "ending" : "stopped";
  show();
}

export const performedClassifier = () => run && run.task.classifier;
export const isPerforming = () => Boolean(run && run.stage === "live");

/**
 * @param {number[]} probs
 * @param {import("./watcher.js").Sight} sight
 */
export function performFrom(probs, sight) {
  if (!run || run.stage !== "live" || sight.taken < run.began) return;
  for (const frame of run.resample(sight.seconds, probs)) send({ op: "frame", probs: frame });
  if (sight.last) endPerformance();
}

export function performanceCue() {
  if (!run || run.stage === "starting") return "Starting…";
  if (run.stage === "stopped") return "Stopped. Press “Start again”.";
  if (run.stage === "ending") return "Finishing…";
  const { steps, mistakes } = run.plan;
  if (run.stage === "over") {
    const count = distinctMistakes(mistakes).length;
    if (!count && !steps.some(isBegun)) return "Finished. No step was seen.";
    return `Finished, with ${count || "no"} ${count === 1 ? "mistake" : "mistakes"}.`;
  }
  const current = steps.find(step => step.state === "current");
  const held = current && run.prediction && (run.prediction.frame - (current.start || 0)) / fps;
  if (current && (held || 0) < HOLD_SECONDS) return `${current.text}: keep going…`;
  const due = steps.filter(step => step.state === "ready").map(step => step.text);
  if (due.length) return `${steps.some(isBegun) ? "To do" : "First"}: ${due.join(", or ")}`;
  return steps.length ? "Rest for a few seconds to finish." : "Go ahead.";
}

/**
 * An episode in which no step was begun is only the wait before the task.
 * @param {Run} going
 * @param {Episode} episode
 */
function takeEpisode(going, episode) {
  if (episode.reason === "finished" && !episode.steps.some(isBegun)) return;
  if (!episode.empty) going.plan = episode;
  if (episode.reason === "finished") endPerformance();
  going.stage = "over";
}

/** @param {ServerMessages["published"]} message */
function takePublished({ prediction, plan, episode, error }) {
  if (!run || (run.stage !== "live" && run.stage !== "ending")) return;
  if (error && error.code !== "unknown_stream") {
    notice("task", `The daemon says: ${error.message}.`);
  }
  // If the daemon has refused every frame, no episode will come.
  if (error && run.stage === "ending" && !run.prediction) run.stage = "stopped";
  if (plan && run.stage === "live") run.plan = plan;
  if (episode) takeEpisode(run, episode);
  if (prediction) {
    run.prediction = prediction;
    run.raw = withRawChoice(run.raw, prediction);
  }
  show();
}

function stop() {
  if (run && run.stage !== "over") run.stage = "stopped";
  show();
}

/** @param {Event} click */
function correct({ target }) {
  const button = target instanceof Element && target.closest("button");
  if (!button) return;
  notice("task", null);
  send({ op: "tell", tell: { [String(button.dataset.tell)]: button.dataset.step } });
}

export function setUpPerformance() {
  listen("state", state => {
    fps = state.fps;
    if (run && run.stage !== "live" && !state.daemon) stop();
  });
  listen("started", () => {
    if (!run || run.stage !== "starting") return;
    run.stage = "live";
    run.began = performance.now() / 1000;
    run.resample = resampler(fps, sourceSeconds());
    // Without a first frame of background, the daemon may take it that the stream has joined late,
    // and count the first steps as done.
    send({ op: "frame", probs: run.task.classifier.labels.map((_, i) => Number(i === 0)) });
    if (isFile()) play();
    show();
  });
  listen("published", takePublished);
  listen("closed", stop);
  listen("stopped", ({ message }) => {
    notice("task", `Stopped: ${message}.`);
    stop();
  });
  byId("checklist").onclick = correct;
  byId("finish").onclick = endPerformance;
  byId("again").onclick = () => run && startPerformance(run.task);
  window.onresize = show;
}
