// The numbers of a state, and the colours, widths and directions that they give.

function valueOf(state, field, index) {
  const [ofNodes, ofArcs] = Object.hasOwn(state.values, field) ? state.values[field] : [[], []];
  return (index < nodeCount ? ofNodes[index] : ofArcs[index - nodeCount]) ?? null;
}

const withUnit = (value, unit) => `${Number(value.toPrecision(6))} ${unit}`.trim();
const modeOf = (arc) => (chosen.state ? texts[chosen.state.modes[arc - nodeCount]] : "");
const directionOf = (arc) => ({ "+": 1, "-": -1 })[chosen.state.directions[arc - nodeCount]] ?? 0;
const suppliesNow = () => (chosen.state ?? chosen.scenario).supplies;
const isRunning = (index) => Boolean(chosen.state?.running.includes(index));
const timeNow = () => chosen.scenario.times[element("time").value];

function holdsNow({ periods }) {
  const time = timeNow();
  if (time === undefined || !periods.length) return true;
  return periods.some(([first, last]) => first - 1e-3 <= time && time <= last + 1e-3);
}

const marksNow = () => chosen.scenario.marks.filter(holdsNow);

function colouredValue(index) {
  const { field, inArcs, ofNet } = chosen.colouring;
  if (ofNet) return ofNet[index];
  if (index >= nodeCount && modeOf(index) === "closed") return null;
  if (index < nodeCount || !inArcs) {
    const value = valueOf(chosen.state, field, index);
    return value && field.startsWith("flow") ? Math.abs(value) : value;
  }
  const direction = inArcs === "upstream" ? directionOf(index) : 0;
  const ends = direction ? [endsOf(index)[Number(direction < 0)]] : endsOf(index);
  const known = ends.map(colouredValue).filter((value) => value !== null);
  return known.length ? known.reduce((sum, value) => sum + value) / known.length : null;
}

function colourOf(index) {
  const value = chosen.colouring && colouredValue(index);
  if (value === null) return data.unknown;
  const [low, high] = chosen.colouring.span;
  const share = Math.max(0, Math.min(1, (value - low) / (high - low)));
  return data.palette[Math.round(share * (data.palette.length - 1))];
}

function widthOf(arc) {
  const [thinnest, widest] = data.widths;
  const share = Math.abs(valueOf(chosen.state, "flow", arc)) / (chosen.scenario.largestFlow || 1);
  return thinnest + (widest - thinnest) * Math.sqrt(share);
}
