// Numbers as people read them, and elements that hold nothing but text.

const digits = (n) => String(n >= 1000 ? Math.round(n) : Number(n.toPrecision(3)));

function scaled(n, base, units) {
  let i = 0;
  for (; n >= base - 0.5 && i < units.length - 1; i++) n /= base;
  return digits(n) + units[i];
}

const bytes = (n) => scaled(n, 1024, [" B", " KiB", " MiB", " GiB", " TiB"]);
const bytesPerSecond = (n) => `${bytes(n)}/s`;
const duration = (seconds) => scaled(seconds * 1e9, 1000, [" ns", " µs", " ms", " s"]);
const count = (n) => scaled(n, 1000, ["", "k", "M", "G"]);
const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
const exact = (n) => n.toLocaleString("en-US");
const percent = (fraction) => `${(100 * fraction).toFixed(1)}%`;

// Strings among the children become text nodes, never markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}
