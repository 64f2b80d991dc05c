"use strict";
// Draws each channel's panels on one canvas. All channels share one time window.

const LEFT = 64, RIGHT = 14, BOTTOM = 26, TITLE = 20;
const PANELS = [
  { share: 0.46, title: (unit) => `current, ${unit}`, curves: ["compensated", "measured"] },
  { share: 0.18, title: (unit) => `pseudo-flux, ${unit}·ms`, curves: ["flux"] },
  { share: 0.18, title: (unit) => `phasor, ${unit} RMS`, curves: ["rms"] },
  { share: 0.18, title: () => "phasor angle, degrees", curves: ["angle"], limits: [-190, 190], ticks: [-180, 0, 180] },
];

function unpack(text, Kind) {
  return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

const channels = JSON.parse(document.getElementById("data").textContent);
for (const channel of channels) {
  channel.time = unpack(channel.time, Float64Array);
  for (const name in channel.curves) channel.curves[name] = unpack(channel.curves[name], Float32Array);
}
const whole = [channels[0].time[0], channels[0].time.at(-1)];
if (!(whole[1] > whole[0])) whole[1] = whole[0] + 1;
let view = [...whole], cursor = null, selection = null, redrawing = false;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const short = (value) => (Number.isNaN(value) ? "–" : String(Number(value.toPrecision(4))));
const seconds = (value) => value.toFixed(Math.min(Math.max(3 - Math.floor(Math.log10(view[1] - view[0])), 4), 12));

function firstAtOrAfter(times, time) {
  let low = 0, high = times.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1; else high = middle;
  }
  return low;
}

function ticks(low, high, most) {
  const rough = (high - low) / most, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  if (count < 2 && most < 5) return ticks(low, high, most + 1); // one tick gives no scale
  return Array.from({ length: Math.min(count, 50) || 0 }, (_, k) => Number(((first + k) * step).toPrecision(14)));
}

function limits(curves, first, last) {
  let low = Infinity, high = -Infinity;
  for (const values of curves) {
    for (let k = first; k <= last; k++) {
      if (values[k] < low) low = values[k];
      if (values[k] > high) high = values[k];
    }
  }
  if (low > high) return [0, 1];
  const margin = Math.max(0.06 * (high - low), 0.002 * Math.abs(high)) || 1;
  return [low - margin, high + margin];
}

// Within one column of pixels only the extremes are drawn, so a long record costs little more than a short one.
function stroke(pen, times, values, first, last, x, y, longestJump) {
  let column = null, low, high, previous = NaN;
  const finishColumn = () => {
    if (column !== null && high > low) for (const value of [low, high, previous]) pen.lineTo(column, y(value));
  };
  pen.beginPath();
  for (let k = first; k <= last; k++) {
    const value = values[k], at = x(times[k]), joined = Math.abs(value - previous) <= longestJump;
    if (joined && Math.abs(at - column) < 0.5) {
      low = Math.min(low, value);
      high = Math.max(high, value);
    } else {
      finishColumn();
      if (joined) pen.lineTo(at, y(value)); else pen.moveTo(at, y(value));
      [column, low, high] = [at, value, value];
    }
    previous = value;
  }
  finishColumn();
  pen.stroke();
}

function drawPanel(pen, channel, panel, box, x, first, last) {
  const [low, high] = panel.limits ?? limits(panel.curves.map((name) => channel.curves[name]), first, last);
  const y = (value) => box.top + (box.height * (high - value)) / (high - low);
  const levels = panel.ticks ?? ticks(low, high, box.height / 24);
  pen.fillStyle = colour("ink");
  pen.textAlign = "left";
  pen.fillText(panel.title(channel.unit), LEFT, box.top - 8);
  pen.fillStyle = colour("muted");
  pen.textAlign = "right";
  for (const level of levels) pen.fillText(String(level), LEFT - 6, y(level));

  pen.save();
  pen.beginPath();
  pen.rect(LEFT, box.top, box.width, box.height);
  pen.clip();
  for (const kind of ["unanalysed", "saturated"]) {
    pen.fillStyle = colour(kind);
    for (const [start, end] of channel[kind]) {
      if (end >= view[0] && start <= view[1]) pen.fillRect(x(start), box.top, Math.max(x(end) - x(start), 1), box.height);
    }
  }
  pen.fillStyle = colour("grid");
  for (const level of levels) pen.fillRect(LEFT, Math.round(y(level)), box.width, 1);
  for (const time of ticks(...view, box.width / 90)) pen.fillRect(Math.round(x(time)), box.top, 1, box.height);
  pen.lineJoin = "round";
  for (const name of panel.curves) {
    pen.strokeStyle = colour(panel.curves.length > 1 ? name : "derived");
    pen.lineWidth = name === "measured" ? 1.5 : 1.2;
    stroke(pen, channel.time, channel.curves[name], first, last, x, y, name === "angle" ? 180 : Infinity);
  }
  pen.restore();
}

function draw(channel) {
  const { canvas, time } = channel, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d"), inner = width - LEFT - RIGHT;
  const x = (at) => LEFT + (inner * (at - view[0])) / (view[1] - view[0]);
  const first = Math.max(firstAtOrAfter(time, view[0]) - 1, 0), last = firstAtOrAfter(time, view[1]);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  let top = 0;
  for (const panel of PANELS) {
    const room = panel.share * (height - BOTTOM);
    drawPanel(pen, channel, panel, { top: top + TITLE, height: room - TITLE - 4, width: inner }, x, first, last);
    top += room;
  }
  pen.textAlign = "center";
  for (const at of ticks(...view, inner / 90)) pen.fillText(`${at} s`, Math.min(x(at), width - 22), top + 10);
  if (cursor !== null) pen.fillRect(x(cursor), TITLE, 1, top - TITLE);
  if (selection) {
    pen.globalAlpha = 0.2;
    pen.fillRect(x(selection[0]), TITLE, x(selection[1]) - x(selection[0]), top - TITLE);
  }
  channel.readout.textContent = cursor === null ? "" : readout(channel);
}

function readout({ time, curves, unit }) {
  const after = firstAtOrAfter(time, cursor);
  const k = after > 0 && cursor - time[after - 1] < time[after] - cursor ? after - 1 : after;
  return `${seconds(time[k])} s: measured ${short(curves.measured[k])} ${unit}, ` +
    `compensated ${short(curves.compensated[k])} ${unit}, phasor ${short(curves.rms[k])} ${unit} at ${short(curves.angle[k])}°`;
}

function drawAll() {
  redrawing = false;
  for (const channel of channels) if (channel.section.open) draw(channel);
  document.getElementById("range").textContent = `${seconds(view[0])} to ${seconds(view[1])} s`;
}

function redraw() {
  if (!redrawing) requestAnimationFrame(drawAll);
  redrawing = true;
}

function show(start, end) {
  const span = Math.min(Math.max(end - start, channels[0].cycle / 20), whole[1] - whole[0]);
  const from = Math.min(Math.max((start + end - span) / 2, whole[0]), whole[1] - span);
  view = [from, from + span];
  redraw();
}

const zoom = (factor, centre = (view[0] + view[1]) / 2) => show(...view.map((edge) => centre + (edge - centre) * factor));
const pan = (by) => show(view[0] + by, view[1] + by);

function listen(canvas) {
  const timeAt = (event) => view[0] + ((event.offsetX - LEFT) * (view[1] - view[0])) / (canvas.clientWidth - LEFT - RIGHT);
  let drag = null;
  canvas.onpointerdown = (event) => {
    drag = { time: timeAt(event), x: event.offsetX, pans: event.shiftKey };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    cursor = Math.min(Math.max(timeAt(event), view[0]), view[1]);
    if (drag?.pans) pan(drag.time - timeAt(event));
    else if (drag) selection = Math.abs(event.offsetX - drag.x) > 4 ? [drag.time, cursor] : null;
    redraw();
  };
  canvas.onpointerup = () => {
    if (selection) show(Math.min(...selection), Math.max(...selection));
    drag = selection = null;
  };
  canvas.onpointerleave = canvas.onpointercancel = () => {
    drag = selection = cursor = null;
    redraw();
  };
  canvas.ondblclick = () => show(...whole);
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event));
  }, { passive: false });
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const anySaturated = channels.some((channel) => channel.saturated.length);
channels.forEach((channel, place) => {
  const count = channel.saturated.length, open = anySaturated ? count > 0 : place < 3;
  channel.section = add(document.querySelector("main"), "details", { open, ontoggle: redraw });
  const verdict = count ? `${count} saturated interval${count > 1 ? "s" : ""}` : "no saturation found";
  add(channel.section, "summary", { textContent: `${channel.name}: ${verdict}` });
  if (count) {
    const [[onset]] = channel.saturated, onclick = () => show(onset - 2 * channel.cycle, onset + 6 * channel.cycle);
    add(channel.section, "button", { textContent: "Go to the first interval", onclick });
  }
  channel.readout = add(channel.section, "output", { className: "readout muted", ariaLive: "off" });
  channel.canvas = add(channel.section, "canvas", { role: "img", ariaLabel: `Plots of ${channel.name}` });
  listen(channel.canvas);
});

const actions = {
  "zoom-in": () => zoom(0.5),
  "zoom-out": () => zoom(2),
  earlier: () => pan((view[0] - view[1]) / 3),
  later: () => pan((view[1] - view[0]) / 3),
  reset: () => show(...whole),
};
for (const id in actions) document.getElementById(id).onclick = actions[id];
addEventListener("resize", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
drawAll();
