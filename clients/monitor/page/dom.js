// Building blocks. Names from streams and models only ever become text nodes.

export const byId = id => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// Replaces the children only if they differ, so that selecting and clicking keep working.
export function fill(parent, children) {
  const fresh = parent.cloneNode(false);
  fresh.append(...children);
  if (!fresh.isEqualNode(parent)) parent.replaceChildren(...fresh.childNodes);
}

// Labels take these in the order in which they come into view, so that neighbours in time differ
// most. All are light enough for dark text. When they run out, the longest unseen is used again.
const PALETTE = [
  "#7fb8f0", "#f7b267", "#8fd694", "#f49ac2", "#f5e663", "#b79cf0", "#6fdcdc", "#f2847c",
  "#c9b08a", "#c3e36b", "#d5e4ff", "#e36fdd", "#4fb89a", "#ffd9c2", "#8f9cf7", "#d6a419",
  "#ecd0f7", "#a5b55a", "#c2f5df", "#d98fa0", "#46b4d9", "#ff9447", "#5fd35f", "#fff6b8",
];
const colours = new Map();

export function forgetColours() {
  colours.clear();
}

export function colourOf(label) {
  if (/^(background|idle|sil|none|null)$/i.test(label)) return "#c9ced6";
  let colour = colours.get(label) || PALETTE[colours.size];
  if (!colour) {
    const [[stalest, freed]] = colours;
    colours.delete(stalest);
    colour = freed;
  }
  colours.delete(label);
  colours.set(label, colour);
  return colour;
}

export function chip(label, absent = "nothing") {
  if (!label) return element("span", "muted", absent);
  const made = element("span", "chip", label);
  made.style.background = colourOf(label);
  return made;
}

export const note = words => element("span", "muted", ` ${words}`);
export const percent = p => `${Math.round(100 * p)}%`;

export function clock(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

export function lasting(seconds) {
  if (seconds < 90) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 5400 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function stateMark(stream) {
  const marks = {
    live: ["good", "● live"],
    stale: ["bad", `⚠ stale for ${clock(stream.silent)}`],
    ended: ["muted", "■ ended"],
    refused: ["bad", "✕ refused"],
  };
  return element("span", ...marks[stream.state]);
}

export function fitMark(fit) {
  if (fit === null) return "";
  return fit < 0.5 ? element("span", "bad", `⚠ ${percent(fit)}`) : percent(fit);
}

function range([earliest, , latest]) {
  const digits = latest < 10 ? 1 : 0;
  return `${earliest.toFixed(digits)}–${latest.toFixed(digits)}`;
}

export function nextOf(stream) {
  if (stream.fit === null) return [];
  if (stream.next === null) return [chip(null, "nothing more")];
  if (stream.end > stream.next_p) {
    return [chip(null, "nothing more"),
      note(`${percent(stream.end)}; else ${stream.next} ${percent(stream.next_p)}`)];
  }
  const wait = stream.when ? range(stream.when) : stream.in.toFixed(1);
  return [chip(stream.next), note(`${percent(stream.next_p)}, in ${wait} s`)];
}
