import {
  byId, chip, clock, colourOf, element, fill, fitMark, lasting, nextOf, note, percent, stateMark,
} from "./dom.js";
import { mistakeRows, mistakeSummary, skipRow, stepRow } from "./plan.js";
import { drawTimeline } from "./timeline.js";

const MOST_BARS = 5;
const MOST_NODES = 60;

function list(id, items, absent) {
  const rows = items.map(item => element("li", "", ...item));
  fill(byId(id), rows.length ? rows : [element("li", "muted", absent)]);
}

function bars(id, entries) {
  const top = entries.filter(entry => entry[1] >= 0.005).sort((a, b) => b[1] - a[1]);
  fill(byId(id), top.slice(0, MOST_BARS).flatMap(([name, p]) => {
    const bar = element("div", "bar");
    bar.style.width = percent(p);
    bar.style.background = name === null || id === "goal-bars" ? "gray" : colourOf(name);
    return [element("span", name === null ? "muted" : "", name === null ? "nothing more" : name),
      element("div", "", bar), element("span", "", percent(p))];
  }));
}

// A chain of rules that each end in the next is shown at one depth, or it would run off the page.
function flatten(node, depth, chained, out) {
  out.push({ node, depth });
  (node.children || []).forEach((child, i, all) => {
    const tail = child.children && i === all.length - 1 && all.length <= 2 && !all[0].children;
    flatten(child, depth + (tail && chained ? 0 : 1), tail, out);
  });
  return out;
}

function showTree(tree, fps) {
  const nodes = tree ? flatten(tree, 0, false, []) : [];
  const rows = nodes.slice(-MOST_NODES).map(({ node, depth }) => {
    const marks = ["skipped", "unexpected", "interleaved"].filter(mark => node[mark]);
    const when = !node.children && !node.skipped ? [clock(node.start / fps)] : [];
    const row = element("li", "", node.children ? node.symbol : chip(node.symbol),
      note([...when, ...marks, ...(node.open ? ["…"] : [])].join(", ")));
    row.style.paddingLeft = `${Math.min(depth, 8) * 14}px`;
    return row;
  });
  const box = byId("tree");
  const following = box.scrollTop + box.clientHeight >= box.scrollHeight - 30;
  fill(box, rows.length ? rows : [element("li", "muted", "It needs the daemon's --control.")]);
  if (following) box.scrollTop = box.scrollHeight;
}

// An episode that took steps may still have no goal, if several fit them.
function goalName(episode) {
  const begun = episode.complete || episode.remaining.length > 0;
  return episode.goal || (begun ? "Undecided" : "No activity");
}

// A stream that has ended shows the mistakes and skipped steps of its last episode.
function showPlan(stream, fps) {
  const plan = stream.plan || { goal: null, steps: [], mistakes: [] };
  const last = stream.state === "ended" && stream.episodes[0];
  byId("plan-title").textContent = plan.goal ? `Checklist: ${plan.goal}` : "Checklist";
  const rows = plan.steps.map(step => stepRow(step, fps));
  fill(byId("checklist"), rows.length ? rows : [element("p", "muted", "None yet.")]);
  list("mistakes", mistakeRows((last || plan).mistakes || [], plan.steps, fps), "None.");
  const skipped = (last || stream.prediction).skipped;
  list("skipped", skipped.map(skip => skipRow(skip, fps)), "None.");
}

function showFinish(finish, ended) {
  const left = !ended && finish && finish.when;
  byId("progress").hidden = !left;
  byId("progress").value = left ? finish.progress : 0;
  fill(byId("left"), left ? [lasting(left[1]), note(`${lasting(left[0])} to ${lasting(left[2])}`)]
    : [note("No activity is under way.")]);
}

function showPrediction(stream) {
  const p = stream.prediction;
  const seconds = frames => `${(frames / p.fps).toFixed(1)} s`;
  fill(byId("now"), [chip(stream.current),
    note(`${percent(stream.p)}, for ${seconds(p.frame + 1 - p.current.since)}`)]);
  showFinish(p.finish, stream.state === "ended");
  byId("path").textContent = p.parse.path.join(" › ");
  fill(byId("next"), nextOf(stream));
  const ahead = p.future.map(run => `${run.label || "nothing"} ${seconds(run.frames)}`);
  byId("ahead").textContent = `Ahead: ${ahead.join(", then ")}`;
  fill(byId("fit"), [fitMark(p.fit), p.pruned ? note("pruned") : ""]);
  byId("clock").textContent = `At ${clock((p.frame + 1) / p.fps)}, ` +
    `${stream.rate.toFixed(1)} frames/s, ${p.missed} missed`;
  const inView = drawTimeline(byId("timeline"), stream);
  byId("timeline").setAttribute("aria-label",
    `The parse: ${p.parse.segments.slice(-8).map(s => s.label).join(", ")}`);
  fill(byId("legend"), inView.map(label => chip(label)));
  bars("next-bars", [...p.next.top.map(one => [one.label, one.p]), [null, p.next.end]]);
  bars("goal-bars", Object.entries(p.goals));
  showTree(stream.tree, p.fps);
  showPlan(stream, p.fps);
  list("episodes", stream.episodes.map(e => [
    `${goalName(e)}, ${e.complete ? "complete" : "incomplete"}`,
    note(`${clock(e.start / p.fps)} to ${clock(e.end / p.fps)}, ${e.reason}`),
    mistakeSummary(e.mistakes || [])]), "None over yet.");
}

export function showDetail(name, stream) {
  byId("name").textContent = name || "(no name)";
  fill(byId("state"), [stream ? stateMark(stream) : note("Waiting for this stream.")]);
  byId("live").hidden = !stream || !stream.prediction;
  byId("live").classList.toggle("old", Boolean(stream) && stream.state === "stale");
  if (!byId("live").hidden) showPrediction(stream);
  list("errors", (stream ? stream.notices : []).map(e => [element("span", "bad", `${e.code} `),
    e.message, note(new Date(e.at * 1000).toLocaleTimeString())]), "None.");
}
