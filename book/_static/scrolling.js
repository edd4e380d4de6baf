// A formula, table, picture or listing that is wider than the page scrolls in its own box. Let the keyboard
// reach exactly those boxes. book.css says under such a formula that it scrolls.
addEventListener("load", () => {
  const boxes = document.querySelectorAll(
    `.bd-article :is(div.math mjx-container, span.math, pre, .cell_output > .output, .wide-picture,
      .pst-scrollable-table-container)`,
  );
  const watcher = new ResizeObserver((entries) => {
    const scrolls = entries.map(({ target }) => target.scrollWidth > target.clientWidth);
    entries.forEach(({ target }, i) => {
      if (scrolls[i]) target.tabIndex = 0;
      else target.removeAttribute("tabindex");
    });
  });
  boxes.forEach((box) => watcher.observe(box));
});

// Text takes its true height as it nears the screen (see book.css), and explorers arrive late. Keep
// a link's target in place while that happens, until the reader takes over.
addEventListener("DOMContentLoaded", () => {
  const target = location.hash && document.getElementById(location.hash.slice(1));
  if (!target || performance.getEntriesByType("navigation")[0]?.type !== "navigate") return;
  const watcher = new ResizeObserver(() => target.scrollIntoView({ behavior: "instant" }));
  const release = () => watcher.disconnect();
  watcher.observe(document.body);
  for (const event of ["wheel", "pointerdown", "keydown", "hashchange"]) {
    addEventListener(event, release, { capture: true, passive: true });
  }
  addEventListener("load", () => setTimeout(release, 3000));
});
