// The checklist and the mistakes.
import { element, fill, note } from "./dom.js";

const MARKS = { done: "✓", current: "▶", ready: "○", waiting: "○", skipped: "✕", unneeded: "–" };
const MOST_MISTAKES = 5;

/** @param {Step} step */
export const isBegun = step => step.state === "done" || step.state === "current";

/**
 * @param {Step} step
 * @param {boolean} live whether a click can still correct it
 */
function stepRow(step, live) {
  const look = step.state === "skipped" && step.optional ? "unneeded" : step.state;
  const remarks = {
    done: step.start === null ? "not seen" : "",
    current: "",
    ready: step.optional ? "optional" : "",
    waiting: step.optional ? "optional" : "",
    skipped: "left out",
    unneeded: "not needed",
  };
  const button = element("button", look, element("span", "mark", MARKS[look]),
    element("span", "", element("span", "words", step.text), note(remarks[look])));
  button.dataset.step = step.id;
  button.dataset.tell = isBegun(step) ? "not_done" : "done";
  button.disabled = !live;
  if (live) button.title = isBegun(step) ? "Mark as not done" : "Mark as done";
  return element("li", "", button);
}

/**
 * The daemon lists both steps of a swapped pair, and calls a step out of order while the one before
 * it is missing. One line is enough for each.
 * @param {Mistake[]} mistakes
 */
export function distinctMistakes(mistakes) {
  /** @type {(m: Mistake, other: Mistake) => boolean} */
  const repeats = (m, other) => m.kind === "order" && other.label === m.other && (
    other.kind === "missing" ||
    (other.kind === "order" && other.other === m.label && other.frame < m.frame));
  return mistakes.filter(m => !mistakes.some(other => repeats(m, other)));
}

/**
 * @param {Mistake} mistake
 * @param {Step[]} steps
 */
function mistakeWords(mistake, steps) {
  const step = steps.find(one => one.id === mistake.step);
  const other = steps.find(one => one.label === mistake.other);
  const name = `“${step ? step.text : mistake.label}”`;
  return {
    missing: `${name} was left out.`,
    order: `${name} came before “${other ? other.text : mistake.other}”.`,
    extra: `${name} is not in the recipe at that point.`,
    overtime: `${name} took much longer than planned.`,
  }[mistake.kind];
}

/**
 * @param {Plan} plan
 * @param {boolean} live
 */
export function showPlan({ goal, steps, mistakes }, live) {
  fill("plan-title", goal ? `Checklist: ${goal.replace(/_/g, " ")}` : "Checklist");
  fill("checklist", ...steps.map(step => stepRow(step, live)));
  const rows = distinctMistakes(mistakes).slice(-MOST_MISTAKES).map(mistake => (
    element("li", "bad", mistakeWords(mistake, steps))));
  fill("mistakes", ...(rows.length ? rows : [element("li", "muted", "None.")]));
}
