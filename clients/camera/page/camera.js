// The page's entry: it connects the pictures, the server and the stages.
import { byId, chip, colourOf, fill, note, notice, typed } from "./dom.js";
import { EXERCISE } from "./exercise.js";
import { recipeOf } from "./lesson.js";
import { connect, listen } from "./link.js";
import {
  endPerformance, isPerforming, performFrom, performanceCue, performedClassifier, setUpPerformance,
  startPerformance,
} from "./perform.js";
import { postureOf } from "./posture.js";
import { setUpRecipe, showRecipe } from "./recipe.js";
import { drawSkeleton } from "./skeleton.js";
import { hasPicture, useCamera, useFile, video } from "./source.js";
import { openLesson, store } from "./store.js";
import {
  cancelRecording, isRecording, loadLesson, setUpTeaching, showTeaching, teachFrom, teachingCue,
} from "./teach.js";
import { startWatching, watcher } from "./watcher.js";

const CUE_MILLISECONDS = 100;
// The pose model loses a person for a frame now and then, which is not worth a message.
const ABSENT_SECONDS = 0.7;
const PANELS = { exercise: "perform", teach: "teach", recipe: "recipe", perform: "perform" };

/** @typedef {"welcome" | keyof PANELS} Stage */
/** @type {Stage} */
let stage = "welcome";

const isPerformanceStage = () => stage === "exercise" || stage === "perform";

/** @param {Stage} next */
function enter(next) {
  endPerformance();
  cancelRecording();
  notice("task", null);
  stage = next;
  document.body.dataset.panel = next === "welcome" ? next : PANELS[next];
  byId("exercise-hint").hidden = next !== "exercise";
  if (next === "recipe") showRecipe();
  if (next === "exercise") startPerformance(EXERCISE);
  if (next === "perform" && store.classifier) {
    startPerformance({ classifier: store.classifier, recipe: recipeOf(store.lesson) });
  }
  showCue();
  window.scrollTo(0, 0);
}

/** What keeps the page from seeing a person, or null. */
function obstacle() {
  if (watcher.model === "loading") return "Loading the pose model…";
  if (watcher.model !== "ready") return "There is no pose model.";
  if (!hasPicture()) return "Allow the camera, or open a video file.";
  const absent = watcher.looked - watcher.sawSomeone > ABSENT_SECONDS;
  return absent ? "Nobody is in view. Try sitting back." : null;
}

function showCue() {
  const performing = isPerformanceStage();
  const wanted = performing ? performanceCue() : teachingCue();
  const trouble = performing && !isPerforming() ? null : obstacle();
  const hints = {
    welcome: "Ready. Choose how to begin.",
    teach: store.classifier ? "Ready. Try your actions out." : "Ready. Show each action.",
    recipe: "Ready. Check the order, and perform it.",
  };
  fill("cue", trouble || wanted || hints[/** @type {keyof hints} */ (stage)]);
  byId("cue").className = trouble ? "trouble" : (wanted ? "asking" : "");
  for (const button of Array.from(document.querySelectorAll("button"))) {
    const { stage: target } = button.dataset;
    if (!target) continue;
    button.setAttribute("aria-current", String(target === stage));
    if (target === "exercise") button.disabled = Boolean(store.fixedModel);
    else if (target !== "teach" && !button.id) button.disabled = !store.classifier;
  }
}

/**
 * With nobody in view, the frame is of the background.
 * @param {import("./watcher.js").Sight} sight
 */
function useSight(sight) {
  const { landmarks, taken } = sight;
  const posture = landmarks && postureOf(landmarks);
  teachFrom(posture, taken);
  const own = stage === "welcome" || isRecording() ? null : store.classifier;
  const classifier = isPerformanceStage() ? performedClassifier() : own;
  const rate = note(`${Math.round(1 / watcher.period)} fps`);
  let colour = "#ffffff";
  if (classifier) {
    const { labels } = classifier;
    const probs = posture ? classifier.classify(posture) : labels.map((_, i) => Number(i === 0));
    const choice = labels[probs.indexOf(Math.max(...probs))];
    performFrom(probs, sight);
    colour = colourOf(choice, labels);
    fill("sees", "It sees ", posture ? chip(choice, labels) : "nobody", ".");
  } else {
    fill("sees");
  }
  fill("rate", rate);
  drawSkeleton(landmarks, video.videoWidth / video.videoHeight, colour);
}

/** @param {ServerMessages["state"]} state */
function takeState({ daemon, endpoint, fixed_model: fixedModel, pose_advice: poseAdvice }) {
  notice("server", daemon ? null : `The daemon is away: none answers at ${endpoint}. Waiting…`);
  notice("pose", poseAdvice);
  if (!poseAdvice) startWatching(useSight, isRecording);
  if (daemon && JSON.stringify(fixedModel) !== JSON.stringify(store.fixedModel)) {
    openLesson(fixedModel);
    byId("fixed-hint").hidden = !fixedModel;
    enter("welcome");
  }
  if (stage === "recipe") showRecipe();
}

/**
 * @param {string} id of a button, and with "-file" of its hidden input
 * @param {(file: File) => void} use
 */
function chooseFileWith(id, use) {
  const input = typed(`${id}-file`, HTMLInputElement);
  byId(id).onclick = () => input.click();
  input.onchange = () => {
    if (input.files && input.files[0]) use(input.files[0]);
    input.value = "";
  };
}

for (const button of Array.from(document.querySelectorAll("button"))) {
  const target = /** @type {Stage | undefined} */ (button.dataset.stage);
  if (target) button.onclick = () => enter(target);
}
chooseFileWith("open-video", file => {
  useFile(file);
  if (isPerformanceStage()) enter(stage);
});
chooseFileWith("load", loadLesson);
byId("use-camera").onclick = useCamera;
video.onemptied = () => {
  drawSkeleton(null, 1, "");
  fill("rate");
};
const hideVideo = typed("hide-video", HTMLInputElement);
hideVideo.onchange = () => byId("picture").classList.toggle("bare", hideVideo.checked);

setUpTeaching();
setUpRecipe();
setUpPerformance();
openLesson(null);
showTeaching();
listen("state", takeState);
listen("error", ({ message }) => notice("task", `gep camera says: ${message}.`));
listen("closed", ({ reason }) => notice("server", reason ? `gep camera says: ${reason}.`
  : "gep camera does not answer, so the daemon is away. Start it again; this page will wait."));
setInterval(showCue, CUE_MILLISECONDS);
connect();
useCamera();
