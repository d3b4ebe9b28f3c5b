// The journal's past. The address holds the filters or the episode, so that it can be shared.
import { byId, chip, element, fill, lasting, note, percent } from "./dom.js";
import { cyclePlot, stepBars, timeOf, timeline } from "./history_plots.js";
import { mistakeRows, mistakeSummary, stepRow } from "./plan.js";

const MOST_MISTAKES = 8;

const dayOf = seconds => new Date(seconds * 1000).toISOString().slice(0, 10);
const figure = count => count.toLocaleString("en");
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const hex = words => Array.from(new TextEncoder().encode(words),
  byte => byte.toString(16).padStart(2, "0")).join("") + "00";

// The filters from which the episode was reached.
let cameFrom = null;

function list(id, items, absent = "None.") {
  const rows = items.map(item => element("li", "", ...item));
  fill(byId(id), rows.length ? rows : [element("li", "muted", absent)]);
}

function linkTo(episode, className, ...children) {
  const link = element("a", className, ...children);
  link.href = `#id=${episode.id}`;
  return link;
}

function offer(select, names, chosen) {
  const all = [...new Set([...names, chosen])].filter(Boolean)
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  fill(select, [new Option("All", ""), ...all.map(name => new Option(name, name))]);
  select.value = chosen || "";
}

function showFilters(found, chosen) {
  const { day, stream, goal, faulty } = byId("filters").elements;
  day.value = found.day;
  faulty.checked = chosen.has("faulty");
  offer(stream, found.names.map(names => names.stream), chosen.get("stream"));
  offer(goal, found.names.map(names => names.goal), chosen.get("goal"));
  for (const [id, other] of Object.entries(found.days[0])) {
    const moved = new URLSearchParams(chosen);
    moved.set("day", other);
    if (other) byId(id).href = `#${moved}`;
    else byId(id).removeAttribute("href");
  }
}

function episodeRow(e) {
  return [linkTo(e, "", `${timeOf(e.started)} ${e.stream}`),
    note(`${e.goal || "No goal"}, ${lasting(e.seconds)}${e.complete ? "" : ", incomplete"}`),
    element("div", "", mistakeSummary(e.mistakes))];
}

function showShift(found) {
  const { count, plotted, episodes } = found;
  list("totals", found.goals.map(g => [element("b", "", g.goal || "No goal"),
    `: ${counted(g.episodes, "episode")}, ${percent(g.complete)} complete, ` +
    `${figure(g.faulty)} with mistakes, median ${lasting(g.median)}`]),
  "No episodes on this day match.");
  byId("plot").hidden = byId("key").hidden = !count;
  fill(byId("plot"), cyclePlot(plotted, byId("plot").clientWidth, linkTo));
  byId("key").textContent = "Minutes and seconds, by the start in UTC. ✕ marks mistakes." +
    (plotted.length < count ? ` A sample of ${figure(plotted.length)} is shown.` : "");
  const unlisted = count - episodes.length;
  const more = [note(`${counted(unlisted, "earlier one")}; narrow the filters to see them.`)];
  list("episodes", [...episodes.map(episodeRow), ...(unlisted ? [more] : [])]);
  fill(byId("steps"), stepBars(found.goals, found.steps));
  list("common", found.mistakes.slice(0, MOST_MISTAKES).map(m => [
    element("span", "bad", `${m.kind} `), chip(m.label),
    note(`× ${m.times}${found.goals.length > 1 && m.goal ? `, in ${m.goal}` : ""}`)]));
}

// The rows of the live page take frames and a rate, so seconds go as frames at a rate of 1.
function showEpisode(e) {
  const day = dayOf(e.started);
  byId("back").href = cameFrom || `#day=${day}`;
  byId("back").textContent = `‹ ${day}`;
  byId("name").textContent = `${e.stream}: ${e.goal || "No goal"}`;
  byId("about").textContent =
    `${timeOf(e.started)} UTC, ${lasting(e.seconds)}, ${e.complete ? "complete" : "incomplete"}`;
  fill(byId("strip"), timeline(e, byId("strip").clientWidth));
  fill(byId("legend"), [...new Set(e.segments.map(s => s.label))].map(label => chip(label)));
  fill(byId("checklist"), e.steps.map(step => {
    const start = step.at === null ? null : Math.round(step.at);
    return stepRow({ ...step, start, end: start + step.seconds }, 1);
  }));
  const mistakes = e.mistakes.map(m => ({ ...m, frame: Math.max(m.at, 0) }));
  list("mistakes", mistakeRows(mistakes, e.steps, 1));
  list("told", e.corrections.map(told => [chip(told.label), told.done ? " done" : " not done"]));
  scrollTo(0, 0);
}

async function refresh() {
  const asked = location.hash;
  const chosen = new URLSearchParams(asked.slice(1));
  const query = [...chosen].map(([key, value]) => `${encodeURIComponent(key)}=${hex(value)}`);
  const found = await fetch(`history?${query.join("&")}`)
    .then(response => response.ok ? response.json()
      : { error: "There is no history; start the monitor with --journal." })
    .catch(() => ({ error: "The monitor cannot be reached." }));
  if (asked !== location.hash) return;
  const one = chosen.has("id");
  const error = found.error || (one && !found.episodes.length && "There is no such episode.");
  const gaps = (found.gaps || []).map(gap =>
    `A gap at ${timeOf(gap.noticed)} in ${gap.stream || "some stream"}: ${gap.message}`);
  fill(byId("warnings"), (error ? [error] : gaps).map(words => element("li", "", `⚠ ${words}`)));
  byId("shift").hidden = one || Boolean(error);
  byId("episode").hidden = !one || Boolean(error);
  if (error) return;
  if (one) return showEpisode(found.episodes[0]);
  cameFrom = asked;
  showFilters(found, chosen);
  showShift(found);
}

byId("filters").addEventListener("change", () => {
  const given = [...new FormData(byId("filters"))].filter(([, value]) => value);
  location.hash = new URLSearchParams(given).toString();
});
addEventListener("hashchange", refresh);
refresh();
