import type { Listed, Opened } from "../protocol.ts";
import { failureOf, type ServerConnection } from "./connection.ts";
import { button, byId, element, onSubmit, setText } from "./dom.ts";
import { addPanel, type Panel } from "./panel.ts";

/** Shows the list of instruments, and the panels that are open side by side, beginning with the greeting's. */
export async function showWorkspace(connection: ServerConnection): Promise<void> {
  const panels = new Map<string, Panel>();
  const entries = new Map<string, HTMLElement>();
  const instruments = byId("instruments");
  const [nameField, silentBox] = [byId<HTMLInputElement>("resource"), byId<HTMLInputElement>("silent")];

  async function list(): Promise<void> {
    instruments.ariaBusy = "true";
    const found = await connection.ask("list", {}).catch((error) => report("The search", error));
    instruments.ariaBusy = "false";
    if (found === undefined) return;
    entries.clear();
    instruments.replaceChildren();
    for (const listed of found) addEntry(listed);
    for (const { opened } of panels.values()) markOpen(opened);
    byId("nothing").hidden = entries.size > 0;
  }

  /** Shows an instrument's panel, and says whether that worked. */
  async function open(resource: string, silent = false): Promise<boolean> {
    setText(byId("open-problem"), "");
    const entry = entries.get(resource);
    entry?.setAttribute("aria-busy", "true");
    const opened = await connection.ask("open", { resource, silent }).catch((error) => report(resource, error));
    entry?.removeAttribute("aria-busy");
    if (opened === undefined) return false;
    const { root } = panels.get(opened.resource) ?? add(opened);
    // Opening can take seconds, and the user may be typing in another panel by now.
    if (document.activeElement?.closest(".panel")) return true;
    root.focus();
    root.scrollIntoView({ block: "nearest", inline: "nearest" });
    return true;
  }

  function add(opened: Opened): Panel {
    const { resource } = opened;
    const panel = addPanel(byId("panels"), connection, opened, {
      close: () => {
        remove(resource);
        entries.get(resource)?.focus();
        connection.ask("close", { resource }).catch((error) => report(resource, error));
      },
      reconnect: () => reconnect(panel),
    });
    panels.set(resource, panel);
    markOpen(opened);
    return panel;
  }

  function remove(resource: string): void {
    const panel = panels.get(resource);
    panel?.remote.close();
    panel?.root.remove();
    panels.delete(resource);
    entries.get(resource)?.removeAttribute("aria-current");
  }

  /** The panel and its chart stay, unless another instrument now has the address. */
  async function reconnect({ opened: { resource, identity }, remote }: Panel): Promise<boolean> {
    try {
      await connection.ask("close", { resource });
      const opened = await connection.ask("open", { resource, silent: identity === undefined });
      if (remote.closed.aborted || (opened.identity === undefined && identity !== undefined)) {
        await connection.ask("close", { resource });
      } else if (opened.identity === identity) return true;
      else {
        remove(resource);
        add(opened).root.focus();
      }
    } catch (error) {
      remote.onFailure(failureOf(error));
    }
    return false;
  }

  function addEntry({ name, description }: Listed): HTMLElement {
    const entry = button("", () => open(name, silentBox.checked), { title: name });
    entry.append(element("span", "what", description), element("samp", {}, name));
    instruments.append(element("li", {}, entry));
    byId("nothing").hidden = true;
    entries.set(name, entry);
    return entry;
  }

  function markOpen({ resource, driver }: Opened): void {
    const entry = entries.get(resource) ?? addEntry({ name: resource, description: "" });
    entry.ariaCurrent = "true";
    entry.firstElementChild!.textContent ||= driver?.title ?? "";
  }

  function report(subject: string, error: unknown): undefined {
    const { symbol, message } = failureOf(error);
    setText(byId("open-problem"), `${subject}: ${message} (${symbol})`);
  }

  onSubmit(byId("open"), async () => {
    if (nameField.value.trim() !== "" && await open(nameField.value, silentBox.checked)) nameField.value = "";
  });
  byId("rescan").addEventListener("click", list);
  list();
  for (const resource of connection.greeting.open) await open(resource);
}
