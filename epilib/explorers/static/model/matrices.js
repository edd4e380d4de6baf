// The little linear algebra that the explorers need. A matrix is an array of rows.

export const zeros = (n) => new Array(n).fill(0);
export const range = (n) => zeros(n).map((_, i) => i);
export const sum = (values) => values.reduce((a, b) => a + b, 0);
export const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
export const part = (m, rows) => rows.map((i) => rows.map((j) => m[i][j]));

export const norm = (m) => Math.max(...m.map((row) => row.reduce((a, b) => a + Math.abs(b), 0)));

/** A whole state, with these values at these entries and nobody elsewhere. */
export function embedded(size, entries, values) {
  const state = zeros(size);
  entries.forEach((entry, i) => (state[entry] = values[i]));
  return state;
}

/** Return scale * m + shift * identity. */
export function affine(m, scale, shift = 0) {
  return m.map((row, i) => row.map((value, j) => scale * value + (i === j ? shift : 0)));
}

export function product(a, b) {
  return a.map((row) => {
    const out = zeros(row.length);
    for (let k = 0; k < row.length; k++) {
      const weight = row[k];
      const other = b[k];
      if (weight !== 0) for (let j = 0; j < row.length; j++) out[j] += weight * other[j];
    }
    return out;
  });
}

/**
 * A bound on a matrix's diagonal, and on how fast its powers grow. Unlike a norm, it does not depend
 * on the unit of any compartment: a large inflow makes nothing happen faster.
 */
export function fastestRate(m) {
  const sizes = m.map((row) => row.map(Math.abs));
  return Math.max(spectralRadius(sizes, 7), ...sizes.map((row, i) => row[i]));
}

/** exp(m) by scaling and squaring, for m non-negative off the diagonal. Nothing is subtracted. */
export function metzlerExponential(m) {
  const size = norm(m) > 1 ? fastestRate(m) : norm(m); // each squaring doubles the rounding error
  const halvings = Math.min(1000, Math.ceil(Math.log2(Math.max(size, 1))));
  const shift = size / 2 ** halvings;
  const shifted = affine(m, 2 ** -halvings, shift);
  let total = affine(m, 0, 1);
  for (let order = 24; order > 0; order--) total = affine(product(shifted, total), 1 / order, 1);
  total = affine(total, Math.exp(-shift));
  for (let i = 0; i < halvings; i++) total = product(total, total);
  return total;
}

/** By Gelfand's formula, which needs neither irreducibility nor a gap in the spectrum. */
export function spectralRadius(m, squarings = 44) {
  if (m.length === 2 && m[0][1] >= 0 && m[1][0] >= 0 && m[0][0] + m[1][1] >= 0) {
    const coupling = Math.sqrt(m[0][1]) * Math.sqrt(m[1][0]);
    return (m[0][0] + m[1][1]) / 2 + Math.hypot((m[0][0] - m[1][1]) / 2, coupling);
  }
  let logarithm = 0;
  for (let k = 0; k <= squarings; k++) {
    const size = norm(m);
    if (size < 1e-300) return 0;
    logarithm += Math.log(size) / 2 ** k;
    m = affine(m, 1 / size);
    m = product(m, m);
  }
  return Math.exp(logarithm);
}

/** For a matrix that is non-negative off the diagonal. */
export function spectralAbscissa(m) {
  const shift = Math.max(...m.map((row, i) => Math.abs(row[i]))); // a norm would depend on units
  return spectralRadius(affine(m, 1, shift)) - shift;
}

/** The inverse of a non-singular M-matrix, whose pivots are all positive; otherwise null. */
export function inverse(m) {
  const n = m.length;
  const unit = affine(m, 0, 1);
  const least = 1e-14 * norm(m);
  const rows = m.map((row, i) => [...row, ...unit[i]]);
  for (let k = 0; k < n; k++) {
    const pivot = rows[k][k];
    if (!(pivot > least)) return null;
    rows[k] = rows[k].map((value) => value / pivot);
    rows.forEach((row, i) => {
      if (i !== k && row[k] !== 0) rows[i] = row.map((value, j) => value - row[k] * rows[k][j]);
    });
  }
  return rows.map((row) => row.slice(n));
}

/** The solution of m x = b, by elimination with partial pivoting. */
export function solve(m, b) {
  const rows = m.map((row, i) => [...row, b[i]]);
  for (const k of range(b.length)) {
    const best = rows.reduce(
      (a, row, i) => (i > k && Math.abs(row[k]) > Math.abs(rows[a][k]) ? i : a),
      k,
    );
    [rows[k], rows[best]] = [rows[best], rows[k]];
    rows[k] = rows[k].map((value, _, row) => value / row[k]);
    rows.forEach((row, i) => {
      if (i !== k && row[k] !== 0) rows[i] = row.map((value, j) => value - row[k] * rows[k][j]);
    });
  }
  return rows.map((row) => row.at(-1));
}

/** The strongly connected classes of the graph of the non-zero entries. */
export function classes(m) {
  const all = range(m.length);
  const reach = m.map((row, i) => row.map((v, j) => v !== 0 || i === j));
  for (const k of all) {
    for (const i of all) if (reach[i][k]) for (const j of all) reach[i][j] ||= reach[k][j];
  }
  const classOf = (i) => all.filter((j) => reach[i][j] && reach[j][i]);
  return all.map(classOf).filter((members, i) => members[0] === i);
}
