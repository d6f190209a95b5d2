import { IoError } from "../../platform/errors/io_error.ts";
import type { Arguments, Handler, Reply, Scpi, ScpiInstrument, Setting, SettingOptions } from "../definition.ts";
import { formatInteger, quoted } from "./format.ts";
import { shortForm } from "./patterns.ts";

type Declarations = Pick<Scpi, "number" | "boolean" | "choice" | "string" | "state">;

/** An instrument's settings, as one thing to reset, save and recall. */
export class SettingStore {
  readonly #defaults: Map<Setting<unknown>, unknown> = new Map();

  add<T>(initial: T): Setting<T> {
    const setting = { value: initial };
    this.#defaults.set(setting, initial);
    return setting;
  }

  reset(): void {
    for (const [setting, value] of this.#defaults) setting.value = value;
  }

  /** Returns the function that brings the present values back. */
  save(): () => void {
    const saved = [...this.#defaults.keys()].map((setting) => ({ setting, value: setting.value }));
    return () => saved.forEach(({ setting, value }) => setting.value = value);
  }
}

/** The methods that turn one declaration into a command and a query. */
export function declarations(store: SettingStore, commands: Scpi["commands"], style: ScpiInstrument): Declarations {
  function declare<T extends Reply>(
    pattern: string,
    options: SettingOptions<T>,
    fallback: T,
    parse: (args: Arguments) => T,
    format: (value: T) => Reply = (value) => value,
  ): Setting<T> {
    if (/[<?]/.test(pattern)) {
      const advice = 'leave out the "?", and declare one setting for each channel, such as "CHANnel2:SCALe"';
      throw new IoError("VI_ERROR_INV_PARAMETER", `"${pattern}" cannot be a setting: ${advice}`);
    }
    const initial = options.default ?? fallback;
    const setting = options.kept ? { value: initial } : store.add(initial);
    const set: Handler = (args) => {
      const value = parse(args);
      args.end();
      setting.value = options.accept === undefined ? value : options.accept(value);
      options.changed?.(setting.value);
    };
    const query: Handler = (args) => {
      const asksForLimit = typeof initial === "number" && args.next === "word";
      return (options.reply ?? format)(asksForLimit ? parse(args) : setting.value);
    };
    commands({ [pattern]: set, [`${pattern}?`]: query });
    return setting;
  }

  return {
    state: (initial) => store.add(initial),
    number: (pattern, options) =>
      declare(
        pattern,
        options,
        0,
        (args) => args.number(options),
        (value) => options.integer ? formatInteger(value, style) : value,
      ),
    boolean: (pattern, options = {}) => declare(pattern, options, false, (args) => args.boolean()),
    choice: (pattern, choices, options = {}) =>
      declare(pattern, options, shortForm(choices[0]), (args) => args.choice(choices)),
    string: (pattern, options = {}) => declare(pattern, options, "", (args) => args.string(), quoted),
  };
}
