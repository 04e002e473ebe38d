// Small charts of a value over the time of a run.

// Round times for the axis, in seconds, each with its text.
function timeTicks(first, last) {
  const [minute, hour, day] = [60, 3600, 86400];
  const steps = [1, 5, 15, minute, 5 * minute, 15 * minute, 30 * minute, hour, 2 * hour, 3 * hour, 6 * hour,
    12 * hour, day, 2 * day, 5 * day, 10 * day, 30 * day, 60 * day, 100 * day];
  const step = steps.find((each) => (last - first) / each < 6.5) ?? 365 * day * Math.ceil((last - first) / (2000 * day));
  const twoDigits = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  const ticks = [];
  for (let time = step * Math.ceil(first / step); time <= last; time += step) {
    const clock = `${Math.floor(time / hour)}:${twoDigits(time / minute)}${step < minute ? `:${twoDigits(time)}` : ""}`;
    ticks.push([time, step < day ? clock : `${time / day} d`]);
  }
  return ticks;
}

function addChart(parent, label, values) {
  const { times } = chosen.scenario;
  const known = values.filter((value) => value !== null);
  if (!known.length) return;
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const x = (time) => 58 + (244 * (time - times[0])) / (times.at(-1) - times[0]);
  const y = (value) => (high > low ? 72 - (64 * (value - low)) / (high - low) : 40);
  const shape = (owner, tag, attributes, text = "") => {
    const child = owner.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    Object.entries(attributes).forEach(([name, value]) => child.setAttribute(name, value));
    child.textContent = text;
    return child;
  };
  add(parent, "small", label);
  const svg = shape(parent, "svg", { viewBox: "0 0 320 92", role: "img", "aria-label": label });
  const corners = values.flatMap((value, place) => (value === null ? [] : [`${x(times[place])},${y(value)}`]));
  const now = x(timeNow());
  shape(svg, "rect", { x: 58, y: 4, width: 244, height: 72, fill: "#f4f4f4" });
  for (const [time, text] of timeTicks(times[0], times.at(-1))) {
    shape(svg, "line", { x1: x(time), x2: x(time), y1: 4, y2: 79, stroke: "#d8d8d8" });
    shape(svg, "text", { x: x(time), y: 89, "text-anchor": "middle", class: "tick" }, text);
  }
  shape(svg, "polyline", { points: corners.join(" "), fill: "none", stroke: "#0072b2", "stroke-width": 1.5 });
  shape(svg, "line", { x1: now, x2: now, y1: 4, y2: 76, stroke: "#d55e00" });
  for (const value of new Set([low, high])) {
    shape(svg, "text", { x: 54, y: y(value) + 4, "text-anchor": "end" }, Number(value.toPrecision(6)));
  }
}

// Without an element, it shows the linepack of the whole net.
function addCharts(parent, index) {
  const { states, colourings, linepacks } = chosen.scenario;
  if (states.length < 2) return;
  add(parent, "h2", "Over time");
  if (index === null) addChart(parent, "linepack of the whole net [m³]", linepacks);
  for (const { field, label, unit } of index === null ? [] : colourings) {
    const values = states.map((state) => valueOf(state, field, index));
    const isAbsentGas = unit === "%" && !values.some(Boolean) && field !== chosen.colouring?.field;
    if (!isAbsentGas) addChart(parent, unit ? `${label} [${unit}]` : label, values);
  }
}
