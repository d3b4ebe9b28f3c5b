// Building blocks. A user's words only ever become text nodes.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function typed(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return found;
}

/** @param {string} id */
export const byId = id => typed(id, HTMLElement);

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * Replaces the children only if they differ, so that selecting and clicking keep working.
 * @param {string} id
 * @param {(Node | string)[]} children
 */
export function fill(id, ...children) {
  const parent = byId(id);
  const fresh = /** @type {HTMLElement} */ (parent.cloneNode(false));
  fresh.append(...children);
  if (!fresh.isEqualNode(parent)) parent.replaceChildren(...Array.from(fresh.childNodes));
}

/** @type {Map<string, string>} */
const notices = new Map();

/**
 * Shows what is wrong at the top of the page, one line for each topic.
 * @param {string} topic
 * @param {string | null} words null once it is mended
 */
export function notice(topic, words) {
  if (words) notices.set(topic, words);
  else notices.delete(topic);
  fill("notices", ...Array.from(notices.values(), line => element("li", "", line)));
}

// All are light enough for dark text. The first is the background's.
const PALETTE = ["#c9ced6", "#7fb8f0", "#f7b267", "#8fd694", "#f49ac2", "#f5e663", "#b79cf0",
  "#6fdcdc", "#f2847c", "#c9b08a", "#c3e36b", "#e36fdd"];

/**
 * @param {string} label
 * @param {string[]} labels
 */
export const colourOf = (label, labels) => PALETTE[labels.indexOf(label)] || PALETTE[0];

/**
 * @param {string} label
 * @param {string[]} labels
 */
export function chip(label, labels) {
  const made = element("span", "chip", label);
  made.style.background = colourOf(label, labels);
  return made;
}

/** @param {string} words */
export const note = words => element("span", "muted", ` ${words}`);
/** @param {number} p */
export const percent = p => `${Math.round(100 * p)}%`;
/** @param {unknown} error */
export const messageOf = error => error instanceof Error ? error.message : String(error);
