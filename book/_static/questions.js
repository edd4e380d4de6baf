// Concept questions and answer boxes.
document.documentElement.classList.add("scripted");
{
  const NUMBER = String.raw`[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?`;
  const FRACTION = new RegExp(String.raw`(${NUMBER})(?:\s*/\s*(${NUMBER}))?`, "gi");

  /** The shape, without axes of length 1, and the entries of nested lists. */
  function flatten(value) {
    if (!Array.isArray(value)) return { shape: [], values: [value] };
    const rows = value.map(flatten);
    if (rows.some(({ shape }) => `${shape}` !== `${rows[0].shape}`)) throw new SyntaxError("ragged");
    const shape = [rows.length, ...(rows[0]?.shape ?? [])].filter((length) => length !== 1);
    return { shape, values: rows.flatMap(({ values }) => values) };
  }

  /** Read numbers or fractions, with commas and any brackets. Other text gives nothing. */
  function read(typed) {
    const values = [];
    const text = typed.replaceAll("−", "-").replaceAll("(", "[").replaceAll(")", "]");
    const outline = text.replace(FRACTION, (_, top, bottom = 1) => (values.push(top / bottom), " 0 "));
    try {
      if (/^[[\]0,\s]*$/.test(outline)) return { ...flatten(JSON.parse(`[${outline}]`)), values };
    } catch {}
  }

  /** Read an answer of this shape. A comma between digits is a decimal one if nothing else fits. */
  function readAs(typed, shape) {
    const plain = typed.includes(";") ? undefined : read(typed);
    if (plain && `${plain.shape}` === `${shape}`) return plain;
    const pointed = typed.replace(/(\d),(\d)/g, "$1.$2");
    const decimal = read(pointed.replaceAll(";", ","));
    if (!decimal || `${decimal.shape}` !== `${shape}`) return plain ?? decimal;
    return pointed === typed ? decimal : { ...decimal, reading: pointed.trim() };
  }

  /** What is wrong with an answer, in the words of epilib/selfcheck.py. */
  function fault(given, { shape, values, rtol, atol }) {
    const tuple = `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
    if (!given || `${given.shape}` !== `${shape}`)
      return `give ${shape.length ? `an array of shape ${tuple}` : "one number"}`;
    if (given.values.some(Number.isNaN)) return "your answer contains NaN";
    const right = values.map(Number);
    const close = (x, y) => x === y || (isFinite(y) && Math.abs(x - y) <= atol + rtol * Math.abs(y));
    const first = given.values.findIndex((x, i) => !close(x, right[i]));
    if (first < 0) return "";
    const index = shape.map((length, axis) => {
      const stride = shape.slice(axis + 1).reduce((a, b) => a * b, 1);
      return Math.floor(first / stride) % length;
    });
    const place = shape.length ? `entry [${index.join(", ")}]` : "your answer";
    return `${place} is too ${given.values[first] > right[first] ? "high" : "low"}`;
  }

  function mark(form) {
    const check = JSON.parse(form.dataset.check);
    const given = readAs(form.querySelector("input").value, check.shape);
    const wrong = fault(given, check);
    const reading = given?.reading ? ` It was read as ${given.reading}.` : "";
    let hint = check.hint ? ` Hint: ${check.hint}` : "";
    if (!given) hint = " Write a number as 1.25, 1,25 or 5/4."; // the method is not at fault
    const output = form.querySelector("output");
    output.className = wrong ? "incorrect" : "correct";
    output.textContent = wrong ? `Not yet: ${wrong}.${reading}${hint}` : "Correct.";
  }

  // The arrow keys choose as they move, so a choice's feedback waits for Check or Enter.
  function judge(form) {
    if (form.matches(".concept")) form.querySelector(":checked").closest(".choice").classList.add("tried");
    else mark(form);
  }

  // A page keeps its reader's answers in this browser. A deck does not: the next class starts afresh.
  const keyOf = (form) => `answer ${location.pathname} ${form.dataset.name ?? form.querySelector("input").name}`;
  function remember(form, checked) {
    const { value } = form.querySelector(":checked, [type=text]");
    try {
      if (form.closest(".bd-article")) localStorage.setItem(keyOf(form), JSON.stringify({ value, checked }));
    } catch {} // storage may be full or forbidden
  }
  function restore(form) {
    try {
      const { value, checked } = JSON.parse(localStorage.getItem(keyOf(form)));
      if (form.matches(".concept")) form.querySelector(`[value="${CSS.escape(value)}"]`).checked = true;
      else form.querySelector("input").value = value;
      if (checked) judge(form);
    } catch {} // nothing is stored, or nothing that fits this form
  }
  addEventListener("DOMContentLoaded", () => {
    document.querySelectorAll(".bd-article form:is(.concept, .answer)").forEach(restore);
  });

  addEventListener("submit", (event) => {
    const form = event.target;
    if (!form.matches(".concept, .answer")) return;
    event.preventDefault();
    judge(form);
    remember(form, true);
  });
  addEventListener("input", ({ target }) => {
    const form = target.closest("form:is(.concept, .answer)");
    form?.querySelector("output")?.replaceChildren();
    if (form) remember(form, false);
  });
}
