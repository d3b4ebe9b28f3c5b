// The journal's past. The address holds the filters or the episode, so that it can be shared.
import { byId, chip, colourOf, element, fill, lasting, note, percent } from "./dom.js";
import { mistakeRows, stepRow } from "./plan.js";

const MOST_LISTED = 300;
const MOST_MISTAKES = 8;

const dateOf = seconds => new Date(seconds * 1000).toISOString();
const timeOf = seconds => dateOf(seconds).slice(11, 19);
const hex = words => Array.from(new TextEncoder().encode(words),
  byte => byte.toString(16).padStart(2, "0")).join("") + "00";

function list(id, items, absent = "None.") {
  const rows = items.map(item => element("li", "", ...item));
  fill(byId(id), rows.length ? rows : [element("li", "muted", absent)]);
}

function linkTo(episode, className, ...children) {
  const link = element("a", className, ...children);
  link.href = `#id=${episode.id}`;
  return link;
}

function showPlot(episodes) {
  if (!episodes.length) return fill(byId("plot"), []);
  const [first, last] = [episodes[0].started, episodes[episodes.length - 1].started];
  const longest = Math.max(...episodes.map(e => e.seconds));
  const dots = episodes.map(e => {
    const dot = linkTo(e, e.mistake_count ? "dot bad" : "dot", e.mistake_count ? "✕" : "●");
    dot.style.left = `${3 + 94 * (e.started - first) / (last - first || 1)}%`;
    dot.style.bottom = `${85 * e.seconds / longest}%`;
    dot.title = `${e.stream}, ${timeOf(e.started)}, ${lasting(e.seconds)}`;
    return dot;
  });
  fill(byId("plot"), [note(`0 to ${lasting(longest)}, from ${timeOf(first)} to ${timeOf(last)}`),
    ...dots]);
}

function showShift(found) {
  fill(byId("totals"), found.goals.map(g => element("span", "",
    `${g.goal || "No goal"}: ${g.episodes} episodes, ${percent(g.complete)} complete, ` +
    `median ${lasting(g.median)}. `)));
  showPlot(found.episodes);
  list("episodes", found.episodes.slice(-MOST_LISTED).reverse().map(e => [
    linkTo(e, "", `${timeOf(e.started)} ${e.stream}`),
    note(`${e.goal || "No goal"}, ${lasting(e.seconds)}${e.complete ? "" : ", incomplete"}`),
    e.mistake_count ? element("span", "bad", ` ⚠ mistakes: ${e.mistake_count}`) : ""]));
  const longest = Math.max(...found.steps.map(step => step.median));
  fill(byId("steps"), found.steps.flatMap(step => {
    const bar = element("div", "bar");
    bar.style.width = percent(step.median / longest);
    bar.style.background = colourOf(step.text);
    return [element("span", "", step.text), element("div", "", bar),
      element("span", "", lasting(step.median), note(lasting(step.p90)))];
  }));
  list("common", found.mistakes.slice(0, MOST_MISTAKES).map(m => [
    element("span", "bad", `${m.kind} `), chip(m.label), note(`× ${m.times}`)]));
}

// The rows of the live page take frames and a rate, so seconds go as frames at a rate of 1.
function showEpisode(e) {
  byId("name").textContent = `${e.stream}: ${e.goal || "No goal"}`;
  byId("about").textContent = `${dateOf(e.started).slice(0, 10)} ${timeOf(e.started)} UTC, ` +
    `${lasting(e.seconds)}, ${e.complete ? "complete" : "incomplete"}`;
  fill(byId("strip"), e.segments.map(segment => {
    const block = element("div");
    Object.assign(block.style, { background: colourOf(segment.label),
      left: `${100 * segment.at / e.seconds}%`, width: `${100 * segment.seconds / e.seconds}%` });
    block.title = `${segment.label}, ${lasting(segment.seconds)}`;
    return block;
  }));
  fill(byId("legend"), [...new Set(e.segments.map(s => s.label))].map(label => chip(label)));
  fill(byId("checklist"), e.steps.map(step => {
    const start = step.at === null ? null : Math.round(step.at);
    return stepRow({ ...step, start, end: start + step.seconds }, 1);
  }));
  list("mistakes", mistakeRows(e.mistakes.map(m => ({ ...m, frame: m.at })), e.steps, 1));
  list("told", e.corrections.map(told => [chip(told.label), told.done ? " done" : " not done"]));
}

async function refresh() {
  const asked = location.hash;
  const chosen = new URLSearchParams(asked.slice(1));
  const query = [...chosen].map(([key, value]) => `${encodeURIComponent(key)}=${hex(value)}`);
  const found = await fetch(`history?${query.join("&")}`).then(response => response.json())
    .catch(() => ({ error: "The monitor cannot be reached." }));
  if (asked !== location.hash) return;
  const one = chosen.has("id");
  const error = found.error || (one && !found.episodes.length && "There is no such episode.");
  const gaps = (found.gaps || []).map(gap => `A gap at ${timeOf(gap.noticed)}: ${gap.message}`);
  fill(byId("warnings"), (error ? [error] : gaps).map(words => element("li", "", `⚠ ${words}`)));
  byId("shift").hidden = one || Boolean(found.error);
  byId("episode").hidden = !one || Boolean(error);
  if (error) return;
  const { day, stream, goal, faulty } = byId("filters").elements;
  [day.value, stream.value, goal.value, faulty.checked] =
    [found.day || "", chosen.get("stream") || "", chosen.get("goal") || "", chosen.has("faulty")];
  if (one) showEpisode(found.episodes[0]);
  else showShift(found);
}

byId("filters").addEventListener("change", () => {
  const given = [...new FormData(byId("filters"))].filter(([, value]) => value);
  location.hash = new URLSearchParams(given).toString();
});
addEventListener("hashchange", refresh);
refresh();
