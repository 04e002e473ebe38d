// In the order of their importance, each label is kept if the cells that it covers are free.

function drawLabels(visible, scale) {
  const marked = new Set(chosen.scenario.marks.flatMap((mark) => mark.indices));
  const rank = (index) => {
    if (index === chosen.element) return 0;
    if (isRunning(index)) return 0.5;
    if (marked.has(index)) return 1;
    if (kindOf(index) === "compressorStation") return 2;
    if (index < nodeCount) return { source: 3, sink: 4 }[kindOf(index)] ?? 6;
    return styles[kindOf(index)].marker ? 5 : 7;
  };
  const crowd = visible.length * Math.max(1, 4e5 / (frame().width * frame().height));
  const lastRank = crowd > 9000 ? 1 : crowd > 1500 ? 3 : crowd > 500 ? 4 : crowd > 200 ? 5 : 7;
  const wanted = visible.filter((index) => rank(index) <= (data.hasLabels ? lastRank : 0));
  const taken = new Set();
  const [rows, first] = [[], []];
  for (const index of wanted.sort((one, other) => rank(one) - rank(other))) {
    const [column, row] = points[index].map((value) => Math.floor((value * scale) / 9));
    const text = ids[index].length > 40 ? `${ids[index].slice(0, 39)}…` : ids[index];
    // No other label may look as if it belonged to one of the first.
    const margin = rank(index) < 1 ? 1 : 0;
    const cellsAt = (drop) => {
      const cells = [];
      for (let step = -margin; step <= text.length * 0.72 + 1; step++) {
        for (let line = -margin; line <= 1; line++) cells.push(`${column + step},${row + line - drop}`);
      }
      return cells;
    };
    // The first ones are never left out, but move down until there is room.
    const drops = margin ? [0, 1, 2, 3, 4, 5, 6] : [0];
    const drop = drops.find((each) => !cellsAt(each).some((cell) => taken.has(cell)));
    if (drop === undefined && !margin) continue;
    cellsAt(drop ?? 0).forEach((cell) => taken.add(cell));
    const { x, y } = at(index);
    const text_color = isRunning(index) ? "#b00000" : "#111111";
    (margin ? first : rows).push({ x, y: y - (9 * (drop ?? 0)) / scale, text, text_color });
  }
  fill("labels", rows);
  fill("first-labels", first);
}
