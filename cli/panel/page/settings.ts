import type { Driver } from "../../../mod.ts";
import type { Failure } from "../protocol.ts";
import { type Cell, SettingCell, statusCell } from "./cells.ts";
import { sleep } from "./connection.ts";
import { button, element } from "./dom.ts";
import { titleOf } from "./notation.ts";
import { doesNotApply, type Remote } from "./remote.ts";

const FOLLOW_MS = 2000;
const AFTER_FAILURE_MS = 5000;
const CURRENT_FOR_MS = 10_000;
/** More channels than this are a grid of their own, and not columns of a table. */
const MOST_COLUMNS = 4;

/** A setting or an indicator, with a cell for each of its channels. */
interface Row {
  readonly name: string;
  readonly channels?: readonly number[];
  readonly cells: readonly Cell[];
}

function rowOf(name: string, channels: Row["channels"], cellFor: (channel?: number) => Cell): Row {
  return { name, channels, cells: (channels ?? [undefined]).map(cellFor) };
}

const isIndicator = ({ effects, args, returns }: Driver.FunctionDescription): boolean =>
  effects === "none" && args.every(({ name, values }) => name === "channel" && values) &&
  (returns?.kind === "value" || returns?.kind === "reading");

const isKey = ({ effects, args, returns }: Driver.FunctionDescription): boolean =>
  effects === "changes" && args.length === 0 && returns === undefined;

function keyFor(remote: Remote, { name, help }: Driver.FunctionDescription): HTMLElement {
  const press = async (): Promise<void> => {
    if (key.ariaBusy === "true") return;
    key.ariaBusy = "true";
    await remote.command("call", { name, args: {} });
    key.ariaBusy = "false";
    remote.onChange();
  };
  const key = button(titleOf(name), press, { "data-help": `${titleOf(name)}: ${help}`, "aria-description": help });
  return key;
}

function field({ name, channels, cells }: Row): HTMLElement {
  const numbered = ({ root }: Cell, index: number): HTMLElement =>
    element("div", "numbered", element("span", {}, `${channels![index]}`), root);
  const controls = channels ? element("div", "many", ...cells.map(numbered)) : cells[0].root;
  return element("div", channels ? "field wide" : "field", element("span", "label", titleOf(name)), controls);
}

function table(rows: readonly Row[]): HTMLElement {
  const columns = [...new Set(rows.flatMap(({ channels }) => channels!))];
  const heads = columns.map((channel, index) => element("th", { scope: "col", "data-series": index }, `CH${channel}`));
  const lines = rows.map(({ name, channels, cells }) => {
    const data = columns.map((channel) => element("td", {}, cells[channels!.indexOf(channel)]?.root));
    return element("tr", {}, element("th", { scope: "row" }, titleOf(name)), ...data);
  });
  return element("table", "channels", element("tr", {}, element("td"), ...heads), ...lines);
}

/** Every setting and indicator of a driver, and the loop that keeps them up to date. */
export class Settings {
  readonly root: HTMLElement = element("div", "settings");
  onHealth: (isAnswering: boolean) => void = () => {};
  readonly #remote: Remote;
  readonly #cells: Cell[] = [];
  #isFollowing = true;
  #wake: AbortController = new AbortController();

  constructor(remote: Remote, driver: Driver.Description) {
    this.#remote = remote;
    const actions = driver.groups.find(({ name }) => name === "action")?.functions ?? [];
    this.root.append(element("div", "keys", ...actions.filter(isKey).map((declared) => keyFor(remote, declared))));
    for (const group of driver.groups) this.#addGroup(group);
    const ageing = setInterval(() => this.#expire(Date.now() - CURRENT_FOR_MS), 1000);
    remote.closed.addEventListener("abort", () => clearInterval(ageing));
    remote.closed.addEventListener("abort", () => this.refresh());
    document.addEventListener("visibilitychange", () => this.refresh(), { signal: remote.closed });
  }

  /** While it does not follow the instrument, it sends nothing but the reading back of a value that was set. */
  follow(isFollowing: boolean): void {
    this.#isFollowing = isFollowing;
    this.refresh();
  }

  /** Reads everything again, without waiting for the next round. */
  refresh(): void {
    if (!this.#isWanted()) this.#expire(Infinity);
    this.#wake.abort();
  }

  /** One query at a time, and a pause after each round, so that a slow instrument gets no backlog. */
  async run(): Promise<void> {
    while (!this.#remote.closed.aborted) {
      this.#wake = new AbortController();
      const isAnswering = await this.#round();
      if (!isAnswering) this.#expire(Infinity);
      if (this.#isWanted()) this.onHealth(isAnswering);
      await sleep(isAnswering ? FOLLOW_MS : AFTER_FAILURE_MS, this.#wake.signal);
    }
  }

  #isWanted(): boolean {
    const isInSight = !document.hidden && this.root.offsetParent !== null;
    return this.#isFollowing && isInSight && !this.#remote.closed.aborted;
  }

  async #round(): Promise<boolean> {
    const settings = this.#cells.filter((cell) => cell instanceof SettingCell);
    const limited = settings.filter(({ declared }) => declared.dependsOn);
    const dependencies = ({ declared }: SettingCell): unknown[] =>
      settings.filter((other) => declared.dependsOn!.includes(other.declared.name)).map(({ value }) => value);
    const steps: (() => Promise<Failure | undefined>)[] = [
      ...this.#cells.map((cell) => () => cell.read()),
      ...limited.map((cell) => () => cell.readLimits(dependencies(cell))),
    ];
    // One setting that fails may be an option that is not fitted. Two in a row are an instrument that is gone.
    let failures = 0;
    for (const step of steps) {
      if (!this.#isWanted()) break;
      const failure = await step();
      failures = failure && !doesNotApply(failure) ? failures + 1 : 0;
      if (failures === 2) return false;
    }
    return true;
  }

  #expire(before: number): void {
    for (const cell of this.#cells) cell.expire(before);
  }

  #addGroup({ name, title, settings, functions }: Driver.GroupDescription): void {
    const remote = this.#remote;
    const indicators = name === "action" ? functions.filter(isIndicator) : [];
    const rows = [
      ...settings.map((each) => rowOf(each.name, each.channels, (on) => new SettingCell(remote, each, on))),
      ...indicators.map((each) => rowOf(each.name, each.args[0]?.values, (on) => statusCell(remote, each, on))),
    ];
    if (rows.length === 0) return;
    this.#cells.push(...rows.flatMap(({ cells }) => cells));
    const tabled = rows.filter(({ channels }) => channels && channels.length <= MOST_COLUMNS);
    const others = rows.filter((row) => !tabled.includes(row));
    const parts = [
      tabled.length > 0 && table(tabled),
      others.length > 0 && element("div", "fields", ...others.map(field)),
    ];
    // Channels come first only where the declaration begins with them.
    if (rows[0] !== tabled[0]) parts.reverse();
    const heading = element("div", "group-head", element("h3", {}, settings.length > 0 ? title : "Status"));
    this.root.append(element("section", {}, heading, ...parts));
  }
}
