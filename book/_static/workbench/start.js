// Start the workbench. A page that is a file cannot import a module by its address, so the build
// puts every module's text into program.js, and the explorers' loader imports them from there.
(async () => {
  const { loader, files, examples } = globalThis.bookWorkbench;
  const { load } = await import(
    URL.createObjectURL(new Blob([loader], { type: "text/javascript" }))
  );
  const { mount } = await load(files, "workbench/page/main.js");
  mount(document.getElementById("wb"), examples);
})();
