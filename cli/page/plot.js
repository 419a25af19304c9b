// plot(parent, { label, x, y, lines, height }) draws lines, as wide as their parent is.
//   An axis is { label, log, zero, tight }: logarithmic, reaching 0, or ending at its values.
//   With `categories`, a list of words, its values are positions in that list.
//   A line is { name, points, steps, dots, dashed, apart }, with its points in the order of x.
//   With `apart`, no line joins them.
//   A point is { x, y }, with `low` and `high` for an error bar. A y of null leaves a gap.
//   With `steps`, each point holds until the next, and the last one until its `until`.
const COLOURS = 8, DIGIT_WIDTH = 7;
const colourOf = index => `var(--c${index % COLOURS})`;

function drawAxes(svg, width, height, { x, y, lines }) {
  const points = lines.flatMap(line => line.points);
  const top = y.label ? 26 : 10, bottom = height - (x.label ? 40 : 22), right = width - 20;
  const upward = scaleOf(y, points.flatMap(point => [point.y, point.low, point.high]), Math.max(2, Math.floor((bottom - top) / 30)));
  const left = 14 + DIGIT_WIDTH * Math.max(3, ...upward.ticks.map(([, label]) => label.length));
  const across = scaleOf(x, points.flatMap(point => [point.x, point.until]), Math.max(2, Math.floor((right - left) / 70)));
  const frame = { top, bottom,
                  x: value => Number((left + across.at(value) * (right - left)).toFixed(1)),
                  y: value => Number((bottom - upward.at(value) * (bottom - top)).toFixed(1)),
                  holds: point => fitsAxis(x, point.x) && fitsAxis(y, point.y),
                  clamped: value => fitsAxis(y, value) ? frame.y(value) : bottom };
  for (const [value, label] of upward.ticks) {
    add(svg, "line", { class: "grid", x1: left, x2: right, y1: frame.y(value), y2: frame.y(value) });
    add(svg, "text", { x: left - 8, y: frame.y(value) + 4, "text-anchor": "end" }, label);
  }
  for (const [value, label] of across.ticks) {
    add(svg, "line", { class: "grid", x1: frame.x(value), x2: frame.x(value), y1: bottom, y2: bottom + 5 });
    add(svg, "text", { x: frame.x(value), y: bottom + 18, "text-anchor": "middle" }, label);
  }
  if (x.label) add(svg, "text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, x.label);
  if (y.label) add(svg, "text", { x: 0, y: 12 }, y.label);
  return frame;
}

function drawLine(group, frame, { points, steps, dots, dashed, apart }) {
  let path = "", intervals = "", joined = false;
  points.forEach((point, i) => {
    const wasJoined = joined;
    joined = frame.holds(point);
    if (!joined) return;
    const x = frame.x(point.x), y = frame.y(point.y), until = points[i + 1]?.x ?? point.until;
    path += `${wasJoined && !apart ? "L" : "M"}${x} ${y}`;
    if (steps && known(until)) path += `H${frame.x(until)}`;
    if (known(point.low) && known(point.high))
      intervals += `M${x - 3} ${frame.clamped(point.low)}h6h-3V${frame.clamped(point.high)}h-3h6`;
    if (dots) add(group, "circle", { cx: x, cy: y, r: 3 });
  });
  if (path) add(group, "path", { class: "line", d: path, "stroke-dasharray": dashed ? "5 4" : "none" });
  if (intervals) add(group, "path", { class: "interval", d: intervals });
}

// The point that a pixel belongs to: the step that it lies on, or else the nearest.
function pointAt(frame, line, pixel) {
  const points = line.points.filter(frame.holds), away = point => Math.abs(frame.x(point.x) - pixel);
  if (line.steps) return points.findLast(point => frame.x(point.x) <= pixel) ?? points[0];
  return points.reduce((best, point) => away(point) < away(best) ? point : best, points[0]);
}

function showValues(box, svg, frame, { x, lines }) {
  const cursor = add(svg, "line", { class: "cursor", y1: frame.top, y2: frame.bottom, visibility: "hidden" });
  const tip = add(box, "div", { class: "tip", hidden: "" });
  const reveal = shown => {
    tip.hidden = !shown;
    cursor.setAttribute("visibility", shown ? "visible" : "hidden");
  };
  svg.onpointerleave = () => reveal(false);
  svg.onpointerdown = svg.onpointermove = event => {
    const { left, width } = svg.getBoundingClientRect(), pixel = event.clientX - left;
    const found = lines.map(line => pointAt(frame, line, pixel));
    const nearest = pointAt(frame, { points: found.filter(Boolean) }, pixel);
    if (!nearest) return;
    tip.replaceChildren(make("small", {}, `${x.label ?? ""} ${x.categories?.[nearest.x] ?? precise(nearest.x)}`));
    found.forEach((point, i) => {
      if (point?.x !== nearest.x) return;
      const interval = known(point.low) ? ` (${precise(point.low)} to ${precise(point.high)})` : "";
      add(tip, "div", {}, [swatch(colourOf(i)), `${lines[i].name}: ${precise(point.y)}${interval}`]);
    });
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, frame.x(nearest.x));
    tip.style.cssText = pixel < width / 2 ? `left:${pixel + 12}px` : `right:${width - pixel + 12}px`;
    reveal(true);
  };
}

function plot(parent, { label, x = {}, y = {}, lines, height = 200 }) {
  if (lines.length > 1)
    add(parent, "div", { class: "legend" }, lines.map((line, i) => make("span", {}, [swatch(colourOf(i)), line.name])));
  const box = add(parent, "div", { class: "plot", style: `height:${height}px` });
  let drawnWidth;
  const draw = () => {
    const width = Math.max(box.clientWidth, 200);
    if (width === drawnWidth) return;
    drawnWidth = width;
    box.replaceChildren();
    const svg = add(box, "svg", { width, height, role: "img", "aria-label": label });
    const frame = drawAxes(svg, width, height, { x, y, lines });
    lines.forEach((line, i) => drawLine(add(svg, "g", { style: `color:${colourOf(i)}` }), frame, line));
    showValues(box, svg, frame, { x, lines });
  };
  draw();
  new ResizeObserver(draw).observe(box);
}
