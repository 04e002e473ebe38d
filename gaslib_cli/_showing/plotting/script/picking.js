// What lies under the pointer.

function distanceToSegment([x, y], [ax, ay], [bx, by]) {
  const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
  const share = Math.max(0, Math.min(1, along));
  return Math.hypot(x - ax - share * (bx - ax), y - ay - share * (by - ay));
}

const pixelsBetween = (one, other) => pixelsPerUnit() * Math.hypot(one[0] - other[0], one[1] - other[1]);

const pointerOf = (event) => [
  map.x_range.start + (event.clientX - frame().left) / pixelsPerUnit(),
  map.y_range.end - (event.clientY - frame().top) / pixelsPerUnit(),
];

// Symbols are easier to hit than lines, and running stations easiest, as they are drawn on top.
function nearest(pointer) {
  let [best, least] = [null, 14];
  for (const index of all) {
    let distance = pixelsBetween(points[index], pointer);
    if (kindOf(index) === "compressorStation") distance -= isRunning(index) ? 7 : 4;
    if (index >= nodeCount && !styleOf(index).marker) {
      const course = courseOf(index);
      const steps = course.slice(1).map((end, step) => distanceToSegment(pointer, course[step], end));
      distance = 7 + pixelsPerUnit() * Math.min(...steps);
    }
    if (distance < least) [best, least] = [index, distance];
  }
  return best;
}

const atSamePlace = (index) => all.filter((other) => pixelsBetween(points[index], points[other]) < 1);

// Each further click on one place takes the next element that lies there.
function pick(pointer) {
  const best = nearest(pointer);
  const stack = best === null ? [] : atSamePlace(best);
  const place = stack.indexOf(chosen.element);
  select(place < 0 ? best : stack[(place + 1) % stack.length]);
}
