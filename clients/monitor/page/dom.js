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

// A label's colour follows from its name alone. All are light enough for dark text.
export function colourOf(label) {
  let hash = 2166136261;
  for (const letter of label) hash = Math.imul(hash ^ letter.codePointAt(0), 16777619);
  hash = Math.imul(hash ^ (hash >>> 15), 2246822519) >>> 8;
  const resting = /^(background|idle|sil|none|null)$/i.test(label);
  return resting ? "#c9ced6" : `hsl(${hash % 360}, 68%, ${66 + (hash >>> 12) % 3 * 8}%)`;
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

export function nextOf(stream) {
  if (stream.fit === null) return [];
  if (stream.next === null) return [chip(null, "nothing more")];
  return [chip(stream.next), note(`${percent(stream.next_p)}, in ${stream.in.toFixed(1)} s`)];
}
