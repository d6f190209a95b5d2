import { button, element } from "./dom.ts";

let made = 0;

/** Tabs as WAI-ARIA describes them: one stop for the Tab key, and arrow keys between them. */
export function tabs(
  views: readonly (readonly [title: string, view: HTMLElement])[],
  onChange: () => void,
): { list: HTMLElement; pages: HTMLElement[] } {
  const pages = views.map(([title, view]) =>
    element("div", { role: "tabpanel", id: `tab-page-${++made}`, "aria-label": title }, view)
  );
  const keys = views.map(([title], index) =>
    button(title, () => {
      select(index);
      onChange();
    }, { role: "tab", "aria-controls": pages[index].id })
  );
  const list = element("div", { role: "tablist" }, ...keys);

  function select(chosen: number): void {
    keys.forEach((key, index) => {
      key.ariaSelected = `${index === chosen}`;
      key.tabIndex = index === chosen ? 0 : -1;
      pages[index].hidden = index !== chosen;
    });
  }

  list.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step === undefined) return;
    const next = keys.at((keys.indexOf(event.target as HTMLButtonElement) + step) % keys.length)!;
    next.focus();
    next.click();
  });
  select(0);
  return { list, pages };
}
