// The lists of the panel: matches, marks, running stations and pressures at a bound.

const LISTED_AT_ONCE = 100;

function addChoice(list, text, note, indices) {
  const button = add(add(list, "li"), "button", text);
  add(button, "small", note);
  button.disabled = !indices.length;
  button.onclick = () => {
    goTo(indices);
    element("map").focus({ preventScroll: true });
  };
  return button;
}

function addList(list, items, addItem, most = LISTED_AT_ONCE) {
  items.slice(0, most).forEach((item) => addItem(list, item));
  if (items.length <= most) return;
  const more = add(add(list, "li"), "button", `Show more (${items.length - most} are left)`);
  more.className = "more";
  more.onclick = () => {
    const place = list.children.length - 1;
    more.parentElement.remove();
    addList(list, items.slice(most), addItem, 5 * most);
    list.children[place].firstChild.focus({ preventScroll: true });
  };
}

function addMark(list, { style, indices, text, place, time, moments }) {
  const { marker, label, colour } = data.markStyles[style];
  const note = indices.length ? place : `${place} (not on the map)`;
  const button = addChoice(list, `${SIGNS[marker][1]} ${label}: ${text}`, note, indices);
  button.style.borderLeft = `4px solid ${colour}`;
  button.classList.toggle("error", label === "error");
  button.classList.toggle("not-now", !holdsNow({ moments }));
  if (time !== null) button.addEventListener("click", () => showNearest(time));
}

function showSection(name, title, items, addItem) {
  element(`${name}-section`).hidden = !items.length;
  element(`${name}-title`).textContent = `${title}: ${items.length}`;
  element(name).replaceChildren();
  addList(element(name), items, addItem);
}

function listState() {
  const { state, scenario } = chosen;
  showSection("marks", "Marked", scenario.marks, addMark);
  const pressure = (node) => withUnit(valueOf(state, "pressure", node) ?? NaN, scenario.pressureUnit);
  showSection("running", "Running stations", state?.running ?? [], (list, arc) => (
    addChoice(list, ids[arc], endsOf(arc).map(pressure).join(" to "), [arc])
  ));
  for (const side of ["lower", "upper"]) {
    const atBound = nodes.filter((node) => state?.tight[node] === side);
    showSection(side, `${SIGNS[styles[side].marker][1]} At the ${side} bound`, atBound, (list, node) => (
      addChoice(list, ids[node], pressure(node), [node])
    ));
  }
}

function matches() {
  const typed = element("search").value.trim().toLowerCase();
  const found = typed ? all.filter((index) => matchedName(index, typed)) : [];
  return found.sort((one, other) => matchedName(one, typed).length - matchedName(other, typed).length);
}

// The id of a machine leads to its station.
function matchedName(index, typed) {
  const machines = (data.machineIds[index] ?? []).map((machine) => `${ids[index]}/${machine}`);
  return [ids[index], ...machines].find((name) => name.toLowerCase().includes(typed));
}

function listMatches() {
  const [found, list] = [matches(), element("matches")];
  list.replaceChildren();
  const typed = element("search").value.trim().toLowerCase();
  addList(list, found, (_, index) => addChoice(list, matchedName(index, typed), kindOf(index), [index]), 8);
  if (!found.length && typed) add(list, "li", "No id contains this text.");
  element("panel").scrollTop = 0;
}
