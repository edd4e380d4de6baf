// jsep, set to read expressions as Python does. The text is parsed, and never run.

import { Jsep } from "../../vendor/jsep.js";

export const NAME = /^[\p{XID_Start}_]\p{XID_Continue}*$/u;
const MOST_BRACKETS = 200; // inside one another, as in Python
const DIGITS = String.raw`\d(?:_?\d)*`;
const NUMERAL = new RegExp(
  String.raw`(?:${DIGITS}(?:\.(?:${DIGITS})?)?|\.${DIGITS})(?:[eE][+-]?${DIGITS})?`,
  "y",
);
// jsep would take "min(a b)" for "min(a, b)".
const SIDE_BY_SIDE = /[\p{XID_Continue}.]\s+[\p{XID_Continue}.]|[)\]]\s*\p{XID_Continue}/u;

// From the loosest to the tightest. Rates refuse some, but say more if they can read them.
const OPERATORS = ["=", "< <= > >= == !=", "|", "^", "&", "<< >>", "+ -", "* / // % @"];
Jsep.removeAllBinaryOps().removeAllLiterals().removeUnaryOp("!").removeIdentifierChar("$");
OPERATORS.forEach((signs, i) => signs.split(" ").forEach((sign) => Jsep.addBinaryOp(sign, i + 1)));
Jsep.this_str = null;

function numeral(parser) {
  NUMERAL.lastIndex = parser.index;
  const [written] = NUMERAL.exec(parser.expr) ?? parser.throwError("Expected a number");
  parser.index += written.length;
  const digits = written.replaceAll("_", "");
  if (/^0+[1-9]\d*$/.test(digits) || /[\p{XID_Continue}.]/u.test(parser.char))
    parser.throwError("Not a number");
  return { type: "Literal", value: Number(digits) };
}

/** Brackets stay in the tree, since (a < b) < c is not a < b < c. */
function group(parser) {
  parser.index++;
  const inner = parser.gobbleExpression();
  if (!inner || parser.char !== ")") parser.throwError("Unclosed (");
  parser.index++;
  return { type: "Group", inner };
}

Jsep.hooks.add("gobble-token", function (token) {
  if (/[\d.]/.test(this.char)) token.node = this.gobbleTokenProperty(numeral(this));
  else if (this.char === "(") token.node = this.gobbleTokenProperty(group(this));
});

// A power binds more tightly than a sign before it: -x**2 is -(x**2).
Jsep.hooks.add("after-token", function (token) {
  if (!token.node || !this.expr.startsWith("**", this.index)) return;
  this.index += 2;
  const right = this.gobbleToken() || this.throwError("Expected a power");
  token.node = { type: "BinaryExpression", operator: "**", left: token.node, right };
});

/** How many brackets are open after each character. */
export function depths(text) {
  let depth = 0;
  return text.split("").map((each) => (depth += "([".includes(each) - ")]".includes(each)));
}

/** The syntax tree of a text, or null if it is not one expression. */
export function syntaxOf(text) {
  if (SIDE_BY_SIDE.test(text) || depths(text).some((depth) => depth > MOST_BRACKETS)) return null;
  try {
    const parser = new Jsep(text);
    const node = parser.gobbleExpression();
    return node && parser.index === text.length ? node : null;
  } catch {
    return null;
  }
}
