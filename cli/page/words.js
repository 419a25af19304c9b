// Numbers and names as people read them. A figure that is unknown or infinite is a dash.
const DASH = "–";
const known = Number.isFinite;
const sum = values => values.reduce((total, value) => total + (value ?? 0), 0);
const ifKnown = format => (value, ...rest) => known(value) ? format(value, ...rest) : DASH;

const count = ifKnown(value => Math.round(value).toLocaleString("en"));
const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

const number = ifKnown((value, digits = 3) => {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e15) return Number(value.toPrecision(digits)).toExponential();
  return size >= 10 ** digits ? count(value) : value.toLocaleString("en", { maximumSignificantDigits: digits });
});
const precise = value => Number.isSafeInteger(value) ? count(value) : number(value, 6);
const times = ifKnown(value => `${number(value)}×`);

const percent = ifKnown(share =>
  share > 0 && share < 0.001 ? "<0.1%" : `${Number((100 * share).toFixed(1))}%`);

// `units` has [size, name] pairs, largest first.
const inUnits = units => ifKnown(value => {
  const [size, name] = units.find(([size]) => Math.abs(value) >= size * 0.9995) ?? units.at(-1);
  return value === 0 ? "0" : number(value / size) + name;
});
const duration = inUnits([[1, " s"], [1e-3, " ms"], [1e-6, " µs"], [1e-9, " ns"]]);
const bytes = inUnits([[2 ** 30, " GiB"], [2 ** 20, " MiB"], [2 ** 10, " KiB"], [1, " B"]]);
const brief = inUnits([[1e12, " T"], [1e9, " G"], [1e6, " M"], [1e3, " k"], [1, ""]]);

const lpName = (id, name) => name ? `LP ${id} "${name}"` : `LP ${id}`;
