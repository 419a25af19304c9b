// What this run did, on all its threads and ranks.
const MOST_BARS = 16, MOST_IN_MATRIX = 12;
const ACTIVITIES = [
  ["events", "Events", "var(--c0)", "running the model's handlers, and scheduling their events"],
  ["saving", "Saving", "var(--c1)", "keeping what a rollback would need"],
  ["undoing", "Undoing", "var(--c3)", "rolling back events that ran too early"],
  ["committing", "Committing", "var(--c6)", "making speculative events final"],
  ["mail", "Mail", "var(--c2)", "passing events between threads"],
  ["rounds", "Rounds", "var(--c4)", "agreeing on how far simulated time has come"],
  ["forwarding", "Forwarding", "var(--c5)", "passing events between ranks"],
  ["migration", "Migration", "var(--c7)", "moving LPs between threads"],
  ["observing", "Observing", "var(--c8)", "collecting the figures on this page"],
  ["idle", "Idle", "var(--idle)", "waiting for other threads"],
  ["parked", "Parked", "repeating-linear-gradient(135deg, var(--idle) 0 2px, var(--paper) 2px 5px)",
   "asleep, because the kernel chose to use fewer threads"],
].map(([key, name, colour, meaning]) => ({ key, name, colour, meaning }));

const allSeconds = seconds => sum(ACTIVITIES.map(({ key }) => seconds?.[key]));
const shareOf = (seconds, key) => seconds?.[key] / allSeconds(seconds);

function threadName(summary, rank, thread) {
  if (!known(thread) || (summary.ranks > 1 && summary.threads === 1)) return `rank ${rank}`;
  return summary.ranks > 1 ? `rank ${rank}, thread ${thread}` : `thread ${thread}`;
}

function timeSpent(parent, summary, run) {
  const threads = run.threads ?? [], isCut = threads.length > MOST_BARS;
  const part = topic(parent, "Where the time went", "Each bar is a thread's time. The more of it goes to events, the better." +
    (isCut ? ` Of the ${count(threads.length)} threads, these gave events the most time and the least.` : ""));
  const name = thread => threadName(summary, thread.rank, thread.thread);
  const bar = (label, seconds) => ({ label, parts: ACTIVITIES.filter(({ key }) => seconds?.[key] > 0).map(({ key, name, colour }) =>
    ({ size: seconds[key], colour, title: `${name}: ${duration(seconds[key])}, ${percent(shareOf(seconds, key))}` })) });
  const ranked = [...threads].sort((a, b) => b.seconds?.events - a.seconds?.events);
  const shown = isCut ? [...ranked.slice(0, MOST_BARS / 2), ...ranked.slice(-MOST_BARS / 2)] : threads;
  stacks(part, [...threads.length === 1 ? [] : [bar("all threads", run.seconds)],
                ...shown.map(thread => bar(name(thread), thread.seconds))]);
  table(part, [["Activity", row => [swatch(row.colour), row.name], "text"], ["Meaning", row => row.meaning, "text wide-only about"],
               ["Time", row => duration(run.seconds[row.key])], ["Share", row => percent(shareOf(run.seconds, row.key))]],
        ACTIVITIES.filter(({ key }) => run.seconds[key] > 0));
  if (threads.length < 2) return;
  table(topic(parent, "Threads", "The kernel parks a thread when the model runs faster without it. The others are in use."),
        [["Thread", name, "text"], ["Events", row => count(row.events)], ["Time in events", row => duration(row.seconds?.events)],
         ["Idle", row => percent(shareOf(row.seconds, "idle"))], ["In use", row => meter(row.working_share)]], threads);
}

function types(parent, rows) {
  const whole = sum(rows.map(row => row.handler_seconds));
  table(topic(parent, "Types of LP", "This is what each type's handlers cost, and what its LPs held at the end of the run."),
        [["Type", row => row.type, "text"], ["LPs", row => count(row.lps)], ["Events", row => count(row.events)],
         ["Handler time", row => duration(row.handler_seconds)], ["Share", row => meter(row.handler_seconds / whole)],
         ["For each event", row => duration(row.handler_seconds / row.events)], ["Memory", row => bytes(row.memory_bytes)],
         ["Events undone", row => count(row.rolled_back)], ["Rollbacks caused", row => count(row.rollbacks_caused)]],
        rows.filter(row => row.lps > 0 || row.events > 0));
}

function busiestLps(parent, rows) {
  table(topic(parent, "The busiest LPs", "An LP runs on one thread at a time, so one with a large share holds up the rest."),
        [["LP", row => lpName(row.lp, row.name), "text"], ["Type", row => row.type, "text"], ["Events", row => count(row.events)],
         ["Handler time", row => duration(row.handler_seconds)], ["Share", row => meter(row.share)],
         ["Speed-up it allows", row => times(1 / row.share)]], rows);
}

function rollbacks(parent, summary, run) {
  const part = topic(parent, "Rollbacks", "An LP that has run ahead must roll back if an event comes for its past. " +
    `This run undid ${count(summary.events_rolled_back)} of the ${counted(summary.events_processed, "event")} that it ran.`);
  const whole = Math.max(sum(run.rollbacks.map(row => row.count)), sum((run.types ?? []).map(row => row.rollbacks_caused)));
  table(part, [["Sender's type", row => row.sender_type, "text"], ["Type rolled back", row => row.receiver_type, "text"],
               ["Rollbacks", row => count(row.count)], ["Share", row => meter(row.count / whole)]], run.rollbacks);
}

function trafficMatrix(parent, senders, receivers, rows) {
  const most = extent(rows.map(row => row.events))[1];
  const grid = add(add(parent, "div", { class: "scroll" }), "table", { class: "matrix" });
  add(grid, "tr", {}, ["from ↓ to →", ...receivers].map(place => make("th", {}, place)));
  for (const from of senders)
    add(grid, "tr", {}, [make("th", {}, from), ...receivers.map(to => {
      const events = rows.find(row => row.from === from && row.to === to)?.events;
      return !events ? make("td") : make("td", { title: counted(events, "event"),
        style: `background:color-mix(in srgb, var(--c0) ${5 + 40 * events / most}%, transparent)` }, brief(events));
    })]);
}

function traffic(parent, summary, pairs) {
  const share = events => percent(events / summary.events_committed);
  const part = topic(parent, "Traffic", "An event costs more if it leaves its thread, and more again if it leaves its rank. " +
    `Of the committed events, ${share(summary.events_between_threads)} went between threads` +
    (summary.ranks > 1 ? `, and ${share(summary.events_between_ranks)} between ranks.` : "."));
  const rows = pairs.map(pair => ({ from: threadName(summary, pair.from_rank, pair.from_thread),
                                    to: threadName(summary, pair.to_rank, pair.to_thread), events: pair.events }));
  const [senders, receivers] = ["from", "to"].map(end =>
    [...new Set(rows.map(row => row[end]))].sort(new Intl.Collator("en", { numeric: true }).compare));
  if (Math.max(senders.length, receivers.length) <= MOST_IN_MATRIX) trafficMatrix(part, senders, receivers, rows);
  else table(part, [["From", row => row.from, "text"], ["To", row => row.to, "text"], ["Events", row => count(row.events)]], rows);
}

function decisions(parent, summary, run) {
  const part = topic(parent, "What the governor decided",
    "The governor tunes the kernel as it runs. It tries some changes, and takes back those that do not pay. None alters the answer.");
  table(part, [["After", row => duration(row.seconds)], ["Simulated time", row => number(row.time, 4)],
               ...summary.ranks > 1 ? [["Rank", row => count(row.rank)]] : [],
               ["Change", row => row.change, "text"], ["Why", row => row.why, "text sentence"],
               ["Outcome", row => ({ true: "kept", false: "taken back" })[row.kept] ?? ""]], run.decisions);
  if (run.decisions_left_out > 0)
    add(part, "p", { class: "about" }, `The list leaves out ${counted(run.decisions_left_out, "decision")}.`);
}

// A figure is left out if this run has none.
function runFigures(parent, summary, run) {
  const isParallel = summary.ranks * summary.threads > 1, ofRank = summary.ranks > 1 ? ", on rank 0" : "";
  figures(parent, [
    ["CPUs", count(run.cpus), `for ${counted(run.threads_on_cpus, "thread")}${ofRank}`],
    ["Waiting for a CPU", percent(run.cpu_wait_share), `of the time${ofRank}`],
    ["Peak memory", bytes(summary.peak_memory_bytes)],
    ...isParallel ? [
      ["LPs moved", count(summary.lps_migrated), "between threads"],
      ["Busiest thread", percent(run.most_busy_share), "of its time on events, leaving out observing"],
      ["Idlest thread", percent(run.least_busy_share), "of its time on events, leaving out observing"],
      ["Rounds", count(summary.eets_rounds), `${number(summary.events_committed / summary.eets_rounds)} events in each`]] : [],
    ...summary.ranks > 1 ? [["Network delay", duration(run.network_seconds), "estimated, for all rounds"]] : [],
    ...run.events_at_scattered_lps > 0 ? [["Scattered events", count(run.events_at_scattered_lps), "at created LPs with no home"]] : [],
  ].filter(([, value]) => value !== DASH));
}

function runChapter(main, summary, run) {
  const part = chapter(main, "What this run did", "These figures depend on the machine and on the threads and ranks, and vary from run to run.");
  runFigures(part, summary, run);
  if (allSeconds(run.seconds) > 0) timeSpent(part, summary, run);
  if (run.types?.length) types(part, run.types);
  if (run.busiest_lps?.length) busiestLps(part, run.busiest_lps);
  if (run.rollbacks?.length) rollbacks(part, summary, run);
  if (run.traffic?.length) traffic(part, summary, run.traffic);
  if (run.decisions?.length) decisions(part, summary, run);
}
