// The stage in which a person edits the recipe. The server reads it, as the daemon will.
import { byId, chip, element, fill, typed } from "./dom.js";
import { recipeOf } from "./lesson.js";
import { fits, listen, send } from "./link.js";
import { keepLesson, store } from "./store.js";

const TYPING_PAUSE_MILLISECONDS = 300;
const LIST_ITEM = /^\s*(\d+[.)]|[-*+•])/m;

const editor = typed("recipe-text", HTMLTextAreaElement);
const perform = typed("to-perform", HTMLButtonElement);
let latestCheck = 0;
let timer = 0;

/**
 * @param {string} message such as "recipe.md:3:1: ..."
 * @returns {{ line: number, words: string }} the line is 0 if it names none
 */
function located(message) {
  const [place, line] = /^recipe\.md:(?:(\d+):)?(?:\d+:)? */.exec(message) || ["", ""];
  return { line: Number(line || 0), words: message.slice(place.length) };
}

/** @param {number} faulty the line to mark, or 0 */
function showLineNumbers(faulty) {
  const lines = editor.value.split("\n");
  editor.rows = Math.max(lines.length + 1, 8);
  fill("line-numbers", ...lines.map((_, i) => (
    element("div", i + 1 === faulty ? "faulty" : "", String(i + 1)))));
}

/**
 * @param {string} className
 * @param {string} message
 */
function remark(className, message) {
  const { line, words } = located(message);
  const unused = /^the label '(.*)' is unused/.exec(words);
  if (unused) return element("li", className, `No step uses “${unused[1]}”.`);
  return element("li", className, line ? `Line ${line}: ${words}` : words);
}

/**
 * @param {string | null} error
 * @param {string[]} warnings
 */
function showOutcome(error, warnings) {
  showLineNumbers(error ? located(error).line : 0);
  fill("remarks", error ? remark("bad", error) : element("li", "good", "✓ The recipe is fine."),
    ...warnings.map(warning => remark("muted", warning)));
  perform.disabled = Boolean(error);
}

function check() {
  const message = {
    op: "check",
    id: ++latestCheck,
    recipe: editor.value,
    labels: store.classifier && store.classifier.labels,
  };
  if (!LIST_ITEM.test(editor.value)) {
    showOutcome("There are no steps. Write each on a line such as “1. drink”.", []);
  } else if (!fits(message)) {
    showOutcome("The recipe is over 16 KiB. Shorten it.", []);
  } else if (!send(message)) {
    showOutcome("The recipe cannot be checked while gep camera is away.", []);
  }
}

export function showRecipe() {
  const { classifier, fixedModel, lesson } = store;
  byId("editing").hidden = byId("reset-recipe").hidden = Boolean(fixedModel);
  byId("fixed").hidden = !fixedModel;
  perform.disabled = !fixedModel;
  if (fixedModel || !classifier) return;
  editor.value = recipeOf(lesson);
  fill("labels", ...classifier.labels.slice(1).flatMap(name => (
    [chip(name, classifier.labels), " "])));
  showLineNumbers(0);
  check();
}

export function setUpRecipe() {
  editor.oninput = () => {
    store.lesson.recipe = editor.value;
    latestCheck++;
    showLineNumbers(0);
    clearTimeout(timer);
    timer = setTimeout(() => {
      keepLesson();
      check();
    }, TYPING_PAUSE_MILLISECONDS);
  };
  byId("reset-recipe").onclick = () => {
    store.lesson.recipe = null;
    keepLesson();
    showRecipe();
  };
  listen("checked", ({ id, error, warnings }) => {
    if (id === latestCheck) showOutcome(error, warnings);
  });
}
