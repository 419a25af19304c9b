// The page of one run.
const ENDINGS = { end_time: "It reached its end at time", drained: "It ran out of events at time",
                  stopped: "The model stopped it at time", signal: "A signal stopped it at time" };

function head(main, summary, explain) {
  document.title = `${summary.model}: a run explained`;
  const layout = (summary.ranks > 1 ? `${counted(summary.ranks, "rank")} of ` : "") + counted(summary.threads, "thread");
  const part = titled(main, "h1", summary.model, `This run had ${layout}, with --sync ${summary.sync}. ` +
    `${ENDINGS[summary.end_reason]} ${precise(summary.time)}, and its digest is ${summary.digest}.`);
  figures(part, [
    ["Events", count(summary.events_committed), `${brief(summary.events_per_second)} a second`],
    ["Run time", duration(summary.run_seconds), `after ${duration(summary.setup_seconds)} of set-up`],
    ["Threads used", number(summary.threads_used), `of ${count(summary.threads)}${summary.ranks > 1 ? " on each rank" : ""}`],
    ["Greatest speed-up", times(explain.greatest_speedup), "that the model allows"],
    ["Rolled back", percent(summary.events_rolled_back / summary.events_processed), "of the events that ran"]]);
  return add(part, "nav");
}

function adviceChapter(main, advice) {
  const part = chapter(main, "Advice");
  for (const { text } of advice) note(part, withFlags(text));
  if (advice.length === 0) note(part, "Nothing in the figures below calls for a change.", "calm");
}

function explainPage(main, summary) {
  const explain = summary.explain ?? {}, results = Object.entries(summary.results ?? {});
  const contents = head(main, summary, explain);
  adviceChapter(main, explain.advice ?? []);
  modelChapter(main, summary, explain);
  if (explain.run) runChapter(main, summary, explain.run);
  if (summary.series?.columns?.length) seriesChapter(main, summary.series);
  if (results.length) resultsChapter(main, results);
  for (const heading of main.querySelectorAll("h2")) {
    heading.id = heading.textContent.toLowerCase().replaceAll(" ", "-");
    add(contents, "a", { href: `#${heading.id}` }, heading.textContent);
  }
}
