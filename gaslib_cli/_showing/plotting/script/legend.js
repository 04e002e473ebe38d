// Explains each colour and sign that the map has.

function drawLegend() {
  const { state, scenario, colouring } = chosen;
  const legend = element("legend");
  const entry = (sign, colour, label) => {
    const item = add(legend, "span");
    add(item, "i", sign).style.color = colour;
    item.append(label);
  };
  const outline = ({ marker, colour, label }) => entry(SIGNS[marker][1], colour, label);
  legend.replaceChildren();
  if (colouring) {
    const [low, high] = colouring.span.map((end) => Number(end.toPrecision(5)));
    const item = add(legend, "span", `${colouring.label} ${colouring.isCut[0] ? "≤ " : ""}${low}`);
    const scale = add(item, "span");
    scale.className = "scale";
    scale.style.background = `linear-gradient(to right, ${data.palette.join(", ")})`;
    item.append(`${colouring.isCut[1] ? "≥ " : ""}${high} ${colouring.unit}`);
    const coloured = [...nodes, ...arcs.filter((arc) => modeOf(arc) !== "closed")];
    if (coloured.some((index) => coloursOf(index).includes(data.unknown))) entry("●", data.unknown, `no ${colouring.label}`);
  }
  if (state) {
    const largest = withUnit(Number(scenario.largestFlow.toPrecision(3)), scenario.flowUnit);
    if (scenario.largestFlow) entry("▬", "#777777", `width: flow, up to ${largest}`);
    if (arcs.some((arc) => modeOf(arc) === "closed")) entry("┅", data.unknown, "closed");
    if (state.idle.length) entry("○", styles.compressorStation.colour, "white: closed, or not running");
    const sides = scenario.states.flatMap((each) => Object.values(each.tight));
    new Set(sides.sort()).forEach((side) => outline(styles[side]));
  }
  const shown = [...arcs.map(styleOf), ...nodes.map(nodeStyle)];
  const ofNodes = [styles.entry, styles.exit, styles.inner].map((style) => style.label);
  for (const { marker, colour, label } of new Map(shown.map((style) => [style.label, style])).values()) {
    const isColouredByState = (state || colouring) && (!marker || ofNodes.includes(label));
    entry(label === styles.inner.label ? "•" : SIGNS[marker][0], isColouredByState ? "#777777" : colour, label);
  }
  entry("➤", "#222222", state ? "direction of the flow" : "direction of the arc");
  const outlined = scenario.marks.filter((mark) => !mark.isGhost);
  new Set(outlined.map((mark) => data.markStyles[mark.style])).forEach(outline);
  if (ghosts.length) entry("╌", styles.ghost.colour, styles.ghost.label);
  outline(SELECTED);
  if (Object.keys(suppliesNow()).length) add(legend, "span", "Larger entries and exits have more flow.");
  add(legend, "span", `Coordinates: ${data.coordinates}.`);
}
