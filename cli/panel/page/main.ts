import { ServerConnection } from "./connection.ts";
import { showWorkspace } from "./workspace.ts";
import { byId, setText } from "./dom.ts";
import { setUpTheme } from "./theme.ts";
import { showTraffic } from "./traffic.ts";

/** F6 steps through the list, the panels and the traffic, so that Tab need not cross every control. */
function stepThroughRegions(event: KeyboardEvent): void {
  if (event.key !== "F6") return;
  event.preventDefault();
  const regions = [...document.querySelectorAll<HTMLElement>("nav, .panel, #traffic:not([hidden])")];
  const present = regions.findIndex((region) => region.contains(document.activeElement));
  regions.at((present + (event.shiftKey ? -1 : 1)) % regions.length)!.focus();
}

/** Enter repeats when it is held down, and would press a button again and again. */
function ignoreHeldEnter(event: KeyboardEvent): void {
  if (event.repeat && event.key === "Enter" && !(event.target instanceof HTMLTextAreaElement)) event.preventDefault();
}

async function main(): Promise<string> {
  const connection = await ServerConnection.open();
  setText(byId("notice"), connection.greeting.notice ?? "");
  showTraffic(connection);
  await showWorkspace(connection);
  await connection.ended;
  return "The connection to benchwire is lost. Nothing here is current, and the instruments are as they were left.";
}

setUpTheme();
document.addEventListener("keydown", stepThroughRegions);
document.addEventListener("keydown", ignoreHeldEnter);
main().catch((error) => `benchwire cannot be reached: ${error.message}`).then((text) => setText(byId("lost"), text));
