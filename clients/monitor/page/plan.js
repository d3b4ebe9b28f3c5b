// The checklist and the mistakes, as rows.
import { chip, clock, element, note, percent } from "./dom.js";

const MARKS = { done: "✓", current: "▶", ready: "○", waiting: "·", skipped: "✕", unneeded: "–" };
const MOST_MISTAKES = 8;

export function stepRow(step) {
  const look = step.state === "skipped" && step.optional ? "unneeded" : step.state;
  const words = [look === "unneeded" ? "left out" : step.state];
  if (step.optional && look !== "unneeded" && step.state !== "done") words.push("optional");
  if (step.p < 0.9 && ["done", "skipped"].includes(look)) words.push(`${percent(step.p)} sure`);
  return element("li", look, element("span", "", MARKS[look] || ""),
    element("span", "", step.label, note(words.join(", "))));
}

// Both steps of a pair are listed as out of order, and one row is enough for the two.
export function mistakeRows(mistakes, fps) {
  const twin = m => mistakes.some(other => other.kind === "order" && other.label === m.other &&
    other.other === m.label && other.frame < m.frame);
  const shown = mistakes.filter(m => m.kind !== "order" || !twin(m));
  const rows = shown.slice(-MOST_MISTAKES).map(m => [
    element("span", "bad", `${m.kind} `), chip(m.label),
    ...(m.other ? [note("came before "), chip(m.other)] : []),
    note(`${percent(m.p)}, at ${clock(m.frame / fps)}`)]);
  const hidden = shown.length - rows.length;
  return hidden ? [[note(`${hidden} earlier`)], ...rows] : rows;
}

export function mistakeSummary(mistakes) {
  const named = [...new Set(mistakes.map(m => `${m.kind} ${m.label}`))];
  const more = named.length > 3 ? ` and ${named.length - 3} more` : "";
  return named.length ? element("span", "bad", ` ${named.slice(0, 3).join(", ")}${more}`) : "";
}
