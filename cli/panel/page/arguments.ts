import type { Driver } from "../../../mod.ts";
import { invalid } from "./connection.ts";
import { element } from "./dom.ts";
import { titleOf } from "./notation.ts";
import { choicesOf, helpOf, parseValue, rangeOf, textOf } from "./values.ts";

type Argument = Driver.FunctionDescription["args"][number];

export interface ArgumentInput {
  readonly declared: Argument;
  readonly input: HTMLElement;
  /** Undefined if it is left out. */
  value(): unknown;
}

const LEFT_OUT = "leave as it is";

export function argumentInput(declared: Argument): ArgumentInput {
  const { name, optional, kind, default: usual } = declared;
  const attributes = { "aria-label": titleOf(name), "aria-description": helpOf(declared) };
  const listed = choicesOf(declared);
  if (listed !== undefined) {
    const choices = optional && usual === undefined ? [undefined, ...listed] : listed;
    const options = choices.map((each) =>
      new Option(each === undefined ? LEFT_OUT : textOf(declared, each), undefined, false, each === usual)
    );
    const input = element("select", attributes, ...options);
    return { declared, input, value: () => choices[input.selectedIndex] };
  }
  const placeholder = optional && usual === undefined ? LEFT_OUT : undefined;
  const input = element(kind === "list" ? "textarea" : "input", { ...attributes, placeholder, spellcheck: "false" });
  if (usual !== undefined) input.value = textOf(declared, usual);
  return {
    declared,
    input,
    value() {
      if (input.value.trim() === "" && optional) return undefined;
      const parsed = parseValue(declared, input.value);
      if ("value" in parsed) return parsed.value;
      throw invalid(name, `${titleOf(name)}: ${input.value.trim() === "" ? "a value is needed" : parsed.problem}`);
    },
  };
}

export function argumentField({ declared, input }: ArgumentInput): HTMLElement {
  const title = titleOf(declared.name);
  return element(
    "label",
    { class: declared.kind === "list" ? "field wide" : "field", "data-help": `${title}: ${helpOf(declared)}` },
    element("span", "label", title),
    input,
    element("small", "hint", rangeOf(declared)),
  );
}

export function argumentValues(inputs: readonly ArgumentInput[]): Record<string, unknown> {
  return Object.fromEntries(inputs.map(({ declared, value }) => [declared.name, value()]));
}
