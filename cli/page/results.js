// What the model itself recorded: its time series and its results.
function stepPlot(parent, name, edges, last, values, xLabel, yLabel) {
  const points = edges.map((x, i) => ({ x, y: values[i], until: edges[i + 1] ?? last }));
  plot(parent, { label: name, x: { label: xLabel, tight: true }, y: { label: yLabel, zero: true },
                 lines: [{ name, points, steps: true }] });
}

function seriesChapter(main, { width, time, columns, columns_left_out: leftOut, end = time.at(-1) + width }) {
  const grid = beside(chapter(main, "Time series",
    `The model recorded these. Each is summed over all LPs, in bins of ${precise(width)} in simulated time.` +
    (end < time.at(-1) + width ? " The run ended within the last bin, so a count may seem to fall there." : "") +
    (leftOut ? ` ${count(leftOut)} more are not shown here, but --series writes them all.` : "")));
  for (const { name, kind, values } of columns)
    stepPlot(topic(grid, name), name, time, end, values, "simulated time", kind === "level" ? "mean level" : "count in each bin");
}

function histogram(parent, name, { low, high, below, above, bins }) {
  const width = (high - low) / bins.length;
  stepPlot(topic(parent, name, `Outside the bins, ${count(below)} lay below and ${count(above)} above.`),
           name, bins.map((_, i) => low + i * width), high, bins, "value", "count");
}

function resultText(value) {
  if (value === null || typeof value !== "object") return precise(value);
  return Object.entries(value).flatMap(([key, part]) => [make("small", {}, `${key}\u00a0`), `${precise(part)}\u2003 `]);
}

function resultsChapter(main, results) {
  const part = chapter(main, "Results", "This is what the model reported, merged over all its LPs.");
  const plain = results.filter(([, value]) => !value?.bins);
  if (plain.length)
    table(part, [["Result", ([name]) => name, "text"], ["Value", ([, value]) => resultText(value), "text"]], plain, 40);
  const grid = beside(part);
  for (const [name, value] of results) if (value?.bins) histogram(grid, name, value);
}
