// Polls the heap, keeps its recent history, and sends the visitor's changes.

const spans = [15, 30, 60, 120, 300]; // seconds; the charts widen as history grows
const recentSeconds = 10; // what the tiles and the verdict cover

const find = (selector) => document.querySelector(selector);

const charts = [
  new Chart(find("#chart-pauses"), {
    format: duration,
    axis: logAxis,
    series: [
      { label: "median", tint: "blue", value: (p) => p.median },
      { label: "99th percentile", tint: "violet", value: (p) => p.p99 },
      { label: "longest", tint: "amber", look: "dots", value: (p) => p.longest },
    ],
  }),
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
      { label: "mapped", tint: "teal", value: (p) => p.mapped },
      { label: "limit", tint: "red", look: "dashed", value: (p) => p.limit || null },
    ],
  }),
];

// Returns the later snapshot with the rates and pauses since the earlier one.
function between(earlier, later) {
  const rate = (key) => Math.max(0, later[key] - earlier[key]) / (later.time - earlier.time || 1);
  const before = new Map(earlier.pauses.map((b) => [b.bound, b.count]));
  const pauses = later.pauses.map((b) => ({ bound: b.bound, count: b.count - (before.get(b.bound) ?? 0) }));
  const total = pauses.reduce((sum, b) => sum + b.count, 0);
  const quantile = (q) => {
    let seen = 0;
    return total ? Math.min(later.max_pause, pauses.find((b) => (seen += b.count) >= q * total).bound) : null;
  };
  return {
    ...later,
    median: quantile(0.5),
    p99: quantile(0.99),
    longest: quantile(1),
    allocationRate: rate("allocated"),
    scopeRate: rate("by_scope"),
    countRate: rate("by_count"),
    cycleRate: rate("by_cycle"),
    collectionRate: rate("collections"),
    collectorLoad: rate("collector_time"),
  };
}

// The shipped alerts' conditions, over seconds instead of minutes.
function troubles(recent, first) {
  const behind = (s) => s.roots > 4 * s.threshold;
  return [
    recent.limit && recent.live > 0.9 * recent.limit && { tile: "live", text: "Near the limit" },
    recent.scope_delay > 1 && { tile: "scopes", text: "A scope holds reclaiming up" },
    recent.p99 > 0.01 && { tile: "pause", text: "Long pauses" },
    behind(first) && behind(recent) && recent.live > first.live && { tile: "threshold", text: "Garbage outruns the collector" },
  ].filter(Boolean);
}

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

  const tiles = {
    live: [bytes(recent.live), `${counted(recent.objects, "object")}, ${counted(recent.held_refs, "Ref")}`],
    reclaimed: [
      bytesPerSecond(recent.scopeRate + recent.countRate + recent.cycleRate),
      `allocating ${bytesPerSecond(recent.allocationRate)}`,
    ],
    pause: [recent.p99 === null ? "none" : duration(recent.p99), `longest ever ${duration(recent.max_pause)}`],
    collector: [percent(recent.collectorLoad), `${count(recent.collectionRate)} collections/s`],
    threshold: [exact(recent.threshold), recent.adaptive ? "roots, adaptive" : "roots, fixed"],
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

let points = [];
let previous = null;

function showStats(stats) {
  if (previous?.started !== stats.started) [points, previous] = [[], null];
  if (previous) points.push(between(previous, stats));
  previous = stats;
  points = points.filter((p) => stats.time - p.time <= spans.at(-1));

  document.title = `${stats.name} · rcheap`;
  find("#name").textContent = stats.name;
  find("#controls").hidden = !stats.allow_changes || stats.closed;
  find("#read-only").hidden = stats.allow_changes;
  find("#roots").placeholder = stats.threshold;
  find("#adapt").disabled = stats.adaptive;
  find("main").className = "";

  const first = points.find((p) => stats.time - p.time <= recentSeconds) ?? stats;
  showSummary(between(first, stats), first);
  const span = spans.find((s) => s >= stats.time - (points[0] ?? stats).time);
  for (const chart of charts) chart.show(points, span);
}

function showTypes({ types, count: all, bytes: total, age }) {
  find("#types tbody").replaceChildren(...types.map((type) => {
    const share = percent(type.bytes / (total || 1));
    const bar = element("span", "");
    bar.style.setProperty("--share", share);
    const cells = [type.name, exact(type.objects), bytes(type.bytes), element("div", "share", bar, element("span", "", share))];
    return element("tr", "", ...cells.map((cell) => element("td", "", cell)));
  }));
  const part = all > types.length ? `The largest ${types.length} of ${exact(all)} types, counted` : all ? "Counted" : "None, counted";
  find("#types-note").textContent = `${part} ${age < 3 ? "just now" : `${Math.round(age)} s ago`}`;
}

// Asks the page's own URL, so that it works wherever it is mounted.
async function request(view, options) {
  const url = new URL(location.href);
  url.username = url.password = ""; // fetch refuses a URL that holds them
  if (view) url.searchParams.set("view", view);
  const response = await fetch(url, options);
  if (!response.ok) throw new Error((await response.text()).trim() || response.statusText);
  return response.json();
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
    return result.adaptive ? "The threshold now adapts." : `The threshold is now ${exact(result.threshold)} roots.`;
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

poll("stats", 500, showStats, () => {
  say("#health", "bad", "No answer; retrying");
  find("main").className = "stale";
});
poll("types", 2000, showTypes, () => (find("#types-note").textContent = "No answer; retrying"));
