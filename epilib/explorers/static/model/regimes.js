// A process that jumps between the values 0, 1, 2, ...: epilib/declaration/chains.py.

import { affine, classes, metzlerExponential, range, spectralRadius, sum } from "./matrices.js";
import { Impossible } from "./program.js";

/** How many values a declared process has. Its settings are a switch's two rates, or a generator. */
export function regimeCount({ switching, settings }) {
  if (!switching) return 0;
  return settings.length === 2 ? 2 : Math.sqrt(settings.length);
}

/** The generator for the values of a process's settings. Refuse one without one stationary law. */
function generatorOf(name, values) {
  const isSwitch = values.length === 2;
  const flat = isSwitch ? [-values[0], values[0], values[1], -values[1]] : values;
  const count = Math.sqrt(flat.length);
  const generator = range(count).map((i) => flat.slice(i * count, (i + 1) * count));
  generator.forEach((row, i) => {
    const rates = row.filter((_, j) => j !== i);
    const leaving = sum(rates);
    if (!(Math.min(...rates) >= 0 && leaving < Infinity))
      throw new Impossible(`These settings make a rate of ${name} negative or infinite.`);
    if (!(Math.abs(row[i] + leaving) <= 1e-9 * leaving))
      throw new Impossible(`With these settings row ${i} of ${name} does not sum to zero.`);
    row[i] = -leaving;
  });
  if (isSwitch && !sum(values))
    throw new Impossible(`With these settings ${name} has no stationary law.`);
  if (!isSwitch && classes(generator).length > 1)
    throw new Impossible(`With these settings some regime of ${name} is never reached.`);
  return generator;
}

/** The stationary law, by the algorithm of Grassmann, Taksar and Heyman, which never subtracts. */
function stationaryLaw(generator) {
  const rates = generator.map((row) => [...row]);
  let weights = [rates[1][0], rates[0][1]]; // for two regimes, where one rate may be zero
  if (rates.length > 2) {
    for (let last = rates.length - 1; last > 0; last--) {
      const leaving = sum(rates[last].slice(0, last));
      for (const i of range(last)) {
        rates[i][last] /= leaving;
        for (const j of range(last)) rates[i][j] += rates[i][last] * rates[last][j];
      }
    }
    weights = [1];
    for (let j = 1; j < rates.length; j++)
      weights.push(sum(weights.map((weight, i) => weight * rates[i][j])));
  }
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/**
 * Return the `generator`, the stationary `shares` of the time, and the slowest and the fastest rate
 * at which the process forgets its past, as `rate` and `fastestRate`.
 */
export function regimesOf(name, values) {
  const generator = generatorOf(name, values);
  const shares = stationaryLaw(generator);
  let rate = generator[0][1] + generator[1][0];
  let fastestRate = rate;
  if (generator.length > 2) {
    fastestRate = spectralRadius(generator);
    const chances = metzlerExponential(affine(generator, 1 / fastestRate));
    const memory = chances.map((row) => row.map((chance, j) => chance - shares[j]));
    rate = -fastestRate * Math.log(spectralRadius(memory));
  }
  const typed = (row) => Float64Array.from(row);
  return { generator: generator.map(typed), shares: typed(shares), rate, fastestRate };
}
