// The plots. Each is drawn for a scene: the time window, the cursor, the selection and the instants to mark.

const LANE = 18, STRIP = 5;

function timeScale(width, [start, end]) {
  return (at) => LEFT + ((width - LEFT - RIGHT) * (at - start)) / (end - start);
}

const timeTicks = (width, view) => ticks(...view, (width - LEFT - RIGHT) / 90);
const within = (spans, time) => spans.some(([start, end]) => start <= time && time < end);

function fillSpans(pen, spans, x, view, top, height) {
  for (const [start, end] of spans) {
    if (end >= view[0] && start <= view[1]) pen.fillRect(x(start), top, Math.max(x(end) - x(start), 1), height);
  }
}

function drawRuler(canvas, { view, instants }) {
  const { pen, width, height } = freshPen(canvas), x = timeScale(width, view);
  pen.textAlign = "center";
  pen.fillStyle = colour("muted");
  for (const at of timeTicks(width, view)) {
    pen.fillText(`${at} s`, Math.min(x(at), width - 22), height - 12);
    pen.fillRect(Math.round(x(at)), height - 4, 1, 4);
  }
  pen.fillStyle = colour("ink");
  const earliest = Math.min(...Object.values(instants));
  for (const [name, at] of Object.entries(instants)) {
    // The earlier label lies to the left and the later to the right, so that they never meet.
    const left = at === earliest && name === Object.keys(instants).find((key) => instants[key] === earliest);
    pen.textAlign = left ? "right" : "left";
    if (view[0] <= at && at <= view[1]) pen.fillText(left ? `${name} ▾` : `▾ ${name}`, x(at) + (left ? 4 : -3), 8);
  }
}

function drawPanel(panel, scene) {
  const { pen, width, height } = freshPen(panel.canvas), { view } = scene, x = timeScale(width, view);
  const [low, high] = panel.wraps ? [-215, 215] : limits(panel.scaledWith, view);
  const y = (value) => (height * (high - value)) / (high - low);
  const levels = panel.lanes.length ? [] : panel.wraps ? [-180, 0, 180] : ticks(low, high, height / 26);
  pen.fillStyle = colour("muted");
  pen.textAlign = "right";
  for (const level of levels) pen.fillText(String(level), LEFT - 6, Math.min(Math.max(y(level), 6), height - 6));

  clipTo(pen, LEFT, 0, width - LEFT - RIGHT, height);
  const bands = { unanalysed: [0, height], saturated: [0, height], unsure: [height - STRIP, STRIP], clipped: [0, STRIP] };
  for (const kind in panel.marks) {
    pen.fillStyle = colour(kind);
    fillSpans(pen, panel.marks[kind], x, view, ...bands[kind]);
  }
  pen.fillStyle = colour("grid");
  for (const level of levels) pen.fillRect(LEFT, Math.round(y(level)), width, 1);
  for (const at of timeTicks(width, view)) pen.fillRect(Math.round(x(at)), 0, 1, height);
  panel.lanes.forEach((lane, place) => drawLane(pen, lane, place * LANE, x, scene));
  for (const curve of [...panel.curves].reverse()) {
    pen.strokeStyle = colour(curve.colour);
    pen.lineWidth = curve.colour === "measured" ? 1.5 : 1.2;
    pen.setLineDash(curve.dashed ? [4, 3] : []);
    stroke(pen, curve.time, curve.values, ...rowsIn(curve.time, view), x, y, panel.wraps ? 180 : Infinity);
  }
  drawPointers(pen, x, height, scene);
  showValues(panel, scene.cursor);
}

function drawLane(pen, { name, spans }, top, x, { view, cursor }) {
  pen.fillStyle = colour("grid");
  pen.fillRect(LEFT, top + LANE - 2, x(view[1]), 1);
  pen.fillStyle = colour("on");
  fillSpans(pen, spans, x, view, top + 2, LANE - 3);
  pen.fillStyle = colour("ink");
  pen.textAlign = "right";
  pen.fillText(cursor === null ? name : `${name} = ${Number(within(spans, cursor))}`, x(view[1]) - 4, top + LANE / 2 + 1);
}

function drawPointers(pen, x, height, { instants, cursor, selection }) {
  pen.fillStyle = colour("ink");
  for (const at of Object.values(instants)) for (let top = 0; top < height; top += 6) pen.fillRect(x(at), top, 1, 2);
  if (cursor !== null) pen.fillRect(x(cursor), 0, 1, height);
  pen.globalAlpha = 0.15;
  if (selection) pen.fillRect(x(selection[0]), 0, x(selection[1]) - x(selection[0]), height);
}

function showValues({ curves, marks, states }, cursor) {
  for (const { time, values, output } of curves) {
    output.textContent = cursor === null ? "" : short(values[nearest(time, cursor)]);
  }
  states.textContent = Object.keys(marks).filter((kind) => cursor !== null && within(marks[kind], cursor)).join(", ");
}

// One phase's differential against its restraint current, over the time window.
function drawLocus(phase, { time, pickup, slope, phases }, { view, cursor }) {
  const { pen, width, height } = freshPen(phase.canvas), kinds = ["measured", "compensated"];
  const most = (axis) => limits(phases.flatMap((each) => kinds.map((kind) => ({ time, values: each[kind][axis] }))), view)[1];
  const right = Math.max(most(0), 2 * (pickup / slope)), top = Math.max(most(1), 1.2 * slope * right), floor = height - 36;
  const x = (value) => LEFT + ((width - LEFT - RIGHT) * value) / right, y = (value) => floor - ((floor - 8) * value) / top;
  pen.fillStyle = colour("operates");
  pen.beginPath();
  for (const [restraint, level] of [[0, top], [0, pickup], [pickup / slope, pickup], [right, slope * right], [right, top]]) {
    pen.lineTo(x(restraint), y(level));
  }
  pen.fill();
  for (const [at, label, align] of [
    ...ticks(0, right, width / 70).map((value) => [[x(value), floor + 10], value, "center"]),
    ...ticks(0, top, height / 50).map((value) => [[LEFT - 6, y(value)], value, "right"]),
    [[x(right / 2), height - 8], "restraint, per unit", "center"],
    [[x(right) - 4, 18], "operates", "right"],
  ]) {
    Object.assign(pen, { fillStyle: colour("muted"), textAlign: align }).fillText(String(label), ...at);
  }
  pen.fillRect(LEFT, floor, x(right) - LEFT, 1);
  const [first, last] = rowsIn(time, view), pointed = cursor !== null && time[0] <= cursor && cursor <= time.at(-1);
  const now = pointed ? nearest(time, cursor) : null;
  for (const kind of kinds) {
    const [restraint, level] = phase[kind];
    pen.strokeStyle = pen.fillStyle = colour(kind);
    pen.lineWidth = 1.3;
    pen.beginPath();
    for (let k = first; k <= last; k++) pen.lineTo(x(restraint[k]), y(level[k]));
    pen.stroke();
    if (pointed) pen.fillRect(x(restraint[now]) - 4, y(level[now]) - 4, 8, 8);
    phase.outputs[kind].textContent = pointed ? `${short(level[now])} at ${short(restraint[now])}` : "";
  }
}
