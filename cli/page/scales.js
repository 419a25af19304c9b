// A scale spans some values, and has `ticks` as [value, label] pairs. `at` maps a value to 0..1.
const SUFFIXES = [[1e12, "T"], [1e9, "G"], [1e6, "M"], [1e3, "k"]];

function tickLabel(value, largest = Math.abs(value)) {
  const [size, suffix] = (value && largest >= 1e4 && largest < 1e15 && SUFFIXES.find(([size]) => largest >= size)) || [1, ""];
  return number(value / size, 12) + suffix;
}

function extent(values) {
  if (values.length === 0) return [1, 1];
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

const between = (first, last) => Array.from({ length: Math.max(last - first + 1, 0) }, (_, i) => first + i);

// A `tight` scale ends at its values, and any other at a tick.
function linearScale(values, mostTicks, { zero, tight }) {
  let [low, high] = extent(zero ? [0, ...values] : values);
  if (!(high - low > 1e-9 * Math.abs(high) + 1e-300)) {
    const margin = Math.abs(high) > 1e-290 ? Math.abs(high) / 10 : 1;
    [low, high] = [low === 0 ? 0 : low - margin, high + margin];
  }
  const least = high / mostTicks - low / mostTicks, power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find(factor => factor * power >= least) ?? 10);
  const [down, up] = [value => Math.floor(value / step + 1e-9), value => Math.ceil(value / step - 1e-9)];
  if (!tight) [low, high] = [down(low) * step, up(high) * step].map(end => Math.max(-Number.MAX_VALUE, Math.min(end, Number.MAX_VALUE)));
  const largest = Math.max(-low, high);
  return { at: value => (value / 2 - low / 2) / (high / 2 - low / 2),
           ticks: between(up(low), down(high)).map(i => [i * step, tickLabel(i * step, largest)]) };
}

function logScale(values, mostTicks, { tight }) {
  let [low, high] = extent(values).map(Math.log10);
  if (!tight || high - low < 1) [low, high] = [Math.floor(low), Math.max(Math.ceil(high), Math.floor(low) + 1)];
  const every = Math.ceil((high - low) / mostTicks), factors = 3 * (high - low) <= mostTicks ? [1, 2, 5] : [1];
  const at = value => (Math.log10(value) - low) / (high - low);
  const ticks = between(Math.floor(low), Math.ceil(high)).filter(power => power % every === 0)
    .flatMap(power => factors.map(factor => Number(`${factor}e${power}`)))
    .filter(value => Math.abs(at(value) - 0.5) < 0.5 + 1e-9);
  return { at, ticks: ticks.map(value => [value, tickLabel(value)]) };
}

// The values are positions among the `categories`.
function categoryScale(_, mostTicks, { categories }) {
  const every = Math.ceil(categories.length / mostTicks), room = Math.floor(10 * mostTicks / Math.min(categories.length, mostTicks));
  const cut = text => text.length > room + 2 ? `…${text.slice(-room)}` : text;
  return { at: value => (value + 0.5) / categories.length,
           ticks: categories.map((text, i) => [i, cut(text)]).filter(([i]) => i % every === 0) };
}

const fitsAxis = (axis, value) => known(value) && (!axis.log || value > 0);

const scaleOf = (axis, values, mostTicks) =>
  (axis.categories ? categoryScale : axis.log ? logScale : linearScale)(values.filter(value => fitsAxis(axis, value)), mostTicks, axis);
