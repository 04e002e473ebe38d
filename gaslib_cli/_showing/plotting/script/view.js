// Which part of the net the map shows. Both axes always have the same scale.

const map = model("map");
const frame = () => element("map").getBoundingClientRect();
// The width for which the ranges were set. It is 0 as long as the map has had no room.
let framedWidth = 0;
const pixelsPerUnit = () => framedWidth / (map.x_range.end - map.x_range.start);
const centre = () => [map.x_range, map.y_range].map((range) => (range.start + range.end) / 2);

function lookAt([x, y], scale) {
  const { width, height } = frame();
  if (!(width * height * scale > 0) || !Number.isFinite(x + y + scale)) return;
  framedWidth = width;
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

// The ranges that show the whole net, for as long as nobody has moved them.
let wholeView = "";
const viewKey = () => `${map.x_range.start},${map.y_range.end}`;

function showWhole() {
  fit(points, 1e-3);
  wholeView = viewKey();
}

const zoom = (factor) => lookAt(centre(), pixelsPerUnit() * factor);

function pan(right, up) {
  const [[x, y], scale] = [centre(), pixelsPerUnit()];
  lookAt([x + right / scale, y + up / scale], scale);
}

function refit() {
  if (!framedWidth || wholeView === viewKey()) showWhole();
  else zoom(1);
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
