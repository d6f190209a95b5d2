/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

export type Child = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** Makes an element. Text is only ever added as text, so nothing that an instrument says can become markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: string | Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(typeof attributes === "string" ? { class: attributes } : attributes)) {
    if (value !== undefined && value !== false) made.setAttribute(name, value === true ? "" : `${value}`);
  }
  made.append(...children.filter((child) => child !== false && child !== undefined));
  return made;
}

export function button(label: string, onClick: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const made = element("button", { type: "button", ...attributes }, label);
  made.addEventListener("click", onClick);
  return made;
}

export function checkbox(label: string, checked: boolean, onChange: (checked: boolean) => void): HTMLLabelElement {
  const box = element("input", { type: "checkbox", checked });
  box.addEventListener("change", () => onChange(box.checked));
  return element("label", "check", box, label);
}

/** A list of choices that concern the page alone. */
export function menu<Value>(
  label: string,
  choices: readonly (readonly [title: string, value: Value])[],
  chosen: Value,
  onChange: (value: Value) => void,
): HTMLSelectElement {
  const options = choices.map(([title, value]) => new Option(title, title, false, value === chosen));
  const made = element("select", { "aria-label": label, title: label }, ...options);
  made.addEventListener("change", () => onChange(choices[made.selectedIndex][1]));
  return made;
}

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Leaves text that is right already alone, so that a selection survives and a screen reader keeps quiet. */
export function setText(node: Node, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

export function onSubmit(form: HTMLFormElement, handle: () => void): void {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}

/** Keeps a log at its end while `change` adds to it, unless the user has scrolled up. */
export function keepAtEnd(log: HTMLElement, change: () => void): void {
  const wasAtEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 24;
  change();
  if (wasAtEnd) log.scrollTop = log.scrollHeight;
}
