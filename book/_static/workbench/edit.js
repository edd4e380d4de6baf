// Give each explorer on a page the button "Edit the model". form/link.js reads the address.
{
  const workbench = new URL("../../book/workbench.html", document.currentScript.src);

  globalThis.epilibEditModel = (model, view) => {
    const bytes = new TextEncoder().encode(JSON.stringify({ model, view }));
    const code = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
    workbench.hash = `explorer-${code.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
    window.open(workbench, "_blank", "noopener"); // the chapter keeps its place and its sliders
  };
}
