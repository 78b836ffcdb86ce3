// Polls the heap, keeps its recent history, and sends the visitor's changes.

const spans = [15, 30, 60, 120, 300]; // seconds; the charts widen as history grows
const recentSeconds = 10; // what the tiles and the health badge cover

const find = (selector) => document.querySelector(selector);

function durationChart(selector, key, empty) {
  return new Chart(find(selector), {
    format: duration,
    axis: logAxis,
    empty,
    series: [
      { label: "median", tint: "blue", value: (p) => p[key].median },
      { label: "99th percentile", tint: "violet", value: (p) => p[key].p99 },
      { label: "longest", tint: "amber", look: "dots", value: (p) => p[key].longest },
    ],
  });
}

const charts = [
  durationChart("#chart-delays", "delay", "No call was delayed in this time."),
  durationChart("#chart-pauses", "pause", "The heap did not stop in this time."),
  new Chart(find("#chart-roots"), {
    format: count,
    axis: (values) => linearAxis(values, 1000),
    series: [
      { label: "buffered", tint: "blue", look: "area", value: (p) => p.roots },
      { label: "waiting for a major collection", tint: "violet", value: (p) => p.deferred },
      { label: "threshold", tint: "amber", look: "dashed", value: (p) => p.threshold },
    ],
  }),
  new Chart(find("#chart-reclaimed"), {
    format: bytesPerSecond,
    axis: (values) => linearAxis(values, 1024),
    stacked: true,
    series: [
      { label: "scope", tint: "teal", look: "area", value: (p) => p.scopeRate },
      { label: "counting", tint: "blue", look: "area", value: (p) => p.countRate },
      { label: "collector", tint: "violet", look: "area", value: (p) => p.cycleRate },
    ],
  }),
  new Chart(find("#chart-memory"), {
    format: bytes,
    axis: (values) => linearAxis(values, 1024),
    series: [
      { label: "live", tint: "blue", look: "area", value: (p) => p.live },
      { label: "used", tint: "violet", value: (p) => p.used },
      { label: "mapped", tint: "teal", value: (p) => p.mapped },
      { label: "limit", tint: "red", look: "dashed", value: (p) => p.limit || null },
    ],
  }),
];

function say(selector, className, text) {
  const node = find(selector);
  node.className = className;
  // Screen readers announce every write to a status.
  if (node.textContent !== text) node.textContent = text;
}

function showSummary(recent, first) {
  const found = recent.closed ? [] : troubles(recent, first);
  if (recent.closed) say("#health", "", "Closed");
  else if (found.length) say("#health", "warning", found.map((t) => t.text).join(" · "));
  else say("#health", "good", "Healthy");

  const times = (lately, ever) => [lately === null ? "none" : duration(lately), ever ? `longest ever ${duration(ever)}` : "none so far"];
  const tiles = {
    delay: times(recent.delay.longest, recent.max_delay),
    live: [
      bytes(recent.live),
      [counted(recent.objects, "object"), counted(recent.held_refs, "Ref"), counted(recent.held_weaks, "Weak")].join(", "),
    ],
    limit: [
      recent.limit ? percent(recent.used / recent.limit) : "no limit",
      `${bytes(recent.used)} ${recent.limit ? `of ${bytes(recent.limit)}` : "used"}, ${counted(recent.refusals, "refusal")}`,
    ],
    reclaimed: [
      bytesPerSecond(recent.scopeRate + recent.countRate + recent.cycleRate),
      `allocating ${bytesPerSecond(recent.allocationRate)}`,
    ],
    pause: times(recent.pause.p99, recent.max_pause),
    collector: [percent(recent.collectorLoad), `${count(recent.collectionRate)} collections/s`],
    threshold: [exact(recent.threshold), recent.adaptive ? "candidates, adaptive" : "candidates, fixed"],
    scopes: [
      exact(recent.open_scopes),
      `${counted(recent.waiting, "decrement")} waiting${recent.scope_delay > 1 ? ` for ${duration(recent.scope_delay)}` : ""}`,
    ],
  };
  for (const [name, texts] of Object.entries(tiles)) {
    const tile = find(`#tile-${name}`);
    tile.className = found.some((t) => t.tile === name) ? "warning" : "";
    tile.querySelectorAll("dd").forEach((dd, i) => (dd.textContent = texts[i]));
  }
}

let snapshots = [];
let points = []; // one between each two snapshots

function showStats(stats) {
  if (snapshots[0]?.started !== stats.started) [snapshots, points] = [[], []];
  if (snapshots.length) points.push(between(snapshots.at(-1), stats));
  snapshots.push(stats);
  points = points.filter((p) => stats.time - p.time <= spans.at(-1));
  snapshots = snapshots.slice(-points.length - 1);

  document.title = `${stats.name} · rcheap`;
  find("#name").textContent = stats.name;
  find("#controls").hidden = !stats.allow_changes || stats.closed;
  find("#read-only").hidden = stats.allow_changes;
  find("#snapshot").hidden = !stats.allow_snapshots || stats.closed;
  find("#roots").placeholder = stats.threshold;
  find("#adapt").disabled = stats.adaptive;
  find("main").className = "";

  const first = snapshots.findLast((s) => stats.time - s.time >= recentSeconds) ?? snapshots[0];
  showSummary(between(first, stats), first);
  const span = spans.find((s) => s >= stats.time - (points[0] ?? stats).time);
  const whole = between(snapshots[0], stats);
  for (const chart of charts) chart.show(points, span, whole);
}

// The last cell shows a fraction as a bar.
function tableRow(texts, fraction) {
  const bar = element("span", "");
  bar.style.setProperty("--share", percent(fraction));
  const cells = [...texts, element("div", "share", bar, element("span", "", percent(fraction)))];
  return element("tr", "", ...cells.map((cell) => element("td", "", cell)));
}

function showCycles({ cycles }) {
  find("#cycles table").hidden = !cycles.length;
  find("#cycles tbody").replaceChildren(...cycles.map((c) => tableRow([c.type, c.field, percent(c.avoidable)], c.share)));
  find("#cycles-note").textContent = cycles.length ? "From samples of what the collector has freed" : "No sample has shown a dead cycle";
}

function showTypes({ types, count: all, bytes: total, age }) {
  find("#types tbody").replaceChildren(...types.map((type) =>
    tableRow([type.name, exact(type.objects), bytes(type.bytes)], type.bytes / (total || 1))));
  const part = all > types.length ? `The largest ${types.length} of ${exact(all)} types, counted` : all ? "Counted" : "None, counted";
  find("#types-note").textContent = `${part} ${age < 3 ? "just now" : `${Math.round(age)} s ago`}`;
}

// The page asks its own URL, so that it works wherever it is mounted.
function address(view) {
  const url = new URL(location.href);
  url.username = url.password = ""; // fetch refuses a URL that holds them
  if (view) url.searchParams.set("view", view);
  return url;
}

async function request(view, options) {
  const response = await fetch(address(view), options);
  const is = (type) => response.headers.get("Content-Type")?.startsWith(type);
  if (response.ok && is("application/json")) return response.json();
  // The heap explains a refusal in plain text. A proxy's error or login page is markup.
  const reason = !response.ok && is("text/plain") && (await response.text()).trim();
  throw new Error(reason || `The answer did not come from the heap: ${`status ${response.status} ${response.statusText}`.trim()}.`);
}

async function poll(view, milliseconds, show, fail) {
  for (;;) {
    await request(view, { signal: AbortSignal.timeout(10_000) }).then(show, fail).catch(reportError);
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}

async function change(form, describe) {
  try {
    say("#message", "", describe(await request(null, { method: "POST", body: new URLSearchParams(form) })));
  } catch (error) {
    say("#message", "bad", error.message);
  }
}

function setThreshold(roots) {
  change({ action: "threshold", roots }, (result) => {
    find("#roots").value = "";
    return result.adaptive ? "The threshold now adapts." : `The threshold is now ${exact(result.threshold)} candidates.`;
  });
}

find("#controls").addEventListener("submit", (event) => {
  event.preventDefault();
  setThreshold(find("#roots").valueAsNumber);
});
find("#adapt").addEventListener("click", () => setThreshold(0));
find("#collect").addEventListener("click", async () => {
  find("#collect").disabled = true;
  say("#message", "", "Collecting…");
  await change({ action: "collect" }, (r) => `Freed ${exact(r.freed)} objects (${bytes(r.freed_bytes)}) in ${duration(r.seconds)}.`);
  find("#collect").disabled = false;
});

// A refusal is then a failed download, and does not replace the page.
Object.assign(find("#snapshot"), { href: address("snapshot"), download: "" });

poll("stats", 500, showStats, () => {
  say("#health", "bad", "No answer; retrying");
  find("main").className = "stale";
});
poll("types", 2000, showTypes, () => (find("#types-note").textContent = "No answer; retrying"));
poll("cycles", 2000, showCycles, () => (find("#cycles-note").textContent = "No answer; retrying"));
