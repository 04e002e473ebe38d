// Fills the Bokeh figures of page.py from the data of page_data.py, and ties them to the controls.
// Text from the files is only ever set as textContent, or drawn on the canvas.
"use strict";

(async () => {
  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("data").textContent);
  const { ids, points, texts, styles, nodeCount } = data;
  const all = ids.map((_, index) => index);
  const nodes = all.slice(0, nodeCount);
  const arcs = all.slice(nodeCount);
  const kindOf = (index) => texts[data.kinds[index]];
  const FLOW_UNIT = "× 1000 m³/h";
  const MOST_LISTED = 500;
  const SIGNS = {
    circle: "●○", square: "■□", hex: "⬢⬡", diamond: "◆◇", plus: "✚✚", star: "★☆",
    triangle: "▲△", inverted_triangle: "▼▽", square_pin: "✖✖", "": "━━",
  };

  Bokeh.set_log_level("error");
  await Bokeh.embed.embed_item(data.figures.map, "map");
  await Bokeh.embed.embed_item(data.figures.diagram, "diagram");
  const model = (name) => Bokeh.documents.map((each) => each.get_model_by_name(name)).find(Boolean);
  const map = model("map");
  let current = data.cases[0];
  let selected = null;

  function fill(layer, rows) {
    const source = model(layer);
    const columns = Object.keys(source.data);
    source.data = Object.fromEntries(columns.map((name) => [name, rows.map((row) => row[name])]));
  }

  function add(parent, tag, text = "") {
    const child = parent.appendChild(document.createElement(tag));
    child.textContent = text;
    return child;
  }

  // The view

  const frame = () => element("map").getBoundingClientRect();
  const pixelsPerUnit = () => frame().width / (map.x_range.end - map.x_range.start);
  const centre = () => [map.x_range, map.y_range].map((range) => (range.start + range.end) / 2);
  const at = (index) => ({ x: points[index][0], y: points[index][1] });
  const courseOf = (arc) => data.courses[arc - nodeCount];

  function lookAt([x, y], scale) {
    const { width, height } = frame();
    map.x_range.setv({ start: x - width / scale / 2, end: x + width / scale / 2 });
    map.y_range.setv({ start: y - height / scale / 2, end: y + height / scale / 2 });
  }

  function fit(places, leastExtent) {
    const ends = [0, 1].map((axis) => [
      places.reduce((low, place) => Math.min(low, place[axis]), Infinity),
      places.reduce((high, place) => Math.max(high, place[axis]), -Infinity),
    ]);
    const [width, height] = ends.map(([low, high]) => Math.max(high - low, leastExtent));
    const scale = 0.86 * Math.min(frame().width / width, frame().height / height);
    lookAt(ends.map(([low, high]) => (low + high) / 2), scale);
  }

  function goTo(indices) {
    const places = indices.flatMap((index) => (index < nodeCount ? [points[index]] : courseOf(index)));
    // Near enough to tell it from its neighbours, and far enough to see where it is.
    const [x, y] = points[indices[0]];
    const distances = points.map((other) => Math.hypot(other[0] - x, other[1] - y)).sort((a, b) => a - b);
    const neighbour = Math.min(30, Math.floor(distances.length / 2));
    fit(places, Math.max(2 * distances[neighbour], 1e-5));
    select(indices[0]);
  }

  // The layers

  function nodeStyle(node) {
    const supply = current.supplies[node] ?? 0;
    if (supply > 0 || (!supply && kindOf(node) === "source")) return styles.entry;
    return supply < 0 || kindOf(node) === "sink" ? styles.exit : styles.inner;
  }

  function drawLines() {
    const { state } = current;
    const thinning = ids.length > 300 ? 0.75 : 1.2;
    const rows = arcs.map((arc) => ({
      xs: courseOf(arc).map((point) => point[0]),
      ys: courseOf(arc).map((point) => point[1]),
      line_color: state ? texts[state.colours[arc]] : styles[kindOf(arc)].colour,
      line_width: thinning * (state ? state.widths[arc - nodeCount] + 0.6 : 1.5),
      isClosed: Boolean(state) && texts[state.modes[arc - nodeCount]] === "closed",
    }));
    fill("lines", rows.filter((row) => !row.isClosed));
    fill("closed", rows.filter((row) => row.isClosed));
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
  function drawDetails() {
    const { state, supplies } = current;
    const { x_range: across, y_range: up } = map;
    const scale = pixelsPerUnit();
    const isVisible = (index) => {
      const [x, y] = points[index];
      return across.start <= x && x <= across.end && up.start <= y && y <= up.end;
    };
    const visible = all.filter(isVisible);
    const size = Math.max(0.35, Math.min(1, (150 / (visible.length + 1)) ** 0.35));
    const largest = Math.max(1e-9, ...Object.values(supplies).map(Math.abs));
    const idle = new Set(state?.idle);
    const symbols = [];
    const arrows = [];
    for (const index of visible) {
      if (index < nodeCount) {
        const style = nodeStyle(index);
        const share = Math.sqrt(Math.abs(supplies[index] ?? 0) / largest);
        symbols.push({
          ...at(index), marker: style.marker, rank: style === styles.inner ? 0 : 2,
          size: size * (style === styles.inner ? 6 : 11 + 17 * share),
          fill_color: state ? texts[state.colours[index]] : style.colour,
          line_color: style === styles.inner || (state && size < 0.5) ? null : "#222222",
        });
        continue;
      }
      const style = styles[kindOf(index)];
      const isStation = style === styles.compressorStation;
      const [first, last] = [courseOf(index)[0], courseOf(index).at(-1)];
      const length = scale * Math.hypot(last[0] - first[0], last[1] - first[1]);
      const direction = state ? state.directions[index - nodeCount] : 1;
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
        const extent = 4 + (state ? 0.6 * state.widths[index - nodeCount] : 0);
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
    const tight = Object.keys(current.state?.tight ?? {});
    const rows = tight.map((node) => outline(node, styles.tight, 26 * size, 2 * size ** 1.5));
    for (const [style, indices] of current.marks) {
      const own = data.markStyles[style];
      const extent = (own.marker === "star" ? 46 : 32) * Math.max(size, 0.7);
      rows.push(...indices.map((index) => outline(index, own, extent)));
    }
    if (selected !== null) rows.push(outline(selected, { marker: "circle", colour: "#0050ff" }, 40));
    fill("outlines", rows);
  }

  // In the order of their importance, each label is kept if the cells that it covers are free.
  function drawLabels(visible, scale) {
    const marked = new Set(current.marks.flatMap((mark) => mark[1]));
    const rank = (index) => {
      if (index === selected) return 0;
      if (marked.has(index)) return 1;
      if (kindOf(index) === "compressorStation") return 2;
      if (index < nodeCount) return { source: 3, sink: 4 }[kindOf(index)] ?? 6;
      return styles[kindOf(index)].marker ? 5 : 7;
    };
    const lastRank = visible.length > 1500 ? 3 : visible.length > 500 ? 4 : visible.length > 200 ? 5 : 7;
    const wanted = visible.filter((index) => rank(index) <= (data.hasLabels ? lastRank : 0));
    const taken = new Set();
    const rows = [];
    for (const index of wanted.sort((one, other) => rank(one) - rank(other))) {
      const [column, row] = points[index].map((value) => Math.floor((value * scale) / 9));
      const text = ids[index].length > 40 ? `${ids[index].slice(0, 39)}…` : ids[index];
      const cells = [];
      for (let step = 0; step <= text.length * 0.72 + 1; step++) {
        cells.push(`${column + step},${row}`, `${column + step},${row + 1}`);
      }
      if (cells.some((cell) => taken.has(cell))) continue;
      cells.forEach((cell) => taken.add(cell));
      rows.push({ ...at(index), text });
    }
    fill("labels", rows);
  }

  // The panel

  function addTable(parent, rows) {
    const table = add(parent, "table");
    for (const [name, value] of rows) {
      const row = add(table, "tr");
      add(row, "th", name);
      add(row, "td", value);
    }
  }

  function stateRows(index) {
    const { state, supplies, bounds } = current;
    const value = state?.values[index] ?? null;
    const rows = [];
    if (index >= nodeCount) {
      if (value !== null) rows.push(["flow", `${value} ${FLOW_UNIT}`]);
      const mode = state ? texts[state.modes[index - nodeCount]] : "";
      return mode ? [...rows, ["mode", mode]] : rows;
    }
    if (value !== null) rows.push(["pressure", `${value} bar`]);
    if (state?.tight[index]) rows.push(["at its bound", state.tight[index]]);
    if (index < bounds.length) rows.push(["effective bounds", texts[bounds[index]]]);
    const supply = supplies[index];
    if (supply) rows.push([supply > 0 ? "enters" : "leaves", `${Math.abs(supply)} ${FLOW_UNIT}`]);
    return rows;
  }

  function select(index) {
    selected = index;
    const details = element("details");
    details.replaceChildren();
    if (index === null) {
      add(details, "p", "Drag to move, scroll to zoom, and click a node or an arc to see its data.");
    } else {
      add(details, "h2", `${kindOf(index)} ${ids[index]}`);
      add(details, "small", data.lines[index] ? `${data.file}:${data.lines[index]}` : "not in the net");
      addTable(details, stateRows(index));
      const fields = data.fields[index].map((text) => texts[text]);
      const inFile = document.createElement("div");
      add(inFile, "h2", "In the file");
      addTable(inFile, fields.flatMap((name, place) => (place % 2 ? [] : [[name, fields[place + 1]]])));
      details.append(machinePanel, inFile);
    }
    const machines = current.state?.machines[index] ?? [];
    machinePanel.hidden = !machines.length;
    machineSelector.replaceChildren(...machines.map((machine, place) => new Option(machine.id, place)));
    if (machines.length) showMachine(machines[0]);
    drawDetails();
  }

  function showMachine({ diagram, fields, point, isOutside }) {
    const lines = Object.hasOwn(data.diagrams, diagram) ? data.diagrams[diagram] : {};
    const style = isOutside ? styles.outside : styles.inside;
    fill("curves", Object.entries(lines).flatMap(([name, own]) => own.map(([xs, ys]) => ({
      xs, ys, line_color: styles[name]?.colour ?? "black", line_width: name === "speed" ? 1 : 2.5,
    }))));
    fill("points", [{ x: point[0] ?? NaN, y: point[1] ?? NaN, marker: style.marker, fill_color: style.colour }]);
    element("diagram-legend").textContent = `${SIGNS[style.marker][0]} ${style.label}. ` + (lines.speed
      ? "Thin lines have one speed each; the surge line is on the left, and the choke line on the right."
      : "There is no characteristic diagram for this machine.");
    element("machine-fields").replaceChildren();
    addTable(element("machine-fields"), fields);
  }

  function addChoice(list, text, note, indices) {
    const button = add(add(list, "li"), "button", text);
    add(button, "small", note);
    button.disabled = !indices.length;
    button.onclick = () => goTo(indices);
  }

  function listMarks() {
    const { marks } = current;
    const cut = marks.length > MOST_LISTED ? `, of which the first ${MOST_LISTED} are listed` : "";
    element("marks-title").textContent = marks.length ? `Marked: ${marks.length}${cut}` : "";
    element("marks").replaceChildren();
    for (const [style, indices, text, place] of marks.slice(0, MOST_LISTED)) {
      const { marker, label } = data.markStyles[style];
      const note = indices.length ? place : `${place} (not on the map)`;
      addChoice(element("marks"), `${SIGNS[marker][1]} ${label}: ${text}`, note, indices);
    }
  }

  function drawLegend() {
    const { state, marks, supplies } = current;
    const legend = element("legend");
    const entry = (sign, colour, label) => {
      const item = add(legend, "span");
      add(item, "i", sign).style.color = colour;
      item.append(label);
    };
    legend.replaceChildren();
    if (state) {
      const item = add(legend, "span", `pressure ${state.span[0]}`);
      const scale = add(item, "span");
      scale.className = "scale";
      scale.style.background = `linear-gradient(to right, ${data.palette.join(", ")})`;
      item.append(`${state.span[1]} bar`);
      entry("▬", "#777777", `width: flow, up to ${state.widest}`);
      entry("┅", data.unknown, "closed");
      entry("○", styles.compressorStation.colour, "white: closed, or not running");
      entry("○", styles.tight.colour, styles.tight.label);
    }
    const shown = [...arcs.map((arc) => styles[kindOf(arc)]), ...nodes.map(nodeStyle)];
    for (const { marker, colour, label } of new Map(shown.map((style) => [style.label, style])).values()) {
      const isColouredByState = state && (!marker || [styles.entry, styles.exit, styles.inner].some((s) => s.label === label));
      entry(label === styles.inner.label ? "•" : SIGNS[marker][0], isColouredByState ? "#777777" : colour, label);
    }
    entry("➤", "#222222", state ? "direction of the flow" : "direction of the arc");
    for (const style of new Set(marks.map((mark) => data.markStyles[mark[0]]))) {
      entry(SIGNS[style.marker][1], style.colour, style.label);
    }
    entry("○", "#0050ff", "selected");
    if (Object.keys(supplies).length) add(legend, "span", "Larger entries and exits have more flow.");
    add(legend, "span", `Coordinates: ${data.coordinates}.`);
  }

  function showCase(place) {
    current = data.cases[place];
    document.title = element("title").textContent = current.title;
    element("reason").textContent = current.reason;
    drawLegend();
    drawLines();
    listMarks();
    select(selected);
  }

  // The controls

  function matches() {
    const typed = element("search").value.trim().toLowerCase();
    const found = typed ? all.filter((index) => ids[index].toLowerCase().includes(typed)) : [];
    return found.sort((one, other) => ids[one].length - ids[other].length);
  }

  function listMatches() {
    const found = matches();
    const list = element("matches");
    list.replaceChildren();
    found.slice(0, 8).forEach((index) => addChoice(list, ids[index], kindOf(index), [index]));
    if (found.length > 8) add(list, "li", `and ${found.length - 8} more`);
    if (!found.length && element("search").value.trim()) add(list, "li", "No id contains this text.");
  }

  function distanceToSegment([x, y], [ax, ay], [bx, by]) {
    const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
    const share = Math.max(0, Math.min(1, along));
    return Math.hypot(x - ax - share * (bx - ax), y - ay - share * (by - ay));
  }

  // Symbols are easier to hit than lines, and stations easiest, as they are drawn on top.
  function nearest(event) {
    const scale = pixelsPerUnit();
    const pointer = [
      map.x_range.start + (event.clientX - frame().left) / scale,
      map.y_range.end - (event.clientY - frame().top) / scale,
    ];
    let [best, least] = [null, 14];
    for (const index of all) {
      let distance = scale * Math.hypot(points[index][0] - pointer[0], points[index][1] - pointer[1]);
      if (kindOf(index) === "compressorStation") distance -= 4;
      if (index >= nodeCount && !styles[kindOf(index)].marker) {
        const course = courseOf(index);
        const steps = course.slice(1).map((end, step) => distanceToSegment(pointer, course[step], end));
        distance = 7 + scale * Math.min(...steps);
      }
      if (distance < least) [best, least] = [index, distance];
    }
    return best;
  }

  const machinePanel = element("machine");
  const machineSelector = element("machines");
  let pressedAt = [0, 0];
  let redraw = null;
  element("scenario").replaceChildren(...data.cases.map((each, place) => new Option(each.name, place)));
  element("scenario").hidden = data.cases.length < 2;
  element("scenario").onchange = (event) => showCase(event.target.value);
  machineSelector.onchange = () => showMachine(current.state.machines[selected][machineSelector.value]);
  element("search").oninput = listMatches;
  element("search").onkeydown = (event) => {
    if (event.key !== "Enter" || !matches().length) return;
    goTo(matches().slice(0, 1));
    element("matches").replaceChildren();
  };
  element("zoom-in").onclick = () => lookAt(centre(), pixelsPerUnit() * 2);
  element("zoom-out").onclick = () => lookAt(centre(), pixelsPerUnit() / 2);
  element("whole").onclick = () => fit(points, 1e-3);
  element("map").addEventListener("pointerdown", (event) => (pressedAt = [event.clientX, event.clientY]), true);
  element("map").addEventListener("pointerup", (event) => {
    if (Math.hypot(event.clientX - pressedAt[0], event.clientY - pressedAt[1]) < 4) select(nearest(event));
  }, true);
  element("map").onmousemove = (event) => {
    if (!event.buttons) element("map").title = ids[nearest(event)] ?? "";
  };
  map.x_range.change.connect(() => {
    clearTimeout(redraw);
    redraw = setTimeout(drawDetails, 60);
  });
  // Keeps one scale for both axes when the window or the legend changes its size.
  new ResizeObserver(() => lookAt(centre(), pixelsPerUnit())).observe(element("map"));

  drawLegend();
  fit(points, 1e-3);
  showCase(0);
  requestAnimationFrame(() => requestAnimationFrame(() => (document.body.dataset.drawn = "yes")));
})();
