import { byId, chip, element, fill, fitMark, nextOf, note, percent, stateMark } from "./dom.js";

const TITLES = [null, null, "Now", "Next", "Fit", "Frames/s"];
const collator = new Intl.Collator(undefined, { numeric: true });
let rows = new Map();

function newRow() {
  return element("tr", "", ...TITLES.map(title => {
    const cell = element("td");
    if (title) cell.dataset.title = title;
    return cell;
  }));
}

function cellsOf(stream, several) {
  const link = element("a", "", stream.name || "(no name)");
  link.href = `#${stream.daemon}/${encodeURIComponent(stream.name)}`;
  return [
    [link, several ? note(`daemon ${stream.daemon + 1}`) : ""],
    [stateMark(stream), stream.errors && stream.state !== "refused" ? note("errors") : "",
      stream.mistakes ? element("span", "bad", ` ⚠ mistakes: ${stream.mistakes}`) : ""],
    stream.fit === null ? [] : [chip(stream.current), note(percent(stream.p))],
    nextOf(stream),
    [fitMark(stream.fit)],
    [stream.state === "live" && stream.rate ? stream.rate.toFixed(1) : "–"],
  ];
}

export function showOverview(state) {
  const wanted = byId("filter").value.toLowerCase();
  const streams = state.streams
    .filter(s => [s.name, s.current, s.state].join(" ").toLowerCase().includes(wanted))
    .sort((a, b) => collator.compare(a.name, b.name) || a.daemon - b.daemon);
  const body = byId("streams");
  const kept = new Map();
  streams.forEach((stream, index) => {
    const key = `${stream.daemon}/${stream.name}`;
    const row = rows.get(key) || newRow();
    kept.set(key, row);
    row.className = stream.state;
    cellsOf(stream, state.daemons.length > 1).forEach((cell, i) => fill(row.cells[i], cell));
    if (body.children[index] !== row) body.insertBefore(row, body.children[index] || null);
  });
  while (body.children.length > streams.length) body.lastChild.remove();
  rows = kept;
  const count = name => state.streams.filter(s => s.state === name).length;
  const stale = count("stale") ? element("span", "bad", `, ${count("stale")} stale`) : "";
  fill(byId("count"), [`${count("live")} live`, stale]);
  byId("none").hidden = state.streams.length > 0;
}
