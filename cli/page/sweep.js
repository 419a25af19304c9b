// The page of a study: a sweep, replications, or both.
const FIRST_PLOTS = 8, MOST_POINTS = 400, MOST_COLUMNS = 8, MOST_ROWS = 2000;
const isInterval = value => typeof value?.count === "number" && "half_width" in value;
const settingText = value => typeof value === "boolean" ? (value ? "on" : "off") : String(value);
const settingsText = (scenario, flags) => flags.map(flag => `${flag} ${settingText(scenario.parameters[flag])}`).join(", ");
const distinct = values => [...new Set(values)];

// Nested results as a Map from dotted names to intervals.
function flattened(value, name = "", into = new Map()) {
  if (isInterval(value)) return into.set(name, value);
  if (value && typeof value === "object")
    for (const [key, part] of Object.entries(value)) flattened(part, name ? `${name}.${key}` : key, into);
  return into;
}

function intervalText(value) {
  if (!known(value?.mean)) return DASH;
  return [precise(value.mean), ...known(value.half_width) ? [make("small", {}, ` ± ${number(value.half_width, 2)}`)] : []];
}

function scenarioOf({ parameters, runs, replications, difference, events_per_second, run_seconds }) {
  return { parameters, runs, differences: flattened(difference),
           figures: flattened(replications, "", flattened({ "events a second": events_per_second, "run seconds": run_seconds })) };
}

// A tally's mean comes before its other fields, and a histogram's bins come last.
function resultNames(scenarios) {
  const names = new Set();
  for (const { figures } of scenarios) for (const name of figures.keys()) names.add(name);
  const rank = name => /\.bins\.\d+$/.test(name) ? 2 : names.has(name.replace(/\.[^.]*$/, ".mean")) && /\.(?!mean$)[^.]*$/.test(name) ? 1 : 0;
  return [0, 1, 2].flatMap(wanted => [...names].filter(name => rank(name) === wanted));
}

function choose(parent, label, words, chosen, onChoice) {
  const list = make("select", {}, words.map(word => make("option", {}, word)));
  list.selectedIndex = chosen;
  list.onchange = () => onChoice(list.selectedIndex);
  add(parent, "label", {}, [`${label} `, list]);
}

// `place` gives a value's position. Of too many values, some are taken at even steps.
function axisOf(flag, all) {
  const numeric = all.every(known), every = Math.ceil(all.length / MOST_POINTS);
  const values = (numeric ? [...all].sort((a, b) => a - b) : all).filter((_, i) => i % every === 0);
  const places = new Map(values.map((value, i) => [value, numeric ? value : i]));
  const log = numeric && values.length > 2 && values[0] > 0 && values.at(-1) >= 50 * values[0] && values[1] >= 2 * values[0] &&
              values.at(-1) >= 2 * values.at(-2);
  return { label: flag, log, every, place: value => places.get(value), categories: numeric ? undefined : values.map(settingText) };
}

function linesOf(scenarios, x, others, figureOf) {
  const lines = new Map();
  for (const scenario of scenarios) {
    const name = settingsText(scenario, others) || "mean", at = x.place(scenario.parameters[x.label]);
    if (at === undefined) continue;
    if (!lines.has(name)) lines.set(name, { name, dots: true, apart: Boolean(x.categories), points: [] });
    const { mean = null, half_width } = figureOf(scenario) ?? {};
    lines.get(name).points.push({ x: at, y: mean, ...known(half_width) && { low: mean - half_width, high: mean + half_width } });
  }
  for (const { points } of lines.values()) points.sort((a, b) => a.x - b.x);
  return [...lines.values()];
}

// There are lines for as many of the other flags as the colours allow. The rest hold one value.
function viewOf(study, across) {
  const others = [], held = new Map();
  let lines = 1;
  for (const flag of study.flags.filter(flag => flag !== across)) {
    const values = study.values.get(flag);
    if (lines * values.length > COLOURS) held.set(flag, values[0]);
    else {
      lines *= values.length;
      others.push(flag);
    }
  }
  return { x: axisOf(across, study.values.get(across)), others, held };
}

function drawPlots(parent, study, { x, others, held }, names, key) {
  const scenarios = study.scenarios.filter(({ parameters }) => [...held].every(([flag, value]) => parameters[flag] === value));
  if (x.every > 1) note(parent, `Only one value of ${x.label} in every ${count(x.every)} is drawn.`, "calm");
  const grid = beside(parent);
  for (const name of names)
    plot(topic(grid, name), { label: name, x, y: { zero: key === "differences" || name === "events a second" }, height: 220,
                              lines: linesOf(scenarios, x, others, scenario => scenario[key].get(name)) });
}

function drawTable(parent, { flags, scenarios }, names, key) {
  const rows = key === "figures" ? scenarios : scenarios.slice(1);
  table(parent, [...flags.map(flag => [flag, row => settingText(row.parameters[flag]), "setting"]), ["Runs", row => count(row.runs)],
                 ...names.slice(0, MOST_COLUMNS).map(name => [name, row => intervalText(row[key].get(name))])],
        rows.slice(0, MOST_ROWS), 24);
  if (rows.length > MOST_ROWS) note(parent, withFlags(`These are the first ${count(MOST_ROWS)} scenarios. The file of --sweep-csv has every run.`), "calm");
}

// `key` says which of a scenario's maps to show.
function sweepChapter(part, study, key) {
  const all = study.names.filter(name => study.scenarios.some(scenario => known(scenario[key].get(name)?.mean)));
  if (all.length === 0) return note(part, "No run has reported a result.", "calm");
  const controls = add(part, "div", { class: "controls" }), shown = add(part, "div");
  let view = viewOf(study, study.flags.find(flag => study.values.get(flag).every(known)) ?? study.flags[0]), page = 0;
  const pages = between(0, Math.ceil(all.length / FIRST_PLOTS) - 1).map(i => all.slice(i * FIRST_PLOTS, (i + 1) * FIRST_PLOTS));
  const draw = () => {
    shown.replaceChildren();
    drawPlots(shown, study, view, pages[page], key);
    drawTable(shown, study, pages[page], key);
  };
  const offer = () => {
    controls.replaceChildren();
    if (study.flags.length > 1)
      choose(controls, "Plot against", study.flags, study.flags.indexOf(view.x.label), i => {
        view = viewOf(study, study.flags[i]);
        offer();
      });
    for (const flag of view.held.keys()) {
      const values = study.values.get(flag).slice(0, MOST_ROWS);
      choose(controls, `with ${flag}`, values.map(settingText), 0, i => draw(view.held.set(flag, values[i])));
    }
    if (pages.length > 1)
      choose(controls, "Results", pages.map(names => distinct([names[0], names.at(-1)]).join(" … ")), page, i => draw(page = i));
    draw();
  };
  offer();
}

function sweepChapters(main, { flags, scenarios: given }) {
  const scenarios = given.map(scenarioOf);
  const study = { flags, scenarios, names: resultNames(scenarios),
                  values: new Map(flags.map(flag => [flag, distinct(scenarios.map(({ parameters }) => parameters[flag]))])) };
  const replicated = scenarios.some(({ runs }) => runs > 1);
  sweepChapter(chapter(main, "Results", replicated ? "Each point is a mean over the seeds, and its bar is a 95% confidence interval."
    : withFlags("Each point is one run. For confidence intervals, add --replications.")), study, "figures");
  if (scenarios.some(({ differences }) => differences.size > 0))
    sweepChapter(chapter(main, "Paired differences", `This is each scenario minus the first (${settingsText(scenarios[0], flags)}), ` +
      "taken seed by seed." + (replicated ? " An interval that leaves out 0 is evidence of a real difference." : "")), study, "differences");
}

function replicationsChapter(main, replications) {
  const all = flattened(replications), part = chapter(main, "Results", "Each is a mean over the seeds, with its 95% confidence interval.");
  if (all.size === 0) return note(part, "No run has reported a result.", "calm");
  const names = resultNames([{ figures: all }]), grid = beside(part);
  for (const name of names.slice(0, FIRST_PLOTS))
    plot(topic(grid, name), { label: name, x: { categories: ["mean"] }, height: 120,
      lines: linesOf([{ parameters: {} }], { place: () => 0 }, [], () => all.get(name)) });
  table(part, [["Result", name => name, "text"], ["Mean", name => intervalText(all.get(name))],
               ["Runs", name => count(all.get(name).count)]], names, 40);
}

function whatRanChapter(main, { version, seed, parameters, settings }) {
  const rows = Object.entries({ ...parameters, seed, ...settings }).filter(([, value]) => (value ?? false) !== false);
  table(chapter(main, "What ran", withFlags(`This was hpsk ${version}. To repeat it, save the output of --json and give that to --config.`)),
        [["Flag", ([name]) => name, "text"], ["Value", ([, value]) => [value].flat().map(settingText).join("; "), "text"]], rows, 40);
}

function studyPage(main, summary) {
  const { model, sweep } = summary, finished = sweep?.runs_finished ?? summary.replications_finished;
  document.title = `${model}: a study`;
  const part = titled(main, "h1", model, sweep ? `This study swept ${sweep.flags.join(", ")}.` : "This study repeated one run with other seeds.");
  if (summary.end_reason === "signal") note(part, "A signal stopped this study, so some runs are missing.");
  figures(part, [["Scenarios", count(sweep?.scenarios.length ?? 1)], ["Runs", count(finished), sweep && `of ${count(sweep.runs)}`],
                 ["Events", count(summary.events_committed)], ["Run time", duration(summary.run_seconds)]]);
  if (sweep) sweepChapters(main, sweep);
  else replicationsChapter(main, summary.replications);
  if (summary.parameters) whatRanChapter(main, summary);
}
