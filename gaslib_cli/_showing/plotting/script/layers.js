// Draws the lines, symbols, arrows and outlines of the map.

const SELECTED = { marker: "circle", colour: "#0050ff", label: "selected" };
const asLine = (course) => ({ xs: course.map(([x]) => x), ys: course.map(([, y]) => y) });

function nodeStyle(node) {
  if (!data.lines[node]) return styles.missing;
  const supply = suppliesNow()[node] ?? 0;
  if (supply > 0 || (!supply && kindOf(node) === "source")) return styles.entry;
  return supply < 0 || kindOf(node) === "sink" ? styles.exit : styles.inner;
}

// Its course with its colour, in halves if its ends differ.
function piecesOf(arc) {
  const [course, cut] = [courseOf(arc), data.cuts[arc - nodeCount]];
  const [first, second] = chosen.state || chosen.colouring ? coloursOf(arc) : [styleOf(arc).colour];
  if (!second || first === second) return [[course, first]];
  return [[[...course.slice(0, cut), points[arc]], first], [[points[arc], ...course.slice(cut)], second]];
}

// Lines that look alike become one with gaps, as Bokeh is slow with thousands of them.
function joined(rows) {
  const groups = new Map();
  for (const { xs, ys, line_color, line_width } of rows) {
    const width = Math.round(4 * line_width) / 4;
    const key = `${line_color} ${width}`;
    if (!groups.has(key)) groups.set(key, { xs: [], ys: [], line_color, line_width: width });
    groups.get(key).xs.push(...xs, NaN);
    groups.get(key).ys.push(...ys, NaN);
  }
  return [...groups.values()];
}

function drawLines() {
  const { state } = chosen;
  const thinning = ids.length > 300 ? 0.75 : 1.2;
  const rows = arcs.flatMap((arc) => piecesOf(arc).map(([course, colour]) => ({
    ...asLine(course),
    line_color: colour,
    line_width: thinning * (state ? widthOf(arc) + 0.6 : 1.5),
    isClosed: modeOf(arc) === "closed",
  })));
  fill("lines", joined(rows.filter((row) => !row.isClosed)));
  fill("closed", rows.filter((row) => row.isClosed));
  fill("ghosts", ghosts.map((arc) => ({ ...asLine(courseOf(arc)), line_color: styles.ghost.colour })));
}

// It is long and notched, as a plain triangle would not show which corner is its tip.
function arrowhead({ x, y }, angle, extent, shift) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const corners = [[1.6, 0], [-1.3, 1], [-0.6, 0], [-1.3, -1]].map(
    ([along, aside]) => [shift + along * extent, aside * extent],
  );
  return {
    xs: corners.map(([along, aside]) => x + along * cos - aside * sin),
    ys: corners.map(([along, aside]) => y + along * sin + aside * cos),
  };
}

// These depend on the zoom: symbols grow, and arrows and labels appear, as there is room.
function drawSymbols() {
  const { state } = chosen;
  const { x_range: across, y_range: up } = map;
  const [scale, supplies] = [pixelsPerUnit(), suppliesNow()];
  const visible = all.filter((index) => {
    const [x, y] = points[index];
    return across.start <= x && x <= across.end && up.start <= y && y <= up.end;
  });
  const room = Math.min(1, (frame().width * frame().height) / 5e5);
  const size = Math.max(0.3, Math.min(1, ((150 * room) / (visible.length + 1)) ** 0.35));
  const idle = new Set(state?.idle);
  const symbols = [];
  const arrows = [];
  for (const index of visible) {
    if (index < nodeCount) {
      const style = nodeStyle(index);
      if (style === styles.inner && size < 0.35) continue; // its lines would cover it
      const share = Math.sqrt(Math.abs(supplies[index] ?? 0) / chosen.scenario.largestSupply);
      symbols.push({
        ...at(index), marker: style.marker, rank: style === styles.inner ? 0 : 2,
        size: size * (style === styles.inner ? 6 : 11 + 17 * share),
        fill_color: (state || chosen.colouring) && style !== styles.missing ? coloursOf(index)[0] : style.colour,
        line_color: style === styles.inner || (state && size < 0.5) ? null : "#222222",
      });
      continue;
    }
    const style = styleOf(index);
    const isStation = style === styles.compressorStation;
    const [first, last] = [courseOf(index)[0], courseOf(index).at(-1)];
    const length = scale * Math.hypot(last[0] - first[0], last[1] - first[1]);
    const direction = state ? directionOf(index) : Number(index < firstGhost);
    if (style.marker) {
      symbols.push({
        ...at(index), marker: style.marker, rank: isStation ? 3 + !idle.has(index) : 1,
        size: isStation ? 20 * Math.max(size, 0.6) : 17 * size ** 1.3,
        fill_color: idle.has(index) ? "white" : style.colour,
        line_color: idle.has(index) || size < 0.5 ? style.colour : "#222222",
      });
    }
    if (direction && length > (style.marker ? 70 : 36)) {
      const angle = data.angles[index - nodeCount] + (direction < 0 ? Math.PI : 0);
      const extent = 4 + (state ? 0.6 * widthOf(index) : 0);
      arrows.push(arrowhead(at(index), angle, extent / scale, style.marker ? 22 / scale : 0));
    }
  }
  fill("symbols", symbols.sort((one, other) => one.rank - other.rank));
  fill("arrows", arrows);
  drawOutlines(size);
  drawLabels(visible, scale);
}

function drawOutlines(size) {
  const outline = (index, { marker, colour }, extent, width = 2) => (
    { ...at(index), marker, size: extent, line_color: colour, line_width: width }
  );
  const rows = Object.entries(chosen.state?.tight ?? {}).map(
    ([node, side]) => outline(node, styles[side], 34 * size, 2 * size),
  );
  // The most important marks come first in the list, and so are drawn last.
  for (const mark of marksNow().filter((each) => !each.isGhost).reverse()) {
    const style = data.markStyles[mark.style];
    const extent = (style.marker === "star" ? 46 : 32) * Math.max(size, 0.7);
    rows.push(...mark.indices.map((index) => outline(index, style, extent)));
  }
  if (chosen.element !== null) rows.push(outline(chosen.element, SELECTED, 40));
  fill("outlines", rows);
}
