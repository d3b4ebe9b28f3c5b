import { colourOf } from "./dom.js";

const RAW = { top: 18, height: 26 };
const PARSE = { top: 68, height: 44 };
const PIXELS_A_SECOND = 17;

function hatch(pen, left, right, row) {
  pen.save();
  pen.beginPath();
  pen.rect(left, row.top, right - left, row.height);
  pen.clip();
  pen.beginPath();
  for (let x = left - row.height; x < right; x += 8) {
    pen.moveTo(x, row.top + row.height);
    pen.lineTo(x + row.height, row.top);
  }
  pen.strokeStyle = "rgba(255, 255, 255, 0.6)";
  pen.lineWidth = 2;
  pen.stroke();
  pen.restore();
}

// As much of the name as fits.
function write(pen, words, left, right, row) {
  if (right - left < 12) return;
  pen.save();
  pen.beginPath();
  pen.rect(left, row.top, right - left - 3, row.height);
  pen.clip();
  pen.fillStyle = "#14171c";
  pen.fillText(words, left + 4, row.top + row.height / 2 + 4);
  pen.restore();
}

function blocksOf(stream) {
  const p = stream.prediction;
  const now = p.frame + 1;
  const raw = stream.raw.map(([label, start], i) => (
    { label, start, end: i + 1 < stream.raw.length ? stream.raw[i + 1][1] : now, row: RAW }));
  let end = now;
  const future = p.future.map(run => (
    { label: run.label, start: end, end: end += run.frames, row: PARSE, forecast: true }));
  const parse = p.parse.segments.map(segment => ({ ...segment, row: PARSE }));
  return { now, end, blocks: [...raw, ...parse, ...future].filter(block => block.label) };
}

function drawAxis(pen, width, nowX, perSecond, ink) {
  pen.fillStyle = ink;
  pen.fillText("Classifier", 0, RAW.top - 6);
  pen.fillText("Parse", 0, PARSE.top - 6);
  pen.fillRect(nowX - 1, RAW.top - 4, 2, PARSE.top + PARSE.height - RAW.top + 10);
  pen.textAlign = "center";
  pen.fillText("now", nowX, 132);
  for (let ago = 10; nowX - ago * perSecond > 20; ago += 10) {
    pen.fillText(`−${ago} s`, nowX - ago * perSecond, 132);
  }
  pen.textAlign = "right";
  pen.fillText(`+${((width - nowX) / perSecond).toFixed(0)} s`, width, 132);
}

// Returns the labels that are in view.
export function drawTimeline(canvas, stream) {
  const width = canvas.clientWidth;
  canvas.width = width * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  const { fps, parse } = stream.prediction;
  const { now, end, blocks } = blocksOf(stream);
  const ahead = (end - now) / fps;
  const perSecond = Math.min(Math.max(PIXELS_A_SECOND, width / 36), width / 3 / ahead);
  const nowX = width - ahead * perSecond;
  const xOf = frame => Math.max(nowX + (frame - now) / fps * perSecond, 0);
  const ink = getComputedStyle(canvas).color;
  const shown = blocks.filter(block => xOf(block.end) > 0);
  for (const { label, start, end, row, forecast } of shown) {
    pen.fillStyle = colourOf(label);
    pen.fillRect(xOf(start), row.top, Math.max(xOf(end) - xOf(start) - 1, 1), row.height);
    pen.strokeStyle = ink;
    pen.setLineDash([4, 3]);
    if (forecast) pen.strokeRect(xOf(start), row.top, xOf(end) - xOf(start) - 1, row.height);
    pen.setLineDash([]);
  }
  if (stream.state !== "ended") hatch(pen, xOf(parse.committed), nowX, PARSE);
  for (const { label, start, end, row, expected } of shown) {
    write(pen, expected === false ? `! ${label}` : label, xOf(start), xOf(end), row);
  }
  drawAxis(pen, width, nowX, perSecond, ink);
  return [...new Set(shown.map(block => block.label))].sort();
}
