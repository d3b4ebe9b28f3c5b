// The lesson that is open, and its classifier. The browser keeps it between visits.
import { confusions, train } from "./classifier.js";
import {
  MOST_ACTIONS, lessonFault, lessonFromText, lessonToText, newLesson, taughtActions,
} from "./lesson.js";

const USUAL_NAMES = ["idle", "drink", "phone call", "stretch"];

export const store = {
  lesson: newLesson(USUAL_NAMES),
  /** @type {Classifier | null} null while the lesson has a fault */
  classifier: null,
  /** @type {ReturnType<typeof confusions>} */
  confusions: [],
  /** @type {FixedModel | null} the daemon's own model, if it takes no recipe from the page */
  fixedModel: null,
};

const key = () => store.fixedModel ? `lesson for ${store.fixedModel.labels}` : "lesson";

export function keepLesson() {
  try {
    localStorage.setItem(key(), lessonToText(store.lesson));
  } catch (error) {
    // Without storage it lasts until the page is closed, and "Save" still works.
  }
}

/** Call it when the actions have changed. */
export function retrain() {
  const taught = lessonFault(store.lesson) ? null : taughtActions(store.lesson);
  store.classifier = taught && train(taught);
  store.confusions = taught ? confusions(taught) : [];
}

/**
 * Opens the lesson that was kept for this kind of daemon, or a new one.
 * @param {FixedModel | null} model
 */
export function openLesson(model) {
  store.fixedModel = model;
  try {
    store.lesson = lessonFromText(localStorage.getItem(key()) || "");
  } catch (error) {
    const names = model ? [model.background || model.labels[0], ...model.labels] : USUAL_NAMES;
    store.lesson = newLesson(Array.from(new Set(names)).slice(0, MOST_ACTIONS));
  }
  retrain();
}
