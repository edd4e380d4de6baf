// A form in a web address, and back: JSON in base64url, after "#model-". That part of an address
// reaches no server. ../edit.js writes an explorer's model in the same way, after "#explorer-".

import { formOfExplorer } from "./explorer.js";
import { Damaged, checkedForm } from "./schema.js";

export const LONGEST_LINK = 100_000; // characters

export function writeLink(form, address) {
  const bytes = new TextEncoder().encode(JSON.stringify(form));
  const code = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const hash = `model-${code.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
  return Object.assign(new URL(address), { search: "", hash }).href;
}

export const isLink = (hash) => /^#(model|explorer)-/.test(hash);

/** The form in the `hash` of an address, or Damaged. */
export function readLink(hash) {
  if (hash.length > LONGEST_LINK)
    throw new Damaged(`it is longer than ${LONGEST_LINK.toLocaleString("en")} characters`);
  try {
    const code = hash
      .slice(hash.indexOf("-") + 1)
      .replaceAll("-", "+")
      .replaceAll("_", "/");
    const bytes = Uint8Array.from(atob(code), (character) => character.charCodeAt(0));
    const given = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
    return hash.startsWith("#model") ? checkedForm(given) : formOfExplorer(given.model, given.view);
  } catch (error) {
    throw error instanceof Damaged ? error : new Damaged("it is damaged, or was cut short");
  }
}
