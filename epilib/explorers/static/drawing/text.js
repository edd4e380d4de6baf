// Numbers and labels. A label is plain text, or [symbol, superscript, subscript, tail].
// Neither is ever read as markup.

export const R0 = ["R", "", "0", ""];
export const R0S = ["R", "S", "0", ""];
export const LAMBDA = ["λ", "", "", ""];

export const followed = (label, tail) =>
  Array.isArray(label) ? [...label.slice(0, 3), label[3] + tail] : label + tail;

export function plain(label) {
  if (!Array.isArray(label)) return label;
  const [symbol, above, below, tail] = label;
  return symbol + (below && `_${below}`) + (above && `^${above}`) + tail;
}

const minus = (text) => text.replace("-", "−");

/** At most `digits` significant digits, and no trailing zeros. */
export const short = (value, digits = 4) => minus(String(Number(value.toPrecision(digits))));

export function fixed(value, decimals, signed = false) {
  if (Math.abs(value) === Infinity) return value > 0 ? "∞" : "−∞";
  return (signed && value > 0 ? "+" : "") + minus(value.toFixed(decimals));
}

export const powerOfTen = (power) =>
  Math.abs(power) <= 2 ? short(10 ** power) : ["10", minus(String(power)), "", ""];

export function tickLabel(value) {
  if (value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e4)) return short(value, 6);
  const [digits, power] = value.toExponential(3).split("e").map(Number);
  if (power >= 4 && power < 9)
    return power < 6 ? `${short(value / 1e3)}k` : `${short(value / 1e6)}M`;
  return [digits === 1 ? "10" : `${short(digits)}×10`, minus(String(power)), "", ""];
}

export function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export function labelElement(label) {
  if (!Array.isArray(label)) return element("span", "", label);
  const [symbol, above, below, tail] = label;
  const scripts = [above && element("sup", "", above), below && element("sub", "", below)].filter(
    Boolean,
  );
  const base = element(symbol.length === 1 ? "i" : "span", "", symbol);
  return element(
    "span",
    "",
    base,
    element("span", above && below ? "epi-stack" : "", ...scripts),
    tail,
  );
}
