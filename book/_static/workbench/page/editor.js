// The form on the screen. Its controls write straight into the form's object: see form/schema.js.

import { element } from "../../drawing/text.js";
import { LONGEST } from "../declaration/expressions.js";
import {
  MOST_PARAMETERS,
  compartmentsOf,
  drawable,
  drawn,
  parametersOf,
} from "../form/arguments.js";
import { LONGEST_NAME, LONGEST_VALUE, MOST_ROWS, setValue, valueOf } from "../form/schema.js";
import {
  asField,
  button,
  captioned,
  menu,
  setOptions,
  textBox,
  tickBox,
  withProperties,
} from "./controls.js";
import { symbolFormula } from "./equations.js";

const KINDS = [
  ["OrnsteinUhlenbeck", "Ornstein–Uhlenbeck"],
  ["Switching", "Switching (0 or 1)"],
  ["Regimes", "Regimes (0, 1, 2, …)"],
];
const SETTINGS = {
  OrnsteinUhlenbeck: "Correlation time",
  Switching: "Rate from 0 to 1",
  Regimes: "Generator",
};
const CALCULI = [
  ["ito", "Itô"],
  ["stratonovich", "Stratonovich"],
];
const SCHEMES = [
  ["positive", "Continuous (positive scheme)"],
  ["gillespie", "Whole people (Gillespie)"],
  ["euler", "Continuous (Euler–Maruyama)"],
];
const LONGEST_TEXT = {
  rate: LONGEST,
  setting: LONGEST,
  off: LONGEST,
  compartments: LONGEST,
  start: LONGEST_VALUE,
};
const LONG = 28; // characters of a rate, above which it gets a line to itself
const WIDE = 11; // characters of a value, above which it gets a line to itself

const hint = (text) => element("p", "wb-hint", text);
const section = (title, ...content) =>
  element("fieldset", "", element("legend", "", title), ...content);
const row = (className, ...content) => element("div", `wb-row ${className}`, ...content);
const freshName = (first, taken) =>
  [first, ...taken.map((_, i) => `${first}_${i + 2}`)].find((name) => !taken.includes(name));

export class Editor {
  #counting = false; // whether the column of tallies is shown
  #parameterNames = null;

  /** `onChange()` follows each edit, and `onSlider(name)` a wish for a slider. */
  constructor(root, { onChange, onSlider }) {
    Object.assign(this, { root, onChange, onSlider });
    root.addEventListener("input", () => this.#edited());
  }

  #edited() {
    this.refresh();
    this.onChange();
  }

  open(form) {
    this.form = form;
    this.#counting = [...form.flows, ...form.noise].some(({ tally }) => tally);
    this.#build();
  }

  control(field) {
    return [...this.root.querySelectorAll("[data-field]")].find(
      ({ dataset }) => dataset.field === field,
    );
  }

  #build() {
    this.parameters = element("div", "wb-parameters");
    this.drawn = element("div", "wb-drawn");
    this.#parameterNames = null;
    this.root.replaceChildren(
      this.#compartments(),
      this.#flows(),
      this.#noise(),
      section(
        "Parameters",
        hint(
          "A value is 0.5 or 1/30; [1, 2] by group; [[1, 2], [3, 4]] before @; or Schedule([0, 10], [1, 2]).",
        ),
        this.parameters,
      ),
      this.#changes(),
      this.#run(),
    );
    this.refresh();
  }

  /** Lay the form out again after a change in its rows, and put the cursor in a field. */
  #rebuild(field) {
    this.#build();
    this.control(field)?.focus();
    this.onChange();
  }

  /** The makers of a row's controls. Each control is named as in "Flow 2: rate". */
  #rowControls(list, i, noun) {
    const item = this.form[list][i];
    const bound = (make) => (key, label, properties) =>
      asField(
        `${list}.${i}.${key}`,
        make(key, {
          ariaLabel: `${noun} ${i + 1}: ${label}`,
          className: `wb-${key}`,
          ...properties,
        }),
      );
    const remove = () => {
      this.form[list].splice(i, 1);
      this.#rebuild(list);
    };
    return {
      text: bound((key, properties) =>
        textBox(item, key, { maxLength: LONGEST_TEXT[key] ?? LONGEST_NAME, ...properties }),
      ),
      tick: bound((key, properties) => tickBox(item, key, properties)),
      menu: (key, label, options) =>
        bound((_, properties) => menu(item, key, options, properties))(key, label),
      remove: Object.assign(button("×", remove, `Remove ${noun.toLowerCase()} ${i + 1}`), {
        className: "wb-remove",
      }),
    };
  }

  #adder(list, text, blank, first) {
    const rows = this.form[list];
    const add = button(text, () => this.#rebuild(`${list}.${rows.push(blank()) - 1}.${first}`));
    if (rows.length >= MOST_ROWS[list])
      Object.assign(add, {
        disabled: true,
        textContent: `The page takes ${rows.length} such rows`,
      });
    return asField(list, add);
  }

  #setting(key, caption, properties) {
    return captioned(
      caption,
      asField(key, textBox(this.form, key, { maxLength: LONGEST_NAME, ...properties })),
    );
  }

  #compartments() {
    const { compartments } = this.form;
    const rows = compartments.map((_, i) => {
      const { text, tick, remove } = this.#rowControls("compartments", i, "Compartment");
      const cells = [
        text("name", "name"),
        tick("infected", "infected"),
        text("closed", "fixed total"),
        text("start", "start"),
      ];
      return row("wb-compartment", ...cells, remove);
    });
    const heads = ["Name", "Infected", "Fixed total", "Start"].map((head) =>
      element("span", "", head),
    );
    const blank = () => ({
      name: "",
      infected: false,
      closed: compartments.at(-1)?.closed ?? "",
      start: "",
    });
    return section(
      "Compartments",
      hint(
        "Those with the same fixed total add up to it. An empty start is filled in from the state without disease.",
      ),
      Object.assign(row("wb-compartment wb-heads", ...heads), { ariaHidden: true }),
      ...rows,
      row(
        "wb-foot",
        this.#adder("compartments", "Add a compartment", blank, "name"),
        this.#setting("groups", "Groups"),
      ),
    );
  }

  /** A flow or a noise: from, to and rate. `more` makes the controls of its second line. */
  #term(list, i, noun, more) {
    const controls = this.#rowControls(list, i, noun);
    const { text, menu, remove } = controls;
    const arrow = withProperties("span", { ariaHidden: true }, "→");
    const rate = text("rate", "rate", { placeholder: "rate" });
    const extras = [
      ...more(controls),
      ...(this.#counting ? [captioned("Tally", text("tally", "tally"))] : []),
    ];
    const second = extras.length ? [element("div", "wb-extras", ...extras)] : [];
    return row(
      "wb-term",
      menu("source", "from", []),
      arrow,
      menu("target", "to", []),
      rate,
      remove,
      ...second,
    );
  }

  #flows() {
    const { form } = this;
    const flows = form.flows.map((_, i) => this.#term("flows", i, "Flow", () => []));
    const moves = form.moves.map((_, i) => {
      const { text, remove } = this.#rowControls("moves", i, "Movement");
      const who = captioned("Who changes group", text("compartments", "who changes group"));
      return row(
        "wb-line",
        who,
        captioned("Matrix of rates", text("rate", "matrix of rates")),
        remove,
      );
    });
    const flow = () => {
      const names = compartmentsOf(form);
      return { source: names.at(-1) ?? "", target: names[0] ?? "", rate: "", tally: "" };
    };
    const move = () => ({ compartments: compartmentsOf(form).join(", "), rate: "" });
    const count = () => {
      this.#counting = true;
      this.#rebuild("flows.0.tally");
    };
    return section(
      "Flows",
      hint(
        "A rate is in people per unit time, such as gamma * I, or S * (beta @ I) across groups. A new name is a parameter.",
      ),
      ...flows,
      ...moves,
      row(
        "wb-foot",
        this.#adder("flows", "Add a flow", flow, "source"),
        this.#adder("moves", "Add movement", move, "rate"),
        this.#counting ? "" : button("Count cases", count),
      ),
    );
  }

  #noise() {
    const { form } = this;
    const rows = form.noise.map((_, i) =>
      this.#term("noise", i, "Noise", ({ text, tick }) => [
        captioned("Brownian motion", text("motion", "Brownian motion")),
        captioned("Shared by the groups", tick("shared", "shared by the groups"), "wb-by-group"),
      ]),
    );
    const blank = () => {
      const first = (infected) =>
        form.compartments.find((each) => each.infected === infected)?.name.trim() ?? "";
      const motion = freshName(
        "B",
        form.noise.map((noise) => noise.motion),
      );
      return {
        source: first(false),
        target: first(true),
        rate: "",
        motion,
        shared: true,
        tally: "",
      };
    };
    return section(
      "Noise",
      hint(
        "It moves rate × dB people, such as sigma * S * I. Motions with different names are independent.",
      ),
      ...rows,
      row("wb-foot", this.#adder("noise", "Add a noise", blank, "source")),
      row(
        "wb-line",
        captioned("Calculus", asField("calculus", menu(form, "calculus", CALCULI))),
        this.#setting("correlation_time", "Correlation time", { placeholder: "0: white noise" }),
      ),
    );
  }

  #changes() {
    const { environment } = this.form;
    const rows = environment.map(({ kind }, i) => {
      const { text, tick, menu, remove } = this.#rowControls("environment", i, "Process");
      const kinds = menu("kind", "kind", KINDS);
      kinds.addEventListener("change", () => this.#rebuild(`environment.${i}.kind`));
      const placeholder = kind === "Regimes" ? "[[-1, 1], [2, -2]]" : "";
      const settings = element(
        "div",
        "wb-extras",
        captioned(SETTINGS[kind], text("setting", SETTINGS[kind].toLowerCase(), { placeholder })),
        kind === "Switching" ? captioned("From 1 to 0", text("off", "from 1 to 0")) : "",
        captioned("Shared by the groups", tick("shared", "shared by the groups"), "wb-by-group"),
      );
      return row(
        "wb-line",
        captioned("Name", text("name", "name")),
        captioned("Kind", kinds),
        remove,
        settings,
      );
    });
    const blank = () => ({ name: "", kind: KINDS[0][0], setting: "", off: "", shared: true });
    return section(
      "Seasons and environment",
      hint(
        "A rate may hold the time t, or a random process. If the rates repeat, give their period.",
      ),
      ...rows,
      row(
        "wb-foot",
        this.#adder("environment", "Add a random process", blank, "name"),
        this.#setting("period", "Period"),
      ),
    );
  }

  #run() {
    return section(
      "Simulation",
      row(
        "wb-line",
        this.#setting("t_end", "End"),
        this.#setting("dt", "Step", { placeholder: "automatic" }),
        captioned("Scheme", asField("scheme", menu(this.form, "scheme", SCHEMES)), "wb-scheme"),
      ),
      this.drawn,
      row("wb-line", this.#setting("name", "Name of the model", { maxLength: 200 })),
    );
  }

  /** Bring up to date whatever follows from the names that have been typed. */
  refresh() {
    const { form } = this;
    const compartments = compartmentsOf(form);
    for (const node of this.root.querySelectorAll(".wb-source, .wb-target")) {
      const [list, i, end] = node.dataset.field.split(".");
      const chosen = form[list][i][end];
      const names = [...new Set([...compartments, chosen])].filter(Boolean);
      setOptions(node, [...names.map((name) => [name, name]), ["", "outside"]], chosen);
    }
    for (const rate of this.root.querySelectorAll(".wb-term .wb-rate"))
      rate.parentNode.classList.toggle("wb-long", rate.value.length > LONG);
    const hasUnshared = [...form.noise, ...form.environment].some(({ shared }) => !shared);
    this.root.classList.toggle("wb-one-group", form.groups.trim() === "1" && !hasUnshared);
    this.#refreshParameters();
    this.#refreshDrawn();
  }

  #refreshParameters() {
    const names = [...parametersOf(this.form).keys()].slice(0, MOST_PARAMETERS);
    if (String(names) !== String(this.#parameterNames))
      this.parameters.replaceChildren(...names.map((name) => this.#parameter(name)));
    this.#parameterNames = names;
    for (const [i, input] of this.parameters.querySelectorAll("input").entries()) {
      if (input === document.activeElement) continue;
      input.value = valueOf(this.form, names[i]);
      input.closest(".wb-row").classList.toggle("wb-wide", input.value.length > WIDE);
    }
  }

  #parameter(name) {
    const input = textBox({ text: "" }, "text", {
      ariaLabel: `Value of ${name}`,
      maxLength: LONGEST_VALUE,
    });
    input.disabled = name.length > LONGEST_NAME;
    input.addEventListener("input", () => setValue(this.form, name, input.value));
    const hasSymbol = this.form.symbols.some((symbol) => symbol.name === name);
    const label = element(
      "span",
      "wb-parameter-name",
      name,
      ...(hasSymbol ? [" ", symbolFormula(this.form.symbols, name)] : []),
    );
    const slider = button("Slider", () => this.onSlider(name), `Slider for ${name}`);
    return row("wb-parameter", label, asField(`parameters.${name}`, input), slider);
  }

  #refreshDrawn() {
    const [names, ticked] = [drawable(this.form), drawn(this.form)];
    const box = (name) => {
      const tick = withProperties("input", {
        type: "checkbox",
        value: name,
        ariaLabel: `Draw ${name}`,
      });
      tick.addEventListener("input", () => {
        this.form.show = [...this.drawn.querySelectorAll(":checked")].map(({ value }) => value);
      });
      return captioned(name, tick);
    };
    const boxes = () => [...this.drawn.querySelectorAll("input")];
    if (String(boxes().map(({ value }) => value)) !== String(names))
      this.drawn.replaceChildren(element("span", "", "Draw"), ...names.map(box));
    for (const tick of boxes()) {
      tick.checked = ticked.includes(tick.value);
      tick.disabled =
        !tick.checked && (ticked.length >= MOST_ROWS.show || tick.value.length > LONGEST_NAME);
    }
  }

  /** Put each {message, field, isWarning} under its row, in place of those that were there. */
  showMessages(messages) {
    for (const old of this.root.querySelectorAll(".wb-message")) old.remove();
    for (const control of this.root.querySelectorAll("[aria-describedby]")) {
      control.removeAttribute("aria-invalid");
      control.removeAttribute("aria-describedby");
    }
    messages.forEach(({ message, field, isWarning }, i) => {
      const control = this.control(field);
      if (!control) return;
      const className = `wb-message ${isWarning ? "wb-warning" : ""}`;
      control
        .closest(".wb-row")
        .append(withProperties("p", { id: `wb-message-${i}`, className }, message));
      control.setAttribute("aria-describedby", `wb-message-${i}`);
      if (!isWarning && control.type !== "button") control.setAttribute("aria-invalid", true);
    });
  }
}
