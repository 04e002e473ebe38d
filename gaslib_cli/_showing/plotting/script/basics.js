// The data of the page, what is chosen, and small helpers. page.py joins these files in order.
// Text from the files is only ever set as textContent, or drawn on the canvas.

const element = (id) => document.getElementById(id);

function unpacked(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
}

const data = await unpacked(element("data").textContent);
const { ids, points, texts, styles, nodeCount, firstGhost } = data;
const all = ids.map((_, index) => index);
const nodes = all.slice(0, nodeCount);
const arcs = all.slice(nodeCount, firstGhost);
// The arcs that a diff names, but that the net does not have.
const ghosts = all.slice(firstGhost);
const kindOf = (index) => texts[data.kinds[index]];
const styleOf = (arc) => (arc < firstGhost ? styles[kindOf(arc)] : styles.ghost);
const endsOf = (arc) => data.ends[arc - nodeCount];
const courseOf = (arc) => data.courses[arc - nodeCount];
const at = (index) => ({ x: points[index][0], y: points[index][1] });
// For each marker, a filled and an empty sign.
const SIGNS = {
  circle: "●○", square: "■□", hex: "⬢⬡", diamond: "◆◇", plus: "✚✚", star: "★☆",
  triangle: "▲△", inverted_triangle: "▼▽", circle_x: "⊗⊗", "": "━━",
};

// `state` is null for a scenario without one. `colouring` is one of the scenario's.
const chosen = { scenario: data.cases[0], state: null, colouring: null, element: null };

Bokeh.set_log_level("error");
await Bokeh.embed.embed_item(data.figures.map, "map");
await Bokeh.embed.embed_item(data.figures.diagram, "diagram");
const model = (name) => Bokeh.documents.map((each) => each.get_model_by_name(name)).find(Boolean);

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

function addTable(parent, rows) {
  const table = add(parent, "table");
  for (const [name, value] of rows) {
    const row = add(table, "tr");
    add(row, "th").append(name);
    add(row, "td").append(value);
  }
}

function link(index, text = ids[index], action = () => goTo([index])) {
  const button = Object.assign(document.createElement("button"), { className: "link" });
  button.textContent = text;
  button.onclick = action;
  return button;
}
