// What happened between two snapshots of a heap, and whether it is trouble.

const longDelay = 2 ** 26 / 1e9; // seconds; a bound of the histogram

// Describes the durations that a histogram gained. Each figure is null if it gained none.
function gained(earlier, later, longestEver) {
  const before = new Map(earlier.map((b) => [b.bound, b.count]));
  const buckets = later.map((b) => ({ bound: b.bound, count: b.count - (before.get(b.bound) ?? 0) }));
  const total = buckets.reduce((sum, b) => sum + b.count, 0);
  const quantile = (q) => {
    let seen = 0;
    return total ? Math.min(longestEver, buckets.find((b) => (seen += b.count) >= q * total).bound) : null;
  };
  return { median: quantile(0.5), p99: quantile(0.99), longest: quantile(1) };
}

// Returns the later snapshot with the rates, delays and pauses since the earlier one.
function between(earlier, later) {
  const rate = (key) => Math.max(0, later[key] - earlier[key]) / (later.time - earlier.time || 1);
  return {
    ...later,
    delay: gained(earlier.delays, later.delays, later.max_delay),
    pause: gained(earlier.pauses, later.pauses, later.max_pause),
    refusalRate: rate("refusals"),
    allocationRate: rate("allocated"),
    scopeRate: rate("by_scope"),
    countRate: rate("by_count"),
    cycleRate: rate("by_cycle"),
    examinedRate: rate("examined"),
    deadRate: rate("dead"),
    collectionRate: rate("collections"),
    collectorLoad: rate("collector_time"),
  };
}

// The shipped alerts' conditions, over seconds instead of minutes.
function troubles(recent, first) {
  const piling = first.roots > Math.max(4 * first.threshold, 20_000) && recent.roots > first.roots && recent.live > first.live;
  return [
    recent.delay.longest > longDelay && { tile: "delay", text: "Long delays" },
    recent.refusalRate > 0 && { tile: "limit", text: "Refusing allocations" },
    recent.limit && recent.used > 0.9 * recent.limit && { tile: "limit", text: "Near the limit" },
    recent.scope_delay > 1 && { tile: "scopes", text: "A scope holds reclaiming up" },
    piling && recent.deadRate > 0.5 * recent.examinedRate && { tile: "threshold", text: "Garbage outruns the collector" },
    recent.pause.p99 > 0.01 && { tile: "pause", text: "Long pauses" },
  ].filter(Boolean);
}
