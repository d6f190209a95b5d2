// The controls of settings. Each shows what it is told to, and passes on a value only when the user commits it.
import type { Driver } from "../../../mod.ts";
import { button, element } from "./dom.ts";
import { choicesOf, parseValue, textOf } from "./values.ts";

export interface Editor {
  readonly root: HTMLElement;
  /** Undefined if the value is not known. A draft stays as it is. */
  show(value: unknown, limits?: Driver.Limits): void;
}

export interface EditorOptions {
  readonly declared: Driver.ValueDescription;
  readonly label: string;
  commit(value: unknown): void;
  refuse(problem: string): void;
}

const UNKNOWN = "—";

export function editorFor(options: EditorOptions): Editor {
  if (options.declared.kind === "boolean") return switchEditor(options);
  return choicesOf(options.declared) ? listEditor(options) : fieldEditor(options);
}

/** Two buttons and not a toggle: what a press sends does not depend on a state that may be out of date. */
function switchEditor({ label, commit }: EditorOptions): Editor {
  const sides = [button("Off", () => commit(false)), button("On", () => commit(true), { class: "on" })];
  return {
    root: element("div", { class: "switch", role: "group", "aria-label": label }, ...sides),
    show: (value) => sides.forEach((side, index) => side.ariaPressed = `${value === (index === 1)}`),
  };
}

/** An input that holds a draft until Enter or Set sends it. Escape, or leaving the input, drops the draft. */
function drafting(
  input: HTMLInputElement | HTMLSelectElement,
  restore: () => void,
  send: () => void,
): { root: HTMLElement; isDraft(): boolean; begin(): void; commit(): void } {
  const isDraft = (): boolean => root.classList.contains("draft");
  const drop = (): void => {
    root.classList.remove("draft");
    restore();
  };
  const commit = (): void => {
    send();
    drop();
  };
  const set = button("Set", commit, { class: "primary", tabindex: -1 });
  const root = element("div", "editor", input, set);
  set.addEventListener("mousedown", (event) => event.preventDefault());
  root.addEventListener("focusout", () => {
    if (document.hasFocus()) drop();
  });
  root.addEventListener("keydown", (event) => {
    if (event.key === "Escape") drop();
    if (event.key !== "Enter" || event.isComposing || !isDraft()) return;
    event.preventDefault();
    commit();
  });
  return { root, isDraft, begin: () => root.classList.add("draft"), commit };
}

function fieldEditor({ declared, label, commit, refuse }: EditorOptions): Editor {
  const input = element("input", { "aria-label": label, autocomplete: "off", spellcheck: "false" });
  let shown = "";
  const restore = (): void => {
    if (input.value !== shown) input.value = shown;
  };
  const draft = drafting(input, restore, () => {
    const parsed = parseValue(declared, input.value);
    if ("problem" in parsed) refuse(parsed.problem);
    else commit(parsed.value);
  });
  input.addEventListener("input", draft.begin);
  return {
    root: draft.root,
    show(value) {
      shown = value === undefined ? "" : textOf(declared, value);
      input.placeholder = value === undefined ? UNKNOWN : "";
      if (!draft.isDraft()) restore();
    },
  };
}

function listEditor({ declared, label, commit }: EditorOptions): Editor {
  const select = element("select", { "aria-label": label });
  let offered: unknown[] = [];
  let wanted: { choices: unknown[]; value: unknown } = { choices: [], value: undefined };
  let drawn = "";
  const restore = (): void => {
    const { choices, value } = wanted;
    offered = choices.includes(value) ? choices : [value, ...choices];
    const titles = offered.map((each) => each === undefined ? UNKNOWN : textOf(declared, each));
    if (drawn !== titles.join("\n")) {
      drawn = titles.join("\n");
      select.replaceChildren(...titles.map((title) => element("option", { disabled: title === UNKNOWN }, title)));
    }
    if (select.selectedIndex !== offered.indexOf(value)) select.selectedIndex = offered.indexOf(value);
  };
  const draft = drafting(select, restore, () => commit(offered[select.selectedIndex]));
  // Arrow keys change a closed list at every step, and each step would reach the instrument.
  let isPicking = false;
  for (const type of ["pointerdown", "keydown", "wheel", "blur"]) {
    select.addEventListener(type, () => isPicking = type === "pointerdown", { passive: true });
  }
  select.addEventListener("change", () => isPicking ? draft.commit() : draft.begin());
  return {
    root: draft.root,
    show(value, limits) {
      const next = { choices: choicesOf(declared, limits)!, value };
      if (JSON.stringify(next) === JSON.stringify(wanted)) return;
      wanted = next;
      if (!draft.isDraft()) restore();
    },
  };
}
