"use strict";
// Scales, ticks and strokes: what every plot is made of.

const LEFT = 64, RIGHT = 14;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const short = (value) => (Number.isNaN(value) ? "–" : String(Number(value.toPrecision(4))));

function unpack(text, Kind) {
  return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function firstAtOrAfter(times, time) {
  let low = 0, high = times.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1; else high = middle;
  }
  return low;
}

function nearest(times, time) {
  const after = firstAtOrAfter(times, time);
  return after > 0 && time - times[after - 1] < times[after] - time ? after - 1 : after;
}

function rowsIn(times, [start, end]) {
  return [Math.max(firstAtOrAfter(times, start) - 1, 0), firstAtOrAfter(times, end)];
}

function ticks(low, high, most) {
  const rough = (high - low) / most, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  if (count < 2 && most < 5) return ticks(low, high, most + 1); // one tick gives no scale
  return Array.from({ length: Math.min(count, 50) || 0 }, (_, k) => Number(((first + k) * step).toPrecision(14)));
}

function limits(curves, view) {
  let low = Infinity, high = -Infinity;
  for (const { time, values } of curves) {
    const [first, last] = rowsIn(time, view);
    for (let k = first; k <= last; k++) {
      if (values[k] < low) low = values[k];
      if (values[k] > high) high = values[k];
    }
  }
  if (low > high) return [0, 1];
  const margin = Math.max(0.09 * (high - low), 0.002 * Math.abs(high)) || 1;
  return [low - margin, high + margin];
}

// Clears a canvas, at the screen's own resolution.
function freshPen(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
  return { pen, width, height };
}

function clipTo(pen, ...box) {
  pen.beginPath();
  pen.rect(...box);
  pen.clip();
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
