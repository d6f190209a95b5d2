import type { Driver } from "../../../mod.ts";
import type { Returned } from "../protocol.ts";
import { argumentField, argumentInput, argumentValues } from "./arguments.ts";
import { Failed, failureOf } from "./connection.ts";
import { button, element, menu, onSubmit, setText } from "./dom.ts";
import { downloadCsv } from "./download.ts";
import { clock, formatValue, titleOf } from "./notation.ts";
import { Plot } from "./plot.ts";
import type { Remote } from "./remote.ts";
import { columnsAsCsv, columnsOf, quantitiesOf } from "./series.ts";

type Declared = Driver.FunctionDescription;

/** The console does these. */
const MESSAGE_FUNCTIONS = ["sendMessage", "receiveMessage", "queryMessage"];

function resultView(declared: Declared): { root: HTMLElement; show(returned?: Returned): void } {
  const root = element("div", "result");
  let plot: Plot | undefined;
  return {
    root,
    show(returned) {
      root.replaceChildren();
      if (returned?.value === undefined) return;
      const [x, ...ys] = columnsOf(declared, returned);
      if (x === undefined) {
        const lines = quantitiesOf(declared, returned).map((each) =>
          `${each.title}: ${formatValue(each.value, each.unit)}`
        );
        return root.append(element("samp", {}, lines.join("\n") || formatValue(returned.value)));
      }
      const shown = plot ??= new Plot();
      const save = (): void => downloadCsv(declared.name, columnsAsCsv([x, ...ys]));
      const choice = ys.length > 1 &&
        menu("What to plot", ys.map((y) => [y.title, y]), ys[0], (y) => shown.show([x, y]));
      root.append(
        element("div", "screen", shown.root),
        element("div", "toolbar", choice, element("span", "spacer"), button("Download CSV", save, { class: "quiet" })),
      );
      shown.clear();
      shown.show([x, ys[0]]);
    },
  };
}

function functionView(remote: Remote, declared: Declared): HTMLElement {
  const { name, help, effects } = declared;
  const inputs = declared.args.map(argumentInput);
  const result = resultView(declared);
  const status = element("span", { class: "hint", role: "status" });
  const problem = element("p", { class: "problem", role: "alert" });
  const form = element(
    "form",
    {},
    element("p", "about", help),
    inputs.length > 0 && element("div", "fields", ...inputs.map(argumentField)),
    element("div", "toolbar", element("button", "primary", titleOf(name)), status),
    problem,
    result.root,
  );
  onSubmit(form, async () => {
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    setText(problem, "");
    setText(status, "Running…");
    result.show();
    try {
      const { value, failure } = await remote.command("call", { name, args: argumentValues(inputs) });
      if (effects === "changes") remote.onChange();
      if (failure) throw new Failed(failure);
      setText(status, `Done at ${clock(Date.now())}`);
      result.show(value);
    } catch (error) {
      setText(status, "");
      setText(problem, failureOf(error).message);
    }
    form.ariaBusy = "false";
  });
  const tag = effects !== "changes" && element("span", "tag", effects === "none" ? "reads" : "measures");
  return element("details", "function", element("summary", {}, titleOf(name), tag), form);
}

/** A form for each function of a driver. */
export function functionsView(remote: Remote, { groups }: Driver.Description): HTMLElement {
  const sections = groups.filter(({ functions }) => functions.length > 0).map(({ title, functions }) => {
    const offered = functions.filter(({ name }) => !MESSAGE_FUNCTIONS.includes(name));
    const heading = element("div", "group-head", element("h3", {}, title));
    return element("section", {}, heading, ...offered.map((declared) => functionView(remote, declared)));
  });
  return element("div", "functions", ...sections);
}
