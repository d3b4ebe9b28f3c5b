// The classifier's own choices, above gepd's parse and its forecast.
import { colourOf, typed } from "./dom.js";

const RAW_ROW = { top: 16, height: 22 };
const PARSE_ROW = { top: 56, height: 30 };
const AXIS_BASELINE = 102;
const PIXELS_A_SECOND = 42;
const KEPT_SECONDS = 60;

const canvas = typed("timeline", HTMLCanvasElement);
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/**
 * The classifier's recent choices, with this frame's. A daemon that restarts counts from 0 again.
 * @param {Span[]} runs
 * @param {Prediction} p
 */
export function withRawChoice(runs, p) {
  const kept = runs.filter(run => run.end <= p.frame && run.end > p.frame - KEPT_SECONDS * p.fps);
  const last = kept[kept.length - 1];
  if (last && last.label === p.raw) last.end = p.frame + 1;
  else kept.push({ label: p.raw, start: p.frame, end: p.frame + 1 });
  return kept;
}

/** @param {Prediction} p */
function forecastOf(p) {
  let end = p.frame + 1;
  return p.future.map(({ label, frames }) => {
    end += frames;
    return { label, start: end - frames, end };
  });
}

/**
 * @param {Span[]} spans
 * @param {{ top: number, height: number }} row
 * @param {(frame: number) => number} xOf
 * @param {string[]} labels
 */
function drawRow(spans, row, xOf, labels) {
  for (const { label, start, end } of spans) {
    const left = Math.max(xOf(start), 0);
    const width = xOf(end) - left - 1;
    if (!label || width <= 0) continue;
    pen.fillStyle = colourOf(label, labels);
    pen.fillRect(left, row.top, width, row.height);
    pen.fillStyle = "#14171c";
    if (pen.measureText(label).width + 6 <= width) {
      pen.fillText(label, left + 4, row.top + row.height / 2 + 4);
    }
  }
}

/**
 * @param {Prediction | null} p null clears it
 * @param {Span[]} raw
 * @param {string[]} labels
 * @param {boolean} live whether there is a future to forecast
 */
export function drawTimeline(p, raw, labels, live) {
  const width = canvas.clientWidth;
  canvas.width = width * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  if (!p) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  const ahead = p.future.reduce((sum, run) => sum + run.frames, 0) / p.fps;
  const perSecond = Math.min(PIXELS_A_SECOND, width / 4 / ahead);
  const nowX = width - ahead * perSecond;
  /** @param {number} frame */
  const xOf = frame => nowX + (frame - p.frame - 1) / p.fps * perSecond;
  pen.fillStyle = "#8882";
  for (const row of [RAW_ROW, PARSE_ROW]) pen.fillRect(0, row.top, nowX, row.height);
  drawRow(raw, RAW_ROW, xOf, labels);
  drawRow(p.parse.segments, PARSE_ROW, xOf, labels);
  if (live) drawRow(forecastOf(p), PARSE_ROW, xOf, labels);
  pen.fillStyle = pen.strokeStyle = getComputedStyle(canvas).color;
  pen.setLineDash([4, 3]);
  pen.strokeRect(nowX, PARSE_ROW.top, width - nowX - 1, PARSE_ROW.height);
  pen.fillRect(nowX - 1, RAW_ROW.top - 4, 2, PARSE_ROW.top + PARSE_ROW.height - RAW_ROW.top + 6);
  pen.fillText("The classifier alone", 0, RAW_ROW.top - 5);
  pen.fillText("gepd", 0, PARSE_ROW.top - 5);
  pen.textAlign = "center";
  pen.fillText("now", nowX, AXIS_BASELINE);
  for (let ago = 5; nowX - ago * perSecond > 20; ago += 5) {
    pen.fillText(`−${ago} s`, nowX - ago * perSecond, AXIS_BASELINE);
  }
  pen.textAlign = "right";
  pen.fillText(`next ${ahead.toFixed(0)} s`, width, PARSE_ROW.top - 5);
}
