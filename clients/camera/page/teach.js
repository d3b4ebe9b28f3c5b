// The stage in which a person names actions and shows them.
import { byId, chip, element, fill, messageOf, notice, percent, typed } from "./dom.js";
import {
  LONGEST_NAME, MOST_ACTIONS, lessonFault, lessonFromText, lessonToText, nameFault,
} from "./lesson.js";
import { beginRecording, record, recordingCue } from "./recorder.js";
import { hasPicture, isFile, play, video } from "./source.js";
import { keepLesson, retrain, store } from "./store.js";

const LARGEST_FILE = 10e6;

/** @type {import("./recorder.js").Recording | null} */
let recording = null;

const now = () => performance.now() / 1000;

/**
 * The input's number, put right if it is out of its range.
 * @param {string} id
 */
function secondsIn(id) {
  const input = typed(id, HTMLInputElement);
  const asked = Number(input.value || input.defaultValue);
  input.value = String(Math.min(Math.max(asked, Number(input.min)), Number(input.max)));
  return Number(input.value);
}

function showVerdict() {
  const { classifier, confusions, lesson } = store;
  typed("to-recipe", HTMLButtonElement).disabled = !classifier || Boolean(recording);
  if (!classifier) {
    fill("verdict", element("li", "muted", lessonFault(lesson) || ""));
  } else if (!confusions.length) {
    fill("verdict",
      element("li", "good", `✓ It tells all ${classifier.labels.length} actions apart.`));
  } else {
    fill("verdict", ...confusions.map(({ shown, takenFor, share }) => element("li", "",
      "⚠ It confuses ", chip(shown, classifier.labels), " with ", chip(takenFor, classifier.labels),
      ` (${percent(share)}).`)),
    element("li", "muted", "Show them again, in postures that differ more."));
  }
}

function actionsChanged() {
  retrain();
  keepLesson();
  showTeaching();
}

/** @param {Action[]} actions */
function show(actions) {
  const fault = actions.map(action => nameFault(action, store.lesson.actions)).find(Boolean) ||
    (hasPicture() ? null : "There is no picture. Use the camera, or open a video file.");
  notice("task", fault);
  if (fault) return;
  // A file needs no time to get ready. It plays on from where it stands.
  recording = beginRecording(actions, isFile() ? 0 : secondsIn("wait"), secondsIn("length"), now());
  if (isFile()) play();
  showTeaching();
  byId("cue").scrollIntoView({ block: "nearest" });
}

/**
 * @param {Action} action
 * @param {number} index
 */
function actionRow(action, index) {
  const taught = action.examples.length > 0;
  const name = element("input", "");
  name.value = action.name;
  name.maxLength = LONGEST_NAME;
  name.placeholder = "Name the action";
  name.setAttribute("aria-label", `Name of action ${index + 1}`);
  // The rows are not made anew here, since that would swallow a click on the button beside it.
  name.onchange = () => {
    action.name = name.value = name.value.trim();
    retrain();
    keepLesson();
    showVerdict();
  };
  const begin = element("button", "show", taught ? "Show again" : "Show");
  begin.onclick = () => show([action]);
  const remove = element("button", index ? "remove" : "remove unseen", "✕");
  remove.setAttribute("aria-label", `Remove action ${index + 1}`);
  remove.onclick = () => {
    store.lesson.actions.splice(index, 1);
    actionsChanged();
  };
  const mark = recording && recording.queue[0] === action ? element("span", "bad", "●")
    : element("span", taught ? "good" : "muted", taught ? "✓" : "○");
  return element("li", taught ? "taught" : "", mark, name, begin, remove);
}

export function showTeaching() {
  byId("actions").replaceChildren(...store.lesson.actions.map(actionRow));
  typed("teaching", HTMLFieldSetElement).disabled = Boolean(recording);
  typed("add", HTMLButtonElement).disabled = store.lesson.actions.length >= MOST_ACTIONS;
  byId("cancel").hidden = !recording;
  showVerdict();
}

export const isRecording = () => Boolean(recording);
export const teachingCue = () => recording && recordingCue(recording, now());

export function cancelRecording() {
  recording = null;
  showTeaching();
}

/**
 * The end of a video file ends the recording.
 * @param {Posture | null} posture
 * @param {number} taken in seconds, by performance.now()
 */
export function teachFrom(posture, taken) {
  if (!recording) return;
  const { queue, wait, length } = recording;
  if (video.ended) recording.length = 0;
  if (!record(recording, posture, taken)) return;
  retrain();
  keepLesson();
  recording = video.ended ? null : beginRecording(queue.slice(1), wait, length, now());
  showTeaching();
}

function save() {
  const link = element("a", "");
  link.href = URL.createObjectURL(
    new Blob([lessonToText(store.lesson)], { type: "application/json" }));
  link.download = "gepd-camera.json";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href));
}

/**
 * A faulty file changes nothing.
 * @param {File} file
 */
export async function loadLesson(file) {
  try {
    store.lesson = lessonFromText(file.size > LARGEST_FILE ? "" : await file.text());
    notice("task", null);
    actionsChanged();
  } catch (error) {
    notice("task", `${file.name} was not loaded: ${messageOf(error)}.`);
  }
}

export function setUpTeaching() {
  byId("add").onclick = () => {
    store.lesson.actions.push({ name: "", examples: [] });
    showTeaching();
    Array.from(byId("actions").querySelectorAll("input")).slice(-1)[0].focus();
  };
  byId("show-all").onclick = () => show([...store.lesson.actions]);
  byId("cancel").onclick = cancelRecording;
  byId("save").onclick = byId("save-recipe").onclick = save;
}
