// All that is known about the selected node or arc.

function valueRows(index) {
  return Object.keys(chosen.state ? quantities : {}).flatMap((field) => {
    const value = valueOf(chosen.state, field, index);
    return value === null ? [] : [[quantities[field].label, withUnit(value, field)]];
  });
}

function arcRows(arc) {
  const ends = endsOf(arc).map((node, side) => {
    const cell = document.createElement("span");
    const pressure = chosen.state && valueOf(chosen.state, "pressure", node);
    cell.append(link(node), pressure ? ` at ${withUnit(pressure, "pressure")}` : "");
    return [side ? "to" : "from", cell];
  });
  return [...ends, ...valueRows(arc), ...(modeOf(arc) ? [["mode", modeOf(arc)]] : [])];
}

function nodeRows(node) {
  const { state, scenario } = chosen;
  const [rows, supply] = [valueRows(node), suppliesNow()[node]];
  if (state?.tight[node]) rows.push(["at its bound", state.tight[node]]);
  if (node < scenario.bounds.length) rows.push(["effective bounds", texts[scenario.bounds[node]]]);
  if (supply) rows.push([supply > 0 ? "enters" : "leaves", withUnit(Math.abs(supply), "flow")]);
  for (const [source, share] of state ? originOf(node) : []) {
    rows.push([`share of ${source}`, `${Number((100 * share).toPrecision(4))} %`]);
  }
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
      "The arrow keys, + and − work too, and Enter selects what is in the middle.");
    addCharts(details, null);
  } else {
    add(details, "h2", `${kindOf(index)} ${ids[index]}`);
    add(details, "small", data.lines[index] ? `${data.file}:${data.lines[index]}` : "not in the net");
    addTable(details, index < nodeCount ? nodeRows(index) : arcRows(index));
    const marks = chosen.scenario.marks.filter((mark) => mark.indices.includes(index));
    addList(add(details, "ul"), marks, addMark);
    addLinks(details, "Its arcs:", index < nodeCount ? arcs.filter((arc) => endsOf(arc).includes(index)) : []);
    addLinks(details, "At the same place:", atSamePlace(index).filter((other) => other !== index));
    addCharts(details, index);
    details.append(machinePanel);
    const fields = data.fields[index].map((text) => texts[text]);
    add(details, "h2", "In the file");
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
