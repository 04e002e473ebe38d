// All that is known about the selected node or arc.

function valueRows(index) {
  return (chosen.state ? chosen.scenario.colourings : []).flatMap(({ field, label, unit }) => {
    const value = valueOf(chosen.state, field, index);
    const isShownElsewhere = field === "flow" && index < nodeCount && value !== 0;
    return value === null || isShownElsewhere ? [] : [[label, withUnit(value, unit)]];
  });
}

function arcRows(arc) {
  const ends = endsOf(arc).map((node, side) => {
    const cell = document.createElement("span");
    const pressure = chosen.state && valueOf(chosen.state, "pressure", node);
    cell.append(link(node), pressure === null ? "" : ` at ${withUnit(pressure, chosen.scenario.pressureUnit)}`);
    return [side ? "to" : "from", cell];
  });
  const rows = [...ends, ...valueRows(arc), ...(modeOf(arc) ? [["mode", modeOf(arc)]] : [])];
  const { field, label, unit } = chosen.colouring ?? {};
  chosen.state?.gasAtEnds[arc]?.[field]?.forEach((value, side) => {
    if (value !== null) rows.push([`${label} at its ${side ? "end" : "start"}`, withUnit(value, unit)]);
  });
  return rows;
}

// For an idle station: the scenarios in which it runs, each at its first such time.
function addWhereItRuns(parent, station) {
  if (kindOf(station) !== "compressorStation" || isRunning(station) || !data.cases.some((each) => each.states.length)) return;
  const line = add(parent, "p");
  data.cases.forEach(({ states, name, clocks }, place) => {
    const time = states.findIndex((state) => state.running.includes(station));
    if (time < 0) return;
    const text = clocks.length > 1 ? `${name} at ${clocks[time]}` : name;
    line.append(" ", link(station, text, () => showCase(place, time)));
  });
  line.prepend(line.children.length ? `${chosen.state ? "It does not run here. " : ""}It runs in:` : "");
  if (!line.children.length && chosen.state) line.append("It runs in no state on this page.");
}

function nodeRows(node) {
  const { state, scenario } = chosen;
  const [rows, supply] = [valueRows(node), suppliesNow()[node]];
  if (state?.tight[node]) rows.push(["at its bound", state.tight[node]]);
  if (scenario.bounds[node] !== null) rows.push(["effective bounds", texts[scenario.bounds[node]]]);
  if (supply) rows.push([supply > 0 ? "enters" : "leaves", withUnit(Math.abs(supply), scenario.flowUnit)]);
  return rows;
}

function addLinks(parent, opening, indices) {
  if (!indices.length) return;
  const line = add(parent, "p", opening);
  indices.slice(0, 12).forEach((index) => line.append(" ", link(index)));
  if (indices.length > 12) line.append(` and ${indices.length - 12} more`);
}

function showDetails() {
  const index = chosen.element;
  const details = element("details");
  details.replaceChildren();
  if (index === null) {
    add(details, "p", "Drag to move, scroll to zoom, and click a node or an arc to see its data. " +
      "The arrow keys, + and − work too, and Enter selects what is in the middle.").className = "help";
    addCharts(details, null);
  } else {
    add(details, "h2", `${kindOf(index)} ${ids[index]}`);
    const isInNet = data.lines[index] && index < firstGhost;
    add(details, "small", isInNet ? `${data.file}:${data.lines[index]}` : "not in the net");
    addTable(details, index < nodeCount ? nodeRows(index) : arcRows(index));
    addWhereItRuns(details, index);
    details.append(machinePanel);
    const marks = chosen.scenario.marks.filter((mark) => mark.indices.includes(index));
    addList(add(details, "ul"), marks, addMark);
    addLinks(details, "Its arcs:", index < nodeCount ? arcs.filter((arc) => endsOf(arc).includes(index)) : []);
    addLinks(details, "At the same place:", atSamePlace(index).filter((other) => other !== index));
    addCharts(details, index);
    const fields = data.fields[index].map((text) => texts[text]);
    add(details, "h2", index < firstGhost ? "In the file" : "In the other file");
    addTable(details, fields.flatMap((name, place) => (place % 2 ? [] : [[name, fields[place + 1]]])));
  }
  // The panel of the machines must stay in the page, or its figure would be lost.
  if (index === null) details.append(machinePanel);
  showMachines(chosen.state?.machines[index] ?? []);
}

function select(index) {
  chosen.element = index;
  element("matches").replaceChildren();
  showDetails();
  drawSymbols();
  element("panel").scrollTop = 0;
}
