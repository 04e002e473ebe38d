// Small charts of a value over the time of a run.

function addChart(parent, label, values) {
  const { times, clocks } = chosen.scenario;
  const known = values.filter((value) => value !== null);
  if (!known.length) return;
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const x = (place) => 58 + (254 * (times[place] - times[0])) / (times.at(-1) - times[0]);
  const y = (value) => (high > low ? 72 - (64 * (value - low)) / (high - low) : 40);
  const shape = (owner, tag, attributes, text = "") => {
    const child = owner.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    Object.entries(attributes).forEach(([name, value]) => child.setAttribute(name, value));
    child.textContent = text;
    return child;
  };
  add(parent, "small", label);
  const svg = shape(parent, "svg", { viewBox: "0 0 320 92", role: "img", "aria-label": label });
  const corners = values.flatMap((value, place) => (value === null ? [] : [`${x(place)},${y(value)}`]));
  const now = x(Number(element("time").value));
  shape(svg, "rect", { x: 58, y: 4, width: 254, height: 72, fill: "#f4f4f4" });
  shape(svg, "polyline", { points: corners.join(" "), fill: "none", stroke: "#0072b2", "stroke-width": 1.5 });
  shape(svg, "line", { x1: now, x2: now, y1: 4, y2: 76, stroke: "#d55e00" });
  for (const value of new Set([low, high])) {
    shape(svg, "text", { x: 54, y: y(value) + 4, "text-anchor": "end" }, Number(value.toPrecision(6)));
  }
  shape(svg, "text", { x: 58, y: 89 }, clocks[0]);
  shape(svg, "text", { x: 312, y: 89, "text-anchor": "end" }, clocks.at(-1));
}

// Without an element, it shows the linepack of the whole net.
function addCharts(parent, index) {
  const { states } = chosen.scenario;
  if (states.length < 2) return;
  const named = (field) => `${quantities[field].label} [${quantities[field].unit}]`;
  add(parent, "h2", "Over time");
  if (index === null) {
    const sum = (state) => state.values.linepack?.reduce((total, value) => total + value, 0) ?? null;
    addChart(parent, `${named("linepack")} of the whole net`, states.map(sum));
    return;
  }
  for (const field of Object.keys(quantities)) {
    addChart(parent, named(field), states.map((state) => valueOf(state, field, index)));
  }
  if (states.some((state) => state.supplies[index])) {
    const sign = kindOf(index) === "source" ? 1 : -1;
    addChart(parent, named("flow"), states.map((state) => sign * (state.supplies[index] ?? 0) + 0));
  }
}
