import type { Listed, Opened } from "../protocol.ts";
import { failureOf, type ServerConnection } from "./connection.ts";
import { button, byId, element, onSubmit, setText } from "./dom.ts";
import { addPanel, type Panel } from "./panel.ts";

/** The list of instruments, and the panels that are open side by side. */
export class Workspace {
  readonly #connection: ServerConnection;
  readonly #panels: Map<string, Panel> = new Map();
  readonly #entries: Map<string, HTMLElement> = new Map();

  constructor(connection: ServerConnection) {
    this.#connection = connection;
    const [name, silent] = [byId<HTMLInputElement>("resource"), byId<HTMLInputElement>("silent")];
    onSubmit(byId("open"), async () => {
      if (name.value.trim() !== "" && await this.open(name.value, silent.checked)) name.value = "";
    });
    byId("rescan").addEventListener("click", () => this.list());
  }

  async list(): Promise<void> {
    const list = byId("instruments");
    list.ariaBusy = "true";
    const found = await this.#connection.ask("list", {}).catch((error) => this.#report("The search", error));
    list.ariaBusy = "false";
    if (found === undefined) return;
    this.#entries.clear();
    list.replaceChildren();
    for (const listed of found) this.#addEntry(listed);
    for (const { opened } of this.#panels.values()) this.#markOpen(opened);
    byId("nothing").hidden = this.#entries.size > 0;
  }

  /** Shows an instrument's panel, and says whether that worked. */
  async open(resource: string, silent = false): Promise<boolean> {
    setText(byId("open-problem"), "");
    const entry = this.#entries.get(resource);
    entry?.setAttribute("aria-busy", "true");
    const opened = await this.#connection.ask("open", { resource, silent }).catch((error) =>
      this.#report(resource, error)
    );
    entry?.removeAttribute("aria-busy");
    if (opened === undefined) return false;
    const { root } = this.#panels.get(opened.resource) ?? this.#add(opened);
    // Opening can take seconds, and the user may be typing in another panel by now.
    if (document.activeElement?.closest(".panel")) return true;
    root.focus();
    root.scrollIntoView({ block: "nearest", inline: "nearest" });
    return true;
  }

  #add(opened: Opened): Panel {
    const { resource } = opened;
    const panel = addPanel(byId("panels"), this.#connection, opened, {
      close: () => {
        this.#remove(resource);
        this.#entries.get(resource)?.focus();
        this.#connection.ask("close", { resource }).catch((error) => this.#report(resource, error));
      },
      reconnect: () => this.#reconnect(panel),
    });
    this.#panels.set(resource, panel);
    this.#markOpen(opened);
    return panel;
  }

  #remove(resource: string): void {
    const panel = this.#panels.get(resource);
    panel?.remote.close();
    panel?.root.remove();
    this.#panels.delete(resource);
    this.#entries.get(resource)?.removeAttribute("aria-current");
  }

  /** The panel and its chart stay, unless another instrument now has the address. */
  async #reconnect({ opened: { resource, identity }, remote }: Panel): Promise<boolean> {
    try {
      await this.#connection.ask("close", { resource });
      const opened = await this.#connection.ask("open", { resource, silent: identity === undefined });
      if (remote.closed.aborted || (opened.identity === undefined && identity !== undefined)) {
        await this.#connection.ask("close", { resource });
      } else if (opened.identity === identity) return true;
      else {
        this.#remove(resource);
        this.#add(opened).root.focus();
      }
    } catch (error) {
      remote.onFailure(failureOf(error));
    }
    return false;
  }

  #addEntry({ name, description }: Listed): HTMLElement {
    const entry = button("", () => this.open(name, byId<HTMLInputElement>("silent").checked), { title: name });
    entry.append(element("span", "what", description), element("samp", {}, name));
    byId("instruments").append(element("li", {}, entry));
    byId("nothing").hidden = true;
    this.#entries.set(name, entry);
    return entry;
  }

  #markOpen({ resource, driver }: Opened): void {
    const entry = this.#entries.get(resource) ?? this.#addEntry({ name: resource, description: "" });
    entry.ariaCurrent = "true";
    entry.firstElementChild!.textContent ||= driver?.title ?? "";
  }

  #report(subject: string, error: unknown): undefined {
    const { symbol, message } = failureOf(error);
    setText(byId("open-problem"), `${subject}: ${message} (${symbol})`);
  }
}
