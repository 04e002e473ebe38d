// The numbers of a state, and the colours, widths and directions that they give.

function valueOf(state, field, index) {
  const isOfArcs = quantities[field].ofArcs;
  if (isOfArcs !== index >= nodeCount) return null;
  return state.values[field]?.[index - (isOfArcs ? nodeCount : 0)] ?? null;
}

const withUnit = (value, field) => `${value} ${quantities[field].unit}`;
const modeOf = (arc) => (chosen.state ? texts[chosen.state.modes[arc - nodeCount]] : "");
const suppliesNow = () => (chosen.state ?? chosen.scenario).supplies;
const isRunning = (index) => Boolean(chosen.state?.running.includes(index));
// Pairs of a source and its share.
const originOf = (node) => data.origins[chosen.state.origins[node]] ?? [];

function colouredValue(index) {
  const { field, source } = chosen.colouring;
  if (index >= nodeCount && !quantities[field]?.ofArcs) {
    const flow = valueOf(chosen.state, "flow", index);
    // A gas is that of the node it comes from, and a pressure lies between both ends.
    const ends = field !== "pressure" && flow ? [endsOf(index)[Number(flow < 0)]] : endsOf(index);
    const known = ends.map(colouredValue).filter((value) => value !== null);
    return known.length ? known.reduce((sum, value) => sum + value) / known.length : null;
  }
  if (source === null) return valueOf(chosen.state, field, index);
  const origin = originOf(index);
  return origin.length ? 100 * (origin.find(([name]) => name === source)?.[1] ?? 0) : null;
}

function colourOf(index) {
  const value = chosen.colouring && colouredValue(index);
  if (value === null || (index >= nodeCount && modeOf(index) === "closed")) return data.unknown;
  const [low, high] = chosen.colouring.span;
  const share = Math.max(0, Math.min(1, (value - low) / (high - low)));
  return data.palette[Math.round(share * (data.palette.length - 1))];
}

function widthOf(arc) {
  const [thinnest, widest] = data.widths;
  const share = Math.abs(valueOf(chosen.state, "flow", arc)) / chosen.scenario.largestFlow;
  return thinnest + (widest - thinnest) * Math.sqrt(share);
}

function directionOf(arc) {
  const flow = valueOf(chosen.state, "flow", arc);
  return Math.abs(flow) > data.still ? Math.sign(flow) : 0;
}
