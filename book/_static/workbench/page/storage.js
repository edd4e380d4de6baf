// The reader's work, kept over a reload: for this tab, and for the next tab that is opened.

import { checkedForm } from "../form/schema.js";

const STORES = ["sessionStorage", "localStorage"];

/** The form that is kept as "present" or as "previous"; or null. */
export function recall(which) {
  for (const store of STORES) {
    try {
      return checkedForm(JSON.parse(globalThis[store].getItem(`epilib.workbench.${which}`)));
    } catch {
      // It has none, or the browser forbids it.
    }
  }
  return null;
}

/** Return whether the browser has kept it. */
export function keep(which, form) {
  const kept = STORES.map((store) => {
    try {
      globalThis[store].setItem(`epilib.workbench.${which}`, JSON.stringify(form));
      return true;
    } catch {
      return false;
    }
  });
  return kept.every(Boolean);
}
