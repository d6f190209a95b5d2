import { printable } from "../../printable.ts";
import type { Opened } from "../protocol.ts";
import type { ServerConnection } from "./connection.ts";
import { consoleView } from "./console.ts";
import { button, checkbox, element, setText } from "./dom.ts";
import { errorCluster } from "./error_cluster.ts";
import { functionsView } from "./functions.ts";
import { monitorView, sourcesOf } from "./monitor.ts";
import { Remote } from "./remote.ts";
import { Settings } from "./settings.ts";
import { tabs } from "./tabs.ts";

export interface PanelEvents {
  close(): void;
  /** Opens the instrument again, and says whether it is the same one. */
  reconnect(): Promise<boolean>;
}

export interface Panel {
  readonly root: HTMLElement;
  readonly opened: Opened;
  readonly remote: Remote;
}

/** A strip that explains the control under the pointer or the focus. */
function contextHelp(within: HTMLElement, otherwise: string): HTMLElement {
  const strip = element("p", { class: "context-help", "aria-hidden": "true" }, otherwise);
  const explain = ({ target }: Event): void => {
    const helpAt = (node: unknown): string | undefined =>
      node instanceof Element && within.contains(node)
        ? node.closest<HTMLElement>("[data-help]")?.dataset.help
        : undefined;
    setText(strip, strip.title = helpAt(target) ?? helpAt(document.activeElement) ?? otherwise);
  };
  for (const type of ["focusin", "pointerover", "pointerleave"]) within.addEventListener(type, explain);
  return strip;
}

/** Builds an instrument's panel from its driver's declaration, and adds it to `parent`. */
export function addPanel(
  parent: HTMLElement,
  connection: ServerConnection,
  opened: Opened,
  events: PanelEvents,
): Panel {
  const { resource, driver } = opened;
  const identity = opened.identity && printable(opened.identity);
  const title = driver?.title ?? (identity || "Console");
  const remote = new Remote(connection, resource);
  const root = element("section", { class: "panel", "aria-label": driver?.title ?? resource, tabindex: -1 });
  const cluster = errorCluster();
  const settings = driver && new Settings(remote, driver);
  const sources = driver ? sourcesOf(driver) : [];

  const cancel = button("Busy · Cancel", () => remote.interrupt(), { class: "cancel", hidden: true });
  const silence = element("span", { class: "badge alarm", hidden: true, role: "status" }, "Not answering");
  const reconnect = async (): Promise<void> => {
    if (await events.reconnect()) settings?.refresh();
  };
  const header = element(
    "header",
    {},
    element("div", "names", element("h2", { title }, title), element("span", { title: identity }, resource)),
    silence,
    cancel,
    button("Reconnect", reconnect, { class: "quiet" }),
    button("Close", events.close, { class: "quiet" }),
  );
  remote.onFailure = cluster.show;
  remote.onSlow = (isSlow) => cancel.hidden = !isSlow;
  remote.onChange = () => settings?.refresh();
  if (settings) settings.onHealth = (isAnswering) => silence.hidden = isAnswering;

  const views: [string, HTMLElement][] = [];
  if (driver && settings) views.push(["Controls", settings.root], ["Functions", functionsView(remote, driver)]);
  if (!driver?.registerBased) views.push(["Console", consoleView(remote)]);
  const { list, pages } = tabs(views, remote.onChange);
  const follow = settings && checkbox("Follow", true, (isOn) => settings.follow(isOn));
  if (follow) follow.dataset.help = "Follow: reads the settings again every few seconds, and after each change.";
  const withoutDriver = identity ? "There is no driver for this instrument." : "Its identity is not known.";

  root.append(
    header,
    ...sources.length > 0 ? [monitorView(remote, title, sources)] : [],
    element("div", "tab-bar", list, follow),
    ...pages,
    contextHelp(root, driver ? `${driver.help} ${identity}` : withoutDriver),
    cluster.root,
  );
  parent.append(root);
  settings?.run();
  return { root, opened, remote };
}
