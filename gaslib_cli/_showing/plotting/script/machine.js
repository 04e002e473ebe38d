// The machines of the selected station, each in its characteristic diagram.

const machinePanel = element("machine");
const machineSelector = element("machines");

function showMachines(machines) {
  machinePanel.hidden = !machines.length;
  const name = ({ id, isOutside }) => (isOutside ? `${id} (outside its diagram)` : id);
  machineSelector.replaceChildren(...machines.map((machine, place) => new Option(name(machine), place)));
  machineSelector.onchange = () => showMachine(machines[machineSelector.value]);
  if (!machines.length) return;
  machineSelector.value = Math.max(0, machines.findIndex((machine) => machine.isOutside));
  machineSelector.onchange();
}

function showMachine({ diagram, fields, point, isOutside }) {
  const { lines = {}, speeds = [] } = Object.hasOwn(data.diagrams, diagram) ? data.diagrams[diagram] : {};
  const style = isOutside ? styles.outside : styles.inside;
  fill("curves", Object.entries(lines).flatMap(([name, ofKind]) => ofKind.map(([xs, ys]) => ({
    xs, ys, line_color: styles[name]?.colour ?? "black", line_width: name === "speed" ? 1 : 2.5,
  }))));
  fill("speeds", speeds.map((text, place) => {
    const [xs, ys] = lines.speed[place];
    return { x: xs.at(-1), y: ys.at(-1), text };
  }));
  fill("points", [{ x: point[0] ?? NaN, y: point[1] ?? NaN, marker: style.marker, fill_color: style.colour }]);
  element("diagram-legend").textContent = `${SIGNS[style.marker][0]} ${style.label}. ` + (lines.speed
    ? "Each thin line has its speed in 1/min; the surge line is on the left, and the choke line on the right."
    : "There is no characteristic diagram for this machine.");
  element("machine-fields").replaceChildren();
  addTable(element("machine-fields"), fields);
}
