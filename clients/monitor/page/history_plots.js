// The history's pictures: cycle times over a day, the time of each step, and an episode's timeline.
import { clock, colourOf, element, lasting, note } from "./dom.js";

const ROUND_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800,
  ...[1, 2, 3, 4, 6, 8, 12].map(hours => 3600 * hours)];
const PIXELS_A_TICK = 70;
const CROWD = 200;

export const timeOf = seconds => new Date(seconds * 1000).toISOString().slice(11, 19);
const share = (part, whole) => `${100 * part / (whole || 1)}%`;

function placed(made, style) {
  Object.assign(made.style, style);
  return made;
}

// Round numbers of seconds from at or before `from` to at or after `to`: about `most` of them.
function ticks(from, to, most, least = 1) {
  const wanted = Math.max((to - from) / Math.max(most, 2), least);
  const step = ROUND_SECONDS.find(seconds => seconds >= wanted) || 3600 * Math.ceil(wanted / 3600);
  const first = Math.floor(from / step);
  const count = Math.max(Math.ceil(to / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * step);
}

export function cyclePlot(episodes, width, linkTo) {
  if (!episodes.length) return [];
  const levels = ticks(0, Math.max(...episodes.map(e => e.seconds)), 4);
  const moments = ticks(episodes[0].started, episodes[episodes.length - 1].started,
    width / PIXELS_A_TICK, 60);
  const top = levels[levels.length - 1];
  const left = date => share(date - moments[0], moments[moments.length - 1] - moments[0]);
  const dots = episodes.map(e => {
    const dot = linkTo(e, e.mistake_count ? "dot bad" : "dot", e.mistake_count ? "✕" : "●");
    dot.title = `${e.stream}, ${timeOf(e.started)}, ${lasting(e.seconds)}`;
    dot.tabIndex = -1;
    return placed(dot, { left: left(e.started), bottom: share(e.seconds, top) });
  });
  return [
    ...levels.map(level => placed(element("div", "level", element("span", "", clock(level))),
      { bottom: share(level, top) })),
    ...moments.map(date => placed(element("span", "moment", timeOf(date).slice(0, 5)),
      { left: left(date) })),
    element("div", episodes.length > CROWD ? "crowded" : "", ...dots)];
}

// Four cells for each step. The bar is its median, and the grey beyond it its 90th percentile.
export function stepBars(goals, steps) {
  const longest = Math.max(...steps.map(step => step.p90));
  return goals.flatMap(({ goal }) => [
    element("b", "", goal || "No goal"), element("span"), note("median"), note("90%"),
    ...steps.filter(step => step.goal === goal).flatMap(step => {
      const bar = placed(element("div", "bar"),
        { width: share(step.median, step.p90), background: colourOf(step.text) });
      const spread = placed(element("div", "spread", bar), { width: share(step.p90, longest) });
      return [element("span", "", step.text), element("div", "", spread),
        element("span", "", lasting(step.median)), note(lasting(step.p90))];
    })]);
}

export function timeline(episode, width) {
  const { seconds } = episode;
  const blocks = episode.segments.map(segment => {
    const block = element("div", "block", segment.label);
    block.title = `${segment.label}, ${lasting(segment.seconds)}`;
    return placed(block, { background: colourOf(segment.label), left: share(segment.at, seconds),
      width: share(segment.seconds, seconds) });
  });
  const flags = episode.mistakes.map(mistake => {
    const flag = element("span", "flag bad", "▼");
    flag.title = `${mistake.kind} ${mistake.label}`;
    return placed(flag, { left: share(Math.min(Math.max(mistake.at, 0), seconds), seconds) });
  });
  const moments = ticks(0, seconds, width / PIXELS_A_TICK).filter(at => at <= seconds).map(at =>
    placed(element("span", "moment", clock(at)), { left: share(at, seconds) }));
  return [...blocks, ...flags, ...moments];
}
