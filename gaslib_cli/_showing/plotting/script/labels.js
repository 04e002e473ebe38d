// In the order of their importance, each label takes the first free place round its element.

const ruler = document.createElement("canvas").getContext("2d");
const LABEL_HEIGHT = 14;

function labelRank(index, marked) {
  if (index === chosen.element) return 0;
  if (isRunning(index)) return 0.5;
  if (marked.has(index)) return 1;
  if (kindOf(index) === "compressorStation") return 2;
  if (index < nodeCount) return { source: 3, sink: 4 }[kindOf(index)] ?? 6;
  return styleOf(index).marker ? 5 : 7;
}

// Boxes in pixels from the lower left corner of the map. The first labels may move further away.
function labelBoxes([x, y], width, isFirst) {
  const rises = isFirst ? [12, -12, 28, -28, 44, -44, 60, -60, 76, -76] : [12, -12, 24, -24];
  return rises.flatMap((rise) => [x + 14, x - 14 - width].map((left) => (
    { left, right: left + width, bottom: y + rise - LABEL_HEIGHT / 2, top: y + rise + LABEL_HEIGHT / 2, rise }
  )));
}

function drawLabels(visible, scale) {
  const marked = new Set(marksNow().flatMap((mark) => mark.indices));
  const rank = (index) => labelRank(index, marked);
  const { width, height } = frame();
  const crowd = visible.length * Math.max(1, 4e5 / (width * height));
  const lastRank = crowd > 9000 ? 1 : crowd > 1500 ? 3 : crowd > 500 ? 4 : crowd > 200 ? 5 : 7;
  const wanted = visible.filter((index) => rank(index) <= (data.hasLabels ? lastRank : 0));
  const corner = [map.x_range.start, map.y_range.start];
  const inPixels = (index) => points[index].map((value, axis) => (value - corner[axis]) * scale);
  // No label may hide a station, nor any other symbol as long as there is room.
  const isInTheWay = (index) => (lastRank > 5 ? rank(index) < 6 : kindOf(index) === "compressorStation");
  const taken = visible.filter(isInTheWay).map(inPixels).map(
    ([x, y]) => ({ left: x - 8, right: x + 8, bottom: y - 8, top: y + 8 }),
  );
  const isInside = (box) => box.left >= 0 && box.right <= width && box.bottom >= 0 && box.top <= height;
  const isFree = (box) => taken.every((other) => (
    box.right + 3 < other.left || other.right + 3 < box.left || box.top < other.bottom || other.top < box.bottom
  ));
  const layers = { labels: [], "first-labels": [], leaders: [] };
  for (const index of wanted.sort((one, other) => rank(one) - rank(other))) {
    const isFirst = rank(index) < 1;
    const text = ids[index].length > 40 ? `${ids[index].slice(0, 39)}…` : ids[index];
    ruler.font = `${isFirst ? "bold " : ""}11px sans-serif`;
    const boxes = labelBoxes(inPixels(index), ruler.measureText(text).width, isFirst);
    const box = boxes.find((each) => isInside(each) && isFree(each)) ?? (rank(index) ? null : boxes[0]);
    if (!box) continue;
    taken.push(box);
    const [x, y] = [corner[0] + box.left / scale, corner[1] + (box.bottom + box.top) / 2 / scale];
    layers[isFirst ? "first-labels" : "labels"].push({ x, y, text, text_color: isRunning(index) ? "#b00000" : "#111111" });
    if (Math.abs(box.rise) > 12) {
      const from = at(index);
      layers.leaders.push({ xs: [from.x, from.x + Math.sign(x - from.x) * 13 / scale], ys: [from.y, y] });
    }
  }
  Object.entries(layers).forEach(([name, rows]) => fill(name, rows));
}
