// Ties the selectors, the pointer and the keys to the page, and draws it for the first time.

const [scenarios, colourings, slider, search] = ["scenario", "colouring", "time", "search"].map(element);
let wantedColouring = data.colouring;

function showScenario() {
  const time = timeNow();
  const scenario = (chosen.scenario = data.cases[scenarios.value]);
  document.title = element("title").textContent = scenario.title;
  element("reason").textContent = scenario.reason;
  colourings.replaceChildren(...scenario.colourings.map(({ label, field }) => new Option(label, field)));
  colourings.selectedIndex = Math.max(0, scenario.colourings.findIndex(({ field }) => field === wantedColouring));
  colourings.hidden = scenario.colourings.length < 2;
  slider.max = Math.max(0, scenario.states.length - 1);
  element("clock").hidden = scenario.states.length < 2;
  showNearest(time ?? -Infinity);
}

function showCase(place, time) {
  scenarios.value = place;
  showScenario();
  slider.value = time;
  showState();
}

function showState() {
  const { scenario } = chosen;
  chosen.state = scenario.states[slider.value] ?? null;
  chosen.colouring = scenario.colourings[colourings.selectedIndex] ?? null;
  element("now").textContent = scenario.clocks[slider.value] ?? "";
  slider.setAttribute("aria-valuetext", element("now").textContent);
  drawLines();
  drawSymbols();
  drawLegend();
  listState();
  showDetails();
}

function showNearest(time) {
  const gaps = chosen.scenario.times.map((each) => Math.abs(each - time));
  slider.value = Math.max(0, gaps.indexOf(Math.min(...gaps)));
  showState();
}

scenarios.replaceChildren(...data.cases.map((each, place) => new Option(each.name, place)));
scenarios.value = data.firstCase;
scenarios.hidden = data.cases.length < 2;
scenarios.onchange = showScenario;
slider.oninput = showState;
colourings.onchange = () => {
  wantedColouring = colourings.value;
  showScenario();
};
// After Back, a browser may put the controls back without a change event.
addEventListener("pageshow", () => setTimeout(showScenario));

search.oninput = listMatches;
search.onkeydown = (event) => {
  if (event.key === "ArrowDown") {
    event.preventDefault();
    listMatches();
    element("matches").querySelector("button")?.focus();
  } else if (event.key === "Enter" && matches().length) {
    event.preventDefault();
    goTo(matches().slice(0, 1));
    element("map").focus({ preventScroll: true });
  }
};
element("matches").onkeydown = (event) => {
  const item = event.target.parentElement;
  const next = { ArrowDown: item.nextSibling ?? item, ArrowUp: item.previousSibling, Escape: null }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  (next?.firstChild ?? search).focus();
};

const KEYS = {
  ArrowLeft: () => pan(-80, 0), ArrowRight: () => pan(80, 0),
  ArrowUp: () => pan(0, 80), ArrowDown: () => pan(0, -80),
  "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5),
  Home: showWhole,
};
document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
  if (event.key === "Escape") select(null);
  // In the search field a slash is text only after a station's id, as in booster/turbo_1.
  const isInName = event.target === search && Object.keys(data.machineIds).some((station) => (
    ids[station] === search.value && search.selectionStart === search.value.length && chosen.element !== Number(station)
  ));
  if (event.key === "/" && !isInName) {
    event.preventDefault();
    search.focus();
    search.select();
  }
  if (event.target.closest("input, select, aside")) return;
  const isOnMap = event.key === "Enter" && !event.target.closest("button");
  const action = isOnMap ? () => pick(centre()) : KEYS[event.key];
  if (!action) return;
  event.preventDefault();
  action();
};
element("zoom-in").onclick = KEYS["+"];
element("zoom-out").onclick = KEYS["-"];
element("whole").onclick = showWhole;

let pressedAt = [0, 0];
element("map").addEventListener("pointerdown", (event) => {
  pressedAt = [event.clientX, event.clientY];
  element("map").focus({ preventScroll: true });
}, true);
element("map").addEventListener("pointerup", (event) => {
  if (Math.hypot(event.clientX - pressedAt[0], event.clientY - pressedAt[1]) < 4) pick(pointerOf(event));
}, true);
element("map").onmousemove = (event) => {
  if (!event.buttons) element("map").title = ids[nearest(pointerOf(event))] ?? "";
};

let redraw = null;
for (const range of [map.x_range, map.y_range]) {
  range.change.connect(() => {
    clearTimeout(redraw);
    redraw = setTimeout(drawSymbols, 60);
  });
}
// In a small window the legend has no room beside the map, and scrolls with the panel.
const isSmall = matchMedia("(max-width: 860px), (max-height: 480px)");
isSmall.onchange = () => (isSmall.matches ? element("panel") : document.body).append(element("legend"));
isSmall.onchange();
new ResizeObserver(refit).observe(element("map"));

showScenario();
showWhole();
drawSymbols();
requestAnimationFrame(() => requestAnimationFrame(() => (document.body.dataset.drawn = "yes")));
