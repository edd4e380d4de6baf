// The search page. `bookSections` and `bookNumbered` are written by tools/site/extension/search.py, and `Stemmer` and
// `stopwords` are Sphinx's.
{
  const [SHOWN, CONTEXT] = [40, 110]; // sections, and characters on each side of a match
  const stemmer = new Stemmer();
  // R0 as people type it, or as a formula reads. An S after it makes it the stochastic number.
  const R0 = String.raw`(?:\\math\w+\s*\{?|(?<![a-z]))[rℛ][\s_{}-]*(?:[0₀]|naught|nought|zero)(?![\d]|\.\d)`;
  const WORD = new RegExp(String.raw`(${R0}(\}?\^?\{?[sˢ](?![a-z]))?)|(?:(?!${R0})[\p{L}\p{N}\p{M}])+`, "giu");

  /** The words of a text, each with its place, in the one spelling that the index knows. */
  function words(text) {
    return [...text.matchAll(WORD)].map(({ 0: written, 1: r0, 2: stochastic, index }) => {
      const plain = written.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
      const term = r0 ? (stochastic ? "r0s" : "r0") : stem(plain);
      return { term, start: index, end: index + written.length };
    });
  }
  const stems = new Map([...stopwords, "s"].map((word) => [word, ""])); // "s" as in "Itô's"
  function stem(word) {
    if (!stems.has(word)) stems.set(word, stemmer.stemWord(word));
    return stems.get(word);
  }

  const element = (name, properties, ...children) => {
    const made = Object.assign(document.createElement(name), properties);
    made.append(...children);
    return made;
  };

  function excerpt(text, terms) {
    const found = words(text).filter(({ term }) => terms.includes(term));
    const first = found[0]?.start ?? 0;
    let from = first > CONTEXT ? text.indexOf(" ", first - CONTEXT) + 1 : 0;
    if (from > first) from = first;
    const to = (text + " ").indexOf(" ", Math.min(from + 2 * CONTEXT, text.length));
    const parts = [from ? "… " : ""];
    for (const { start, end } of found.filter((word) => word.end <= to)) {
      parts.push(text.slice(from, start), element("mark", {}, text.slice(start, end)));
      from = end;
    }
    return [...parts, text.slice(from, to), to < text.length ? " …" : ""];
  }

  function entry({ id, chapter, title, text, terms }) {
    const link = element("a", { href: id }, title);
    const within = element("span", { className: "search-chapter" }, title === chapter ? "" : chapter);
    return element("li", {}, link, within, element("p", { className: "context" }, ...excerpt(text, terms)));
  }

  /** What a query such as "Exercise 6.4", "thm 6.2" or "(6.1)" names. */
  function numbered(query) {
    const [, word, bracket, number] = query.toLowerCase().match(/([a-z]*)\.?\s*(\(?)(\d+\.\d+)/) ?? [];
    const kind = { thm: "theorem", eqn: "equation" }[word] ?? (word || (bracket && "equation"));
    if (!kind) return [];
    const named = ({ title }) => title.toLowerCase().startsWith(kind) && title.endsWith(` ${number}`);
    return bookNumbered.filter(named).map((item) => ({ ...item, terms: [] }));
  }

  const query = new URLSearchParams(location.search).get("q")?.trim();
  if (query) {
    document.querySelectorAll("input[name=q]").forEach((input) => (input.value = query));
    const index = new MiniSearch({
      fields: ["title", "text", "code"],
      storeFields: ["chapter", "title", "text"],
      tokenize: (text) => words(text).map(({ term }) => term),
    });
    index.addAll(bookSections);
    const boostDocument = (id) => (id.startsWith("book/api.html") ? 0.4 : 1); // the text comes first
    const options = { combineWith: "AND", boost: { title: 3, code: 0.2 }, boostDocument };
    let found = index.search(query, options);
    if (!found.length) found = index.search(query, { ...options, prefix: true, fuzzy: 0.2 });
    found = [...numbered(query), ...found];
    const count = found.length === 1 ? "One section matches." : `${found.length || "No"} sections match.`;
    const summary = count + (found.length > SHOWN ? ` These are the best ${SHOWN}.` : "");
    document.getElementById("search-results").append(
      element("p", { className: "search-summary", role: "status" }, summary),
      element("ul", { className: "search" }, ...found.slice(0, SHOWN).map(entry)),
    );
  }
}
