import type { Driver } from "../../../mod.ts";
import type { Failure } from "../protocol.ts";
import { invalid } from "./connection.ts";
import { element, setText } from "./dom.ts";
import { type Editor, editorFor } from "./editors.ts";
import { formatValue, titleOf } from "./notation.ts";
import { doesNotApply, type Remote } from "./remote.ts";
import { helpOf, rangeOf, textOf } from "./values.ts";

/** One value of the instrument on the page. */
export interface Cell {
  readonly root: HTMLElement;
  read(): Promise<Failure | undefined>;
  /** Makes it look out of date, if it was last read before that time. */
  expire(before: number): void;
}

const labelOf = (name: string, channel?: number): string =>
  channel === undefined ? titleOf(name) : `${titleOf(name)}, channel ${channel}`;

const stateAfter = (failure?: Failure): string => !failure ? "current" : doesNotApply(failure) ? "absent" : "stale";

/** A setting, on one channel if it has any. It shows only what the instrument reports, never what was sent. */
export class SettingCell implements Cell {
  readonly root: HTMLElement;
  readonly declared: Driver.SettingDescription;
  readonly channel: number | undefined;
  value: unknown;
  readonly #remote: Remote;
  readonly #editor: Editor;
  readonly #hint: HTMLElement = element("small", "hint");
  readonly #problem: HTMLElement = element("p", { class: "problem", role: "alert" });
  #readAt = 0;
  #limits: Driver.Limits | undefined;
  #limitsHoldFor: string | undefined;
  #sending = 0;

  constructor(remote: Remote, declared: Driver.SettingDescription, channel?: number) {
    this.#remote = remote;
    this.declared = declared;
    this.channel = channel;
    const problem = this.#problem;
    this.#editor = editorFor({
      declared,
      label: labelOf(declared.name, channel),
      commit: (value) => this.#send(value),
      refuse: (text) => {
        setText(problem, text);
        remote.onFailure(invalid(declared.name, text).failure);
      },
    });
    this.root = element("div", { class: "cell", "data-state": "stale" }, this.#editor.root, this.#hint, problem);
    // It lies over the page, because controls that move get pressed by mistake.
    const dismiss = (): void => setText(problem, "");
    problem.addEventListener("click", dismiss);
    for (const type of ["input", "focusout"]) this.root.addEventListener(type, dismiss);
    this.root.addEventListener("keydown", ({ key }) => {
      if (key === "Escape") dismiss();
    });
    if (!declared.readable) this.root.dataset.state = "absent";
    this.#draw();
  }

  async read(): Promise<Failure | undefined> {
    if (!this.declared.readable) return undefined;
    const { value, failure } = await this.#remote.poll("get", { name: this.declared.name, channel: this.channel });
    this.root.dataset.state = stateAfter(failure);
    this.#readAt = Date.now();
    if (!failure || doesNotApply(failure)) this.value = value;
    this.#draw(failure);
    return failure;
  }

  /** Asks for the present range, if the values that it depends on are other than last time. */
  async readLimits(dependencies: unknown[]): Promise<Failure | undefined> {
    const key = JSON.stringify(dependencies);
    if (key === this.#limitsHoldFor) return undefined;
    const { value, failure } = await this.#remote.poll("limits", { name: this.declared.name, channel: this.channel });
    this.#limits = value;
    if (!failure || doesNotApply(failure)) this.#limitsHoldFor = key;
    this.#draw();
    return failure;
  }

  expire(before: number): void {
    if (this.#readAt < before && this.root.dataset.state === "current") this.root.dataset.state = "stale";
  }

  async #send(value: unknown): Promise<void> {
    setText(this.#problem, "");
    this.root.ariaBusy = `${++this.#sending > 0}`;
    const { failure } = await this.#remote.command("set", { name: this.declared.name, channel: this.channel, value });
    if (failure) setText(this.#problem, this.#reason(failure, value));
    this.#remote.onChange();
    await this.read();
    this.root.ariaBusy = `${--this.#sending > 0}`;
  }

  #reason({ symbol, message }: Failure, value: unknown): string {
    const { min = -Infinity, max = Infinity } = { ...this.declared, ...this.#limits };
    const isOutside = symbol === "INSTR_ERROR_OUT_OF_RANGE" && typeof value === "number" &&
      (value < min || value > max);
    return isOutside
      ? `${textOf(this.declared, value)} is out of range: ${rangeOf(this.declared, this.#limits)}.`
      : message;
  }

  #draw(failure?: Failure): void {
    const { declared } = this;
    this.#editor.show(this.value, this.#limits);
    const isAbsent = this.root.dataset.state === "absent";
    const absence = declared.readable ? "not available now" : "cannot be read back";
    setText(this.#hint, isAbsent ? absence : rangeOf(declared, this.#limits));
    const help = [helpOf(declared, this.#limits), failure && `Now: ${failure.message}.`].filter(Boolean).join(" ");
    this.root.dataset.help = `${labelOf(declared.name, this.channel)}: ${help}`;
    (this.root.querySelector("input, select") ?? this.#editor.root).setAttribute("aria-description", help);
  }
}

/** An indicator: a function that only reports. */
export function statusCell(remote: Remote, { name, help }: Driver.FunctionDescription, channel?: number): Cell {
  const label = labelOf(name, channel);
  const output = element("output", { class: "indicator", "aria-label": label, "aria-live": "off" }, "—");
  const root = element("div", { class: "cell", "data-state": "stale", "data-help": `${label}: ${help}` }, output);
  let readAt = 0;
  return {
    root,
    expire(before) {
      if (readAt < before) root.dataset.state = "stale";
    },
    async read() {
      const { value: returned, failure } = await remote.poll("call", { name, args: { channel } });
      root.dataset.state = stateAfter(failure);
      readAt = Date.now();
      if (failure && !doesNotApply(failure)) return failure;
      const { value = "—", unit } = returned ?? {};
      setText(output, typeof value === "string" ? titleOf(value) : formatValue(value, unit));
      output.dataset.lamp = typeof value === "boolean" ? `${value}` : "";
      return failure;
    },
  };
}
