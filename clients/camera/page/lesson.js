// What a person has taught: the actions with their examples, and the recipe. It is saved as JSON.
import { JOINTS, makePosture } from "./posture.js";

const FORMAT = 1;
export const MOST_ACTIONS = 12;
export const FEWEST_EXAMPLES = 5;
export const MOST_EXAMPLES = 60;
export const LONGEST_NAME = 40;
// In shoulder widths. No joint is this far away.
const FARTHEST = 1000;

/**
 * @param {string[]} names
 * @returns {Lesson}
 */
export function newLesson(names) {
  return { actions: names.map(name => ({ name, examples: [] })), recipe: null };
}

/** @param {Lesson} lesson */
export const taughtActions = lesson => lesson.actions.filter(action => action.examples.length);

/**
 * Names are compared as recipes compare them.
 * @param {string} name
 */
const bare = name => name.toLowerCase().replace(/[\s_-]/g, "");

/**
 * What is wrong with an action's name, or null.
 * @param {Action} action
 * @param {Action[]} all
 */
export function nameFault(action, all) {
  if (!bare(action.name)) return "Give every action a name.";
  if (/[`()]/.test(action.name)) return `Leave ( ) and \` out of “${action.name}”.`;
  const twin = all.some(other => other !== action && bare(other.name) === bare(action.name));
  return twin ? `Two actions are named “${action.name}”. Rename one.` : null;
}

/**
 * What must be done before it can be performed, or null.
 * @param {Lesson} lesson
 */
export function lessonFault(lesson) {
  const taught = taughtActions(lesson);
  if (taught[0] !== lesson.actions[0] || taught.length < 2) {
    return `Show “${lesson.actions[0].name}” and at least one other action.`;
  }
  return taught.map(action => nameFault(action, taught)).find(Boolean) || null;
}

/**
 * A name with more than letters, digits and spaces might be read as Markdown, so it is quoted.
 * @param {Lesson} lesson
 */
export function recipeOf(lesson) {
  if (lesson.recipe !== null) return lesson.recipe;
  const steps = taughtActions(lesson).slice(1).map(({ name }, i) => (
    `${i + 1}. ${/^[\p{L}\p{N} ]+$/u.test(name) ? name : `\`${name}\``} (about 3 s)\n`));
  return `# My task\n\n${steps.join("")}`;
}

/**
 * At most MOST_EXAMPLES, evenly spread, so that training takes a bounded time.
 * @template T
 * @param {T[]} examples
 */
export function thinned(examples) {
  const count = Math.min(examples.length, MOST_EXAMPLES);
  return Array.from({ length: count }, (_, i) => examples[Math.floor(i * examples.length / count)]);
}

/** @param {Lesson} lesson */
export function lessonToText({ actions, recipe }) {
  /** @param {Posture} posture */
  const toRow = posture => JOINTS.flatMap(joint => [posture[joint].x, posture[joint].y])
    .map(value => Number(value.toFixed(3)));
  const stored = actions.map(({ name, examples }) => ({ name, examples: examples.map(toRow) }));
  return `${JSON.stringify({ gepd_camera_format: FORMAT, recipe, actions: stored })}\n`;
}

/**
 * @param {any} stored
 * @param {number} index
 * @returns {Action}
 */
function readAction(stored, index) {
  /** @param {unknown} row */
  const isRow = row => Array.isArray(row) && row.length === 2 * JOINTS.length &&
    row.every(value => typeof value === "number" && Math.abs(value) < FARTHEST);
  /** @type {number[][]} */
  const rows = stored && stored.examples;
  if (!Array.isArray(rows) || !rows.every(isRow) || typeof stored.name !== "string" ||
      (rows.length > 0 && rows.length < FEWEST_EXAMPLES)) {
    throw new Error(`its action ${index + 1} is damaged; teach again, or load another file`);
  }
  const examples = thinned(rows).map(row => (
    makePosture((_, i) => ({ x: row[2 * i], y: row[2 * i + 1] }))));
  return { name: stored.name.trim(), examples };
}

/**
 * Throws an Error that says what is wrong.
 * @param {string} text
 * @returns {Lesson}
 */
export function lessonFromText(text) {
  const foreign = "it is not a whole file that this page has saved; choose one from “Save”";
  let stored;
  try {
    stored = JSON.parse(text) || {};
  } catch (error) {
    throw new Error(foreign);
  }
  const { gepd_camera_format: format, actions, recipe } = stored;
  if (format > FORMAT) throw new Error(`it has format ${format}; upgrade gepd`);
  if (format !== FORMAT || !Array.isArray(actions) || !actions.length ||
      actions.length > MOST_ACTIONS || (recipe !== null && typeof recipe !== "string")) {
    throw new Error(foreign);
  }
  return { actions: actions.map(readAction), recipe };
}
