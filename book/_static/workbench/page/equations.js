// A model's equations in MathML, as epilib/declaration/equations.py writes them in TeX.

import { element } from "../../drawing/text.js";
import { COMPARISONS, isTime } from "../../model/operations.js";
import { isSilent } from "../declaration/checks.js";
import { operationOf } from "../declaration/expressions.js";
import { product } from "../declaration/rates.js";
import { SYMBOL } from "../form/schema.js";

const GREEK = new Map(
  (
    "alphaα betaβ gammaγ deltaδ epsilonϵ varepsilonε zetaζ etaη thetaθ iotaι kappaκ lambdaλ muμ nuν " +
    "xiξ piπ rhoρ sigmaσ tauτ phiϕ varphiφ chiχ psiψ omegaω GammaΓ DeltaΔ ThetaΘ LambdaΛ PiΠ SigmaΣ " +
    "PhiΦ PsiΨ OmegaΩ"
  )
    .split(" ")
    .map((pair) => [pair.slice(0, -1), pair.at(-1)]),
);
const INDICES = "kjilmpq"; // for the group, and then for sums within sums
const SIGNS = { "<": "<>", "<=": "≤≥", "==": "==" }; // and read backwards

function tag(name, ...children) {
  const node = document.createElementNS("http://www.w3.org/1998/Math/MathML", name);
  node.append(...children);
  return node;
}

function withAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

const row = (...children) => tag("mrow", ...children);
const sign = (text) => tag("mo", text);
const fence = (text) => withAttributes(sign(text), { stretchy: false });
const bracketed = (node) => row(fence("("), node, fence(")"));
const gap = () => withAttributes(tag("mspace"), { width: "0.15em" });
const joined = (nodes, between) =>
  row(...nodes.flatMap((node, i) => (i ? [between(node), node] : [node])));
const word = (text) => tag(/^\d+$/.test(text) ? "mn" : "mi", GREEK.get(text) ?? text);
const formula = (...children) => withAttributes(tag("math", ...children), { displaystyle: true });
const sumOver = (index) =>
  withAttributes(tag("msub", sign("∑"), word(index)), { displaystyle: false });

/** Factors side by side, with a dot before one that begins with a digit. */
const sideBySide = (factors) =>
  joined(factors, (next) => (/^\d/.test(next.textContent) ? sign("·") : gap()));

/** What follows an underscore in a name is a subscript, or a superscript beside an index. */
function symbol(symbols, name, index = "") {
  const tex = symbols.find((each) => each.name === name)?.tex;
  const [, head, mark, tail] = tex
    ? SYMBOL.exec(tex)
    : (/^([^_]+)(_)(.+)$/.exec(name) ?? [name, name]);
  const [base, script] = [head, tail ?? ""].map((part) => word(part.replace(/[\\{}]/g, "")));
  const below = () => row(...[...index].map(word));
  if (!tail) return index ? tag("msub", base, below()) : base;
  if (index) return tag("msubsup", base, below(), script);
  return tag(mark === "^" ? "msup" : "msub", base, script);
}

export const symbolFormula = (symbols, name) => formula(bracketed(symbol(symbols, name)));

class Writer {
  constructor(model) {
    this.model = model;
    this.k = model.given.groups > 1 ? "k" : "";
    this.symbols = Object.entries(model.given.symbols).map(([name, tex]) => ({ name, tex }));
  }

  /** A name with the subscripts that it needs: none, a group's, or a matrix's two. */
  name(name, index, matrixRow = "") {
    const { declaration, matrices, settings } = this.model;
    if (declaration.processes.some((process) => process.name === name && process.shared))
      index = "";
    else if (matrices.includes(name)) index = matrixRow + index;
    const node = symbol(this.symbols, name, index);
    return Object.hasOwn(settings.dates, name) ? row(node, bracketed(word("t"))) : node;
  }

  /** A tree in the group `index`. A sum is bracketed if it is `tight`, as a factor is. */
  tree(tree, index, matrixRow = "", tight = false) {
    if (typeof tree === "number") return tag("mn", String(Number(tree.toPrecision(12))));
    if (typeof tree === "string") return this.name(tree, index, matrixRow);
    const [operation, left, right] = tree;
    const inner = (node, isTight) => this.tree(node, index, matrixRow, isTight);
    const held = (node) => (tight ? bracketed(node) : node);
    if (tree.length === 1) return word(operation);
    if (COMPARISONS.includes(operation)) {
      const backwards = isTime(right) || typeof left === "number"; // t > 5 reads better than 5 < t
      const [first, second] = backwards ? [right, left] : [left, right];
      return tag(
        "msub",
        tag("mn", "𝟏"),
        row(inner(first), sign(SIGNS[operation][+backwards]), inner(second)),
      );
    }
    switch (operation) {
      case "*":
        return sideBySide([inner(left, true), inner(right, true)]);
      case "/":
        return tag("mfrac", inner(left), inner(right));
      case "**":
        return tag(
          "msup",
          left.length > 1 && operationOf(left) ? bracketed(inner(left)) : inner(left),
          inner(right),
        );
      case "sqrt":
        return tag("msqrt", inner(left));
      case "@":
        return held(this.mixing(left, right, index));
      case "neg":
        return held(row(sign("−"), inner(left, true)));
      case "+":
        return held(row(inner(left), sign("+"), inner(right)));
      case "-":
        return held(row(inner(left), sign("−"), inner(right, true)));
      default:
        return row(
          word(operation),
          bracketed(
            joined(
              tree.slice(1).map((each) => inner(each)),
              () => sign(","),
            ),
          ),
        );
    }
  }

  /** A matrix product as a sum over the next index; with one group, as a product. */
  mixing(matrix, vector, index) {
    const next = index && INDICES[(INDICES.indexOf(index) + 1) % INDICES.length];
    const summand = sideBySide([
      this.tree(matrix, next, index, true),
      this.tree(vector, next, "", true),
    ]);
    return index ? row(sumOver(next), summand) : summand;
  }

  rate({ kind, source, rate }) {
    const { k } = this;
    if (kind === "move") {
      const moving = (to, from) =>
        sideBySide([this.tree(rate[1], from, to, true), this.name(source, from)]);
      return row(sumOver("j"), bracketed(row(moving("k", "j"), sign("−"), moving("j", "k"))));
    }
    const tight = (factor) => this.tree(factor, k, "", true);
    const { coefficient, above, below } = product(rate, this.model.parameters);
    const mixing = above.findLast((factor) => operationOf(factor) === "@");
    let factors = above.filter((factor) => factor !== mixing).map(tight);
    if (mixing && k)
      factors.push(this.tree(mixing, k)); // a sum needs no brackets if it comes last
    else if (mixing) factors = [tight(mixing[1]), ...factors, tight(mixing[2])];
    if (coefficient !== 1 || !factors.length) factors.unshift(tight(coefficient));
    if (!below.length) return sideBySide(factors);
    const divisors = below.map((factor) => this.tree(factor, k, "", below.length > 1));
    return tag("mfrac", sideBySide(factors), sideBySide(divisors));
  }

  /** The equation of a compartment or a tally, in pieces between which a line may break. */
  equation(name) {
    const { model, k } = this;
    const rank = ({ kind, target }) => 2 * (kind === "move") + (target !== name); // in, out, movement
    const terms = model.terms
      .filter(({ source, target, tally }) => [source, target, tally].includes(name))
      .filter((term) => !(term.motion && isSilent(model, term)))
      .sort((a, b) => rank(a) - rank(b));
    const [drift, noise] = [[], []];
    for (const term of terms) {
      const gains = name === term.target || name === term.tally;
      const form = drift.length || term.motion ? "infix" : "prefix";
      const lead = withAttributes(sign(gains ? "+" : "−"), { form });
      if (!term.motion) drift.push([...(gains && !drift.length ? [] : [lead]), this.rate(term)]);
      else if (model.settings.correlation_time) {
        const ends = [term.source, term.target].map((end) => this.name(end, k));
        drift.push([lead, sideBySide([row(symbol([], "xi", k), bracketed(word("t"))), ...ends])]);
      } else {
        const times = model.settings.calculus === "ito" ? gap() : sign("∘");
        noise.push([
          lead,
          this.rate(term),
          times,
          word("d"),
          symbol(this.symbols, term.motion, term.shared ? "" : k),
        ]);
      }
    }
    if (!drift.length) drift.push([word("0")]);
    drift[0].unshift(word("d"), this.name(name, k), sign("="), fence("["));
    drift.at(-1).push(fence("]"), gap(), word("d"), word("t"));
    return [...drift, ...noise].map((piece) => formula(...piece));
  }

  process({ name, switching, shared, settings }) {
    const written = settings.map((tree) => this.tree(tree, shared ? "" : this.k));
    const subject = formula(this.name(name, this.k));
    if (!switching)
      return [subject, ": Ornstein–Uhlenbeck, correlation time ", formula(written[0])];
    if (written.length === 2)
      return [
        subject,
        ": 0 → 1 at the rate ",
        formula(written[0]),
        ", 1 → 0 at ",
        formula(written[1]),
      ];
    const count = Math.sqrt(written.length);
    const rows = Array.from({ length: count }, (_, i) =>
      tag("mtr", ...written.slice(i * count, (i + 1) * count).map((entry) => tag("mtd", entry))),
    );
    return [
      subject,
      `: regimes 0 to ${count - 1}, with the generator `,
      formula(tag("mtable", ...rows)),
    ];
  }
}

/** The lines of a model's equations. Noise of size zero is left out. */
export function equations(model) {
  const writer = new Writer(model);
  const { given, settings } = model;
  const lines = [
    ...[...model.compartments, ...model.tallies].map((name) => writer.equation(name)),
    ...model.declaration.processes.map((process) => writer.process(process)),
    ...Object.entries(settings.periods).map(([name, period]) => [
      formula(writer.name(name, "")),
      `: repeats with the period ${period}`,
    ]),
  ];
  if (settings.correlation_time)
    lines.push([`ξ(t): rate minus mean, correlation time ${settings.correlation_time}`]);
  if (writer.k)
    lines.push([formula(word("k")), given.groups === 2 ? " = 1, 2" : ` = 1, …, ${given.groups}`]);
  return lines.map((pieces) => element("div", "wb-equation", ...pieces));
}
