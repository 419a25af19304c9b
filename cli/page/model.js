// What the model allows, whatever the threads and ranks.
const promiser = promise => "type" in promise ? `type ${promise.type}`
  : `link from ${lpName(promise.from, promise.from_name)} to ${lpName(promise.to, promise.to_name)}`;

function pathShares(parent, title, path) {
  if (!path?.lps?.length) return;
  const part = topic(parent, title, path.exact ? "" : "These shares are estimates.");
  const share = ["Share", row => meter(row.share)];
  table(part, [["Type", row => row.type, "text"], share], path.types ?? []);
  add(part, "p");
  table(part, [["LP", row => lpName(row.lp, row.name), "text"], ["Type", row => row.type, "text"], share], path.lps);
}

function criticalPath(parent, summary, explain) {
  const part = topic(parent, "The critical path",
    "An event must wait for the event that sent it, and for its LP's earlier events. The longest such chain is the " +
    "critical path. No number of cores can run the model in less time than that chain takes.");
  figures(part, [
    ["Events on the path", count(explain.critical_path_events), `of ${count(summary.events_committed)}`],
    ["Parallelism", number(explain.parallelism), "events for each on the path"],
    ["Time on the path", duration(explain.critical_path_seconds), `of ${duration(explain.handler_seconds)} in handlers`],
    ["Greatest speed-up", times(explain.greatest_speedup), "if the kernel took no time"]]);
  const pair = beside(part);
  pathShares(pair, "Who is on it, by events", explain.path_by_events);
  pathShares(pair, "Who is on it, by time", explain.path_by_time);
}

function lookahead(parent, facts) {
  const part = topic(parent, "Lookahead",
    "The lookahead is the least delay that the model promises between two LPs. The more events it holds, the less " +
    "often threads must wait for each other or speculate. A promise may rise to the least delay that can ever occur, " +
    "which may be below the least in this run.");
  figures(part, [
    ["Lookahead", precise(facts.value), facts.set_by ? `set by ${promiser(facts.set_by)}` : "nothing limits it"],
    ["Events in a lookahead", number(facts.events), "on average"],
    ["Least delay used", precise(facts.least_delay), known(facts.least_delay) ? "between two LPs" : "no LP sent to another"],
    ["Events in that delay", number(facts.events_in_least_delay), "if it were the lookahead"]]);
  if (facts.promises?.length)
    table(part, [["Promise of", promiser, "text"], ["Promised", row => precise(row.promised)],
                 ["Least delay used", row => precise(row.least_delay)]], facts.promises);
}

function modelChapter(main, summary, explain) {
  const part = chapter(main, "What the model allows",
    "These limits come from the model itself, so no choice of threads or ranks lifts them.");
  if (explain.sampled)
    note(part, `This run was sampled. The figures below are scaled up from ${count(explain.events_examined)} of its ` +
               `${count(summary.events_committed)} events.`);
  criticalPath(part, summary, explain);
  if (explain.lookahead) lookahead(part, explain.lookahead);
}
