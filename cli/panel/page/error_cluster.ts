import type { Failure } from "../protocol.ts";
import { button, element, setText } from "./dom.ts";
import { clock } from "./notation.ts";

/** The status, code and source of the latest error. It stays until it is cleared, and no poll's hides a command's. */
export function errorCluster(): { root: HTMLElement; show(failure: Failure, ofPoll?: boolean): void } {
  const [status, code, source] = [element("strong"), element("samp"), element("samp")];
  const message = element("p");
  const clear = button("Clear", () => show(), { class: "quiet", "aria-label": "Clear the error" });
  const root = element(
    "footer",
    { class: "cluster", role: "group", "aria-label": "Error cluster" },
    element("div", {}, element("span", "lamp"), status, "code", code, "source", source, clear),
    message,
  );

  let isOfCommand = false;

  function show(failure?: Failure, ofPoll = false): void {
    if (ofPoll && isOfCommand) return;
    isOfCommand = failure !== undefined && !ofPoll;
    root.classList.toggle("failed", failure !== undefined);
    clear.hidden = message.hidden = failure === undefined;
    setText(status, failure ? "Error" : "No error");
    setText(code, `${failure?.code ?? 0}`);
    setText(source, failure?.source ?? "—");
    setText(message, failure ? `${clock(Date.now())} ${failure.symbol}: ${failure.message}` : "");
  }

  show();
  return { root, show };
}
