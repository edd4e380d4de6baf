// The only code that each explorer carries. The rest reaches the page once, as the `files` of a
// widget that all of them share, and is loaded from there as ordinary modules.

/** Import the module `entry` from `files`, which holds each source by its path, and add the styles. */
export function load(files, entry) {
  const addresses = {};
  const addressOf = (name) => {
    if (addresses[name]) return addresses[name];
    const beside = (path) => new URL(path, `file:///${name}`).pathname.slice(1);
    const source = files[name].replace(
      /from "(\.[\w./]+)"/g,
      (_, path) => `from "${addressOf(beside(path))}"`,
    );
    addresses[name] = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
    return addresses[name];
  };
  const style = document.createElement("style");
  style.textContent = files["page/explorer.css"] + files["page/controls.css"];
  document.head.append(style);
  return import(addressOf(entry));
}

export default {
  async render({ model, el, host }) {
    const id = model.get("program");
    const programs = (globalThis[Symbol.for("epilib.explorers")] ??= {});
    const start = (program) => load(program.get("files"), "page/main.js");
    programs[id] ??= host.getModel(id).then(start);
    return (await programs[id]).mount(model, el);
  },
};
