// Asks for the latest state whenever the last one has been drawn. A slow browser just asks less
// often, and after a failure the next request is the reconnection.
import { showDetail } from "./detail.js";
import { byId, element, fill, forgetColours, note } from "./dom.js";
import { showOverview } from "./overview.js";

function chosenStream() {
  const match = /^#(\d+)\/(.*)$/.exec(location.hash);
  try {
    return match && { daemon: match[1], name: decodeURIComponent(match[2]) };
  } catch (malformed) {
    return null;
  }
}

async function fetchState(chosen) {
  const hex = chosen && Array.from(new TextEncoder().encode(chosen.name),
    byte => byte.toString(16).padStart(2, "0")).join("");
  const query = chosen ? `?daemon=${chosen.daemon}&stream=${hex}00` : "";
  const response = await fetch(`state${query}`, { signal: AbortSignal.timeout(5000) });
  return response.json();
}

function showDaemons(daemons) {
  fill(byId("daemons"), daemons.map(({ endpoint, stale, status }, index) => element("li", "",
    element("span", stale ? "bad" : "good", stale ? "⚠ no heartbeat " : "● "),
    daemons.length > 1 ? `${index + 1}: ${endpoint}` : endpoint,
    status ? note(`${status.frames} frames, ${status.rejected} refused`) : "")));
  const warnings = daemons.flatMap(({ status }) => status && status.warnings || []);
  fill(byId("warnings"), warnings.map(w => element("li", "", `⚠ ${w.stream}: ${w.message}`)));
}

async function refresh() {
  const chosen = chosenStream();
  const state = await fetchState(chosen).catch(() => null);
  setTimeout(refresh, !state || document.hidden ? 1000 : chosen ? 80 : 400);
  byId("offline").hidden = Boolean(state);
  document.body.classList.toggle("offline", !state);
  if (!state) return;
  showDaemons(state.daemons);
  byId("history").hidden = !state.journal;
  byId("overview").hidden = Boolean(chosen);
  byId("detail").hidden = !chosen;
  if (chosen) showDetail(chosen.name, state.streams[0]);
  else showOverview(state);
}

addEventListener("hashchange", forgetColours);
refresh();
