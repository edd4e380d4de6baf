// Fit each slide of a deck to the screen, and start reveal.js.
//
// A slide that is a little too long gets smaller type. One that is much too long is split.
{
  const SCALES = [1, 0.93, 0.86]; // of 28 pixels in 768
  const LARGE = [1.3, 1.15]; // for a slide with little on it
  const LAST_RESORT = 0.79; // for what cannot be split, such as a question
  const NARROWEST = 0.72; // for a wide formula, of the full size

  /** Whether a slide's body fits, also with the feedback of any one choice. */
  function fits(body) {
    const inside = () => body.scrollHeight <= body.clientHeight && body.scrollWidth <= body.clientWidth;
    const withFeedback = (choice) => {
      choice.classList.add("measured");
      const result = inside();
      choice.classList.remove("measured");
      return result;
    };
    return inside() && [...body.querySelectorAll(".choice")].every(withFeedback);
  }

  function setScale(body, scale) {
    body.style.setProperty("--scale", scale);
    for (const display of body.querySelectorAll("div.math mjx-container")) {
      display.style.removeProperty("--narrow");
      const room = display.clientWidth / display.firstChild.offsetWidth;
      if (room < 1) display.style.setProperty("--narrow", Math.max(0.98 * room, NARROWEST / scale));
    }
    return fits(body);
  }

  /** Return the block that should open the next slide, if there is one. */
  function breakIn(body) {
    const { top, bottom, height } = body.getBoundingClientRect();
    const at = (block) => block.getBoundingClientRect().top;
    const blocks = body.querySelectorAll(".fragment, .statement, p, li, tbody > tr");
    const places = [...blocks].filter(
      (block) => block.previousElementSibling && !block.closest("form, figure, td") && at(block) < bottom
        && !block.previousElementSibling.matches(".statement-name"),
    );
    // Not in the middle of a sentence, if that can be helped.
    const opens = (block) => !/^\p{Ll}/u.test(block.textContent);
    const half = top + Math.min(height, body.scrollHeight / Math.ceil(body.scrollHeight / height));
    const nearest = (some) => some.sort((a, b) => Math.abs(at(a) - half) - Math.abs(at(b) - half))[0];
    return nearest(places.filter(opens)) ?? nearest(places);
  }

  /** Move a block and all that follows it to a new slide, and return that. */
  function split(slide, block) {
    const body = slide.querySelector(".body");
    const item = block.closest("li");
    const number = item && item.parentNode.start + [...item.parentNode.children].indexOf(item);
    const head = block.closest("table")?.tHead;
    const rest = new Range();
    rest.setStartBefore(block);
    rest.setEnd(body, body.childNodes.length);
    const moved = rest.extractContents();
    if (number) moved.querySelector("ol").start = number;
    if (item && item !== block) moved.querySelector("li").classList.add("continued");
    if (head) moved.querySelector("table").prepend(head.cloneNode(true));
    const next = slide.cloneNode(true);
    next.id += "-continued";
    next.querySelectorAll(".alias").forEach((alias) => alias.remove());
    next.querySelector(".body").replaceChildren(moved);
    next.querySelector(".body").firstElementChild.classList.remove("fragment"); // turning is the pause
    const title = next.firstElementChild;
    if (!title.querySelector("small")) title.insertAdjacentHTML("beforeend", " <small>continued</small>");
    slide.after(next);
    return next;
  }

  function fit(slide) {
    const body = slide.querySelector(".body");
    const scales = slide.querySelector("figure") ? SCALES : [...LARGE, ...SCALES];
    if (scales.some((scale) => setScale(body, scale))) return;
    const block = breakIn(body);
    if (!block) return void setScale(body, LAST_RESORT);
    const next = split(slide, block);
    fit(slide);
    fit(next);
  }

  // A presenter's remote control sends these keys, and must turn the slide wherever the focus is.
  function turn(event) {
    const move = { PageDown: Reveal.next, PageUp: Reveal.prev }[event.key];
    if (!move) return;
    event.preventDefault();
    event.stopPropagation();
    move();
  }

  /** After a click or a drag the arrow keys turn the slides again. Tab leaves them with a control. */
  function release({ type, target }) {
    const typing = target.matches?.("select, textarea, [contenteditable=true], input[type=text]");
    if (typing && !(type === "change" && target.matches("select") && pointing)) return;
    if (pointing) setTimeout(() => document.activeElement.blur());
  }
  let pointing = false;

  /** A slide that was once split in more parts keeps their addresses. */
  function resolveAddress() {
    let name = decodeURIComponent(location.hash.slice(2));
    const asked = name;
    while (name.endsWith("-continued") && !document.getElementById(name)) name = name.slice(0, -"-continued".length);
    if (name !== asked) history.replaceState(null, "", `#/${name}`);
  }

  function offerHelp(event) {
    if (event.key !== "?" || event.target.isContentEditable) return;
    event.stopPropagation();
    document.querySelector("dialog.help").showModal();
  }

  async function start() {
    const page = document.documentElement;
    page.classList.add("measuring");
    page.getBoundingClientRect(); // which makes the browser ask for the fonts
    await document.fonts.ready;
    document.querySelectorAll(".slides > section:not([data-explorer])").forEach(fit);
    page.classList.remove("measuring");

    const explorer = new URLSearchParams(location.search).get("explorer");
    const linked = explorer && document.querySelector(`[data-explorer="${CSS.escape(explorer)}"]`);
    if (linked && !location.hash) history.replaceState(null, "", `#/${linked.id}`);
    resolveAddress();
    addEventListener("hashchange", resolveAddress); // before reveal.js reads it
    await Reveal.initialize({
      plugins: [RevealNotes],
      disableLayout: true,
      center: false,
      overview: false,
      help: false, // its own would offer the overview
      scrollActivationWidth: null,
      transition: "none",
      hash: true,
      slideNumber: "c/t",
      controlsTutorial: false,
      keyboardCondition: ({ target }) => !target.closest?.(".present :is(.epi-explorer, form), dialog"),
    });
    Reveal.on("slidechanged", () => document.activeElement.blur());
    addEventListener("keydown", turn, { capture: true });
    addEventListener("keydown", offerHelp, { capture: true });
    addEventListener("keydown", () => (pointing = false), { capture: true });
    addEventListener("pointerdown", () => (pointing = true), { capture: true });
    for (const type of ["pointerup", "change"]) addEventListener(type, release, { capture: true });
  }
  start();
}
