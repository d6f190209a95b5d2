import type { TrafficRow } from "../protocol.ts";
import { type ServerConnection, sleep } from "./connection.ts";
import { byId, element, keepAtEnd } from "./dom.ts";
import { clock } from "./notation.ts";

const EVERY_MS = 300;
const ROWS_SHOWN = 500;

function rowView({ time, duration, resource, operation, detail, commands, error, polled }: TrafficRow): HTMLElement {
  const outcome = error ? `${detail} ${error.symbol}: ${error.message}` : detail;
  const texts = [clock(time, true), resource, operation, outcome, commands ?? "", `${duration.toFixed(1)} ms`];
  const attributes = { class: error ? "failed" : polled ? "polled" : undefined, "data-operation": operation };
  return element("tr", attributes, ...texts.map((text) => element("td", { title: text }, text)));
}

/** The drawer that shows every call to an instrument. It asks for them only while it is open. */
export async function showTraffic(connection: ServerConnection): Promise<void> {
  const [drawer, toggle, rows] = [byId("traffic"), byId("traffic-toggle"), byId("traffic-rows")];
  const [withPolls, paused] = [byId<HTMLInputElement>("traffic-polls"), byId<HTMLInputElement>("traffic-paused")];
  let [after, cleared] = [0, 0];
  let isRefilling = false;
  toggle.addEventListener("click", () => {
    drawer.hidden = !drawer.hidden;
    toggle.ariaExpanded = `${!drawer.hidden}`;
  });
  byId("traffic-clear").addEventListener("click", () => {
    cleared = after;
    rows.replaceChildren();
  });
  withPolls.addEventListener("change", () => isRefilling = true);

  for (; !connection.isLost; await sleep(EVERY_MS)) {
    if (drawer.hidden || document.hidden || paused.checked) continue;
    if (isRefilling) rows.replaceChildren();
    if (isRefilling) [after, isRefilling] = [cleared, false];
    const fresh = await connection.ask("traffic", { after }).catch(() => []);
    after = fresh.at(-1)?.serial ?? after;
    keepAtEnd(byId("traffic-log"), () => {
      rows.append(...fresh.filter(({ polled }) => withPolls.checked || !polled).slice(-ROWS_SHOWN).map(rowView));
      while (rows.childElementCount > ROWS_SHOWN) rows.firstElementChild!.remove();
    });
  }
}
