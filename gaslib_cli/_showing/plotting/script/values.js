// The numbers of a state, its widths and directions, and the colours that colourings.py has chosen.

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

const holdsNow = ({ moments }) => moments?.includes(Number(element("time").value)) ?? true;

const marksNow = () => chosen.scenario.marks.filter(holdsNow);

// One for a node, and for an arc one for each of its halves.
function coloursOf(index) {
  const { colouring, state } = chosen;
  const [ofNodes, ofArcs] = colouring ? colouring.colours ?? state.colours[colouring.field] : ["", ""];
  const letters = index < nodeCount ? [ofNodes[index]] : [0, 1].map((half) => ofArcs[2 * (index - nodeCount) + half]);
  return letters.map((letter) => data.palette[letter?.charCodeAt(0) - data.firstColour] ?? data.unknown);
}

function widthOf(arc) {
  const [thinnest, widest] = data.widths;
  const share = Math.abs(valueOf(chosen.state, "flow", arc)) / (chosen.scenario.largestFlow || 1);
  return thinnest + (widest - thinnest) * Math.sqrt(share);
}
