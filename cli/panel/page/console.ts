import { printable } from "../../printable.ts";
import type { Actions } from "../protocol.ts";
import { button, element, keepAtEnd, onSubmit } from "./dom.ts";
import { clock } from "./notation.ts";
import type { Remote } from "./remote.ts";

const LINES_KEPT = 500;

/** Messages typed and replies read, for any instrument. */
export function consoleView(remote: Remote): HTMLElement {
  const log = element("div", { class: "log", role: "log", tabindex: 0, "aria-label": "Messages" });
  const input = element("input", {
    "aria-label": "Message",
    placeholder: "A line with a ? is asked; any other is written",
    autocomplete: "off",
    spellcheck: "false",
  });
  const history: string[] = [];
  let recalled = 0;

  function add(kind: "sent" | "reply" | "note" | "failed", text: string): void {
    const line = element("div", kind, element("time", {}, clock(Date.now())), element("samp", {}, printable(text)));
    keepAtEnd(log, () => log.append(line));
    if (log.childElementCount > LINES_KEPT) log.firstElementChild!.remove();
  }

  async function talk(how: Actions["talk"]["given"]["how"], text: string): Promise<void> {
    add(how === "send" ? "sent" : "note", text);
    const { value, failure } = await remote.command("talk", { how, text });
    if (failure) add("failed", `${failure.symbol}: ${failure.message}`);
    else if (value !== undefined) add("reply", value);
  }

  const key = (label: string, how: Actions["talk"]["given"]["how"]): HTMLElement =>
    button(label, () => talk(how, label));
  const keys = [key("Read", "read"), key("Status byte", "statusByte"), key("Device clear", "clear")];
  const form = element("form", "toolbar", input, element("button", "primary", "Send"));
  onSubmit(form, () => {
    const text = input.value;
    if (text.trim() === "") return;
    if (history.at(-1) !== text) history.push(text);
    recalled = history.length;
    input.value = "";
    talk("send", text);
  });
  input.addEventListener("keydown", (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    recalled = Math.min(Math.max(recalled + step, 0), history.length);
    input.value = history[recalled] ?? "";
  });
  return element("div", "console", log, form, element("div", "toolbar", ...keys));
}
