// The checklist and the mistakes, as rows.
import { chip, clock, element, lasting, note, percent } from "./dom.js";

const MARKS = {
  done: "✓", guessed: "?", current: "▶", ready: "○", waiting: "·", skipped: "✕", unneeded: "–",
};
const MOST_MISTAKES = 8;
const SURE = 0.9;

// The chance that the step has been begun. An older daemon gives only the chance of its state.
function chanceDone(step) {
  if (step.done !== undefined) return step.done;
  return ["done", "current"].includes(step.state) ? step.p : 1 - step.p;
}

// A state is never called sure against the odds: the likelier side is the one that gets a number.
function stateWords(step, look) {
  const done = chanceDone(step);
  const likelyDone = `${percent(done)} likely done`;
  if (look === "skipped") {
    return done > 0.5 ? ["perhaps skipped", likelyDone] : ["skipped", `${percent(1 - done)} sure`];
  }
  if (look === "guessed") return ["not seen", likelyDone];
  if (look === "done") {
    if (done < 0.5) return ["perhaps done", `${percent(1 - done)} likely not`];
    return done < SURE ? ["done", `${percent(done)} sure`] : ["done"];
  }
  const words = [look === "unneeded" ? "left out" : step.state];
  if (step.optional && look !== "unneeded") words.push("optional");
  if (look !== "current" && done > 1 - SURE) words.push(likelyDone);
  return words;
}

// A step that counts as done only by scraps of a weak classifier's frames gets no tick.
function lookOf(step) {
  if (step.state === "done" && step.start === null && chanceDone(step) < SURE) return "guessed";
  return step.state === "skipped" && step.optional ? "unneeded" : step.state;
}

export function stepRow(step, fps) {
  const look = lookOf(step);
  const words = stateWords(step, look);
  if (Number.isInteger(step.start)) {
    words.push(`at ${clock(step.start / fps)}`, `for ${lasting((step.end - step.start) / fps)}`);
  } else if (step.overdue) words.push("overdue");
  else if (step.when) words.push(`in about ${lasting(step.when[1])}`);
  else if (look === "done" && step.start === null) words.push("not seen");
  const row = element("li", step.overdue ? `${look} bad` : look,
    element("span", "", MARKS[look] || ""),
    element("span", "", step.text || step.label, note(words.join(", "))));
  if (step.id) row.title = step.id;
  return row;
}

// Both steps of a pair are listed as out of order, and one row is enough for the two. The same
// labels may be swapped again in a later round, so each row stands for one other at most.
function withoutTwins(mistakes) {
  const single = new Set();
  const twins = new Set();
  for (const m of mistakes.filter(one => one.kind === "order").sort((a, b) => a.frame - b.frame)) {
    const first = [...single].find(other => other.label === m.other && other.other === m.label);
    if (single.delete(first)) twins.add(m);
    else single.add(m);
  }
  return mistakes.filter(m => !twins.has(m));
}

// In the label's colour, and in the step's own words if the checklist has them.
function stepChip(mistake, steps) {
  const made = chip(mistake.label);
  const step = steps.find(one => one.id && one.id === mistake.step);
  if (step) made.textContent = step.text;
  if (mistake.step) made.title = mistake.step;
  return made;
}

export function mistakeRows(mistakes, steps, fps) {
  const shown = withoutTwins(mistakes);
  const rows = shown.slice(-MOST_MISTAKES).map(m => [
    element("span", "bad", `${m.kind} `), stepChip(m, steps),
    ...(m.other ? [note("came before "), chip(m.other)] : []),
    note(`${percent(m.p)}, at ${clock(m.frame / fps)}`)]);
  const hidden = shown.length - rows.length;
  return hidden ? [[note(`${hidden} earlier`)], ...rows] : rows;
}

export function skipRow(skip, fps) {
  const chance = typeof skip.p === "number" ? [percent(skip.p)] : [];
  return [chip(skip.label), note([...chance, `at ${clock(skip.frame / fps)}`].join(", "))];
}

export function mistakeSummary(mistakes) {
  const named = [...new Set(mistakes.map(m => `${m.kind} ${m.label}`))];
  const more = named.length > 3 ? ` and ${named.length - 3} more` : "";
  return named.length ? element("span", "bad", ` ${named.slice(0, 3).join(", ")}${more}`) : "";
}
