import { IoError } from "../../platform/errors/io_error.ts";
import type { Arguments, Handler, Reply, Scpi, ScpiInstrument, Setting, SettingOptions } from "../definition.ts";
import { formatInteger, quoted } from "./format.ts";
import { shortForm } from "./patterns.ts";

type Declarations = Pick<Scpi, "number" | "boolean" | "choice" | "string" | "state">;

/** Settings with a value for each: their defaults, or what `*SAV` stored. */
export type Snapshot = Map<Setting<unknown>, unknown>;

export function restore(snapshot: Snapshot): void {
  for (const [setting, value] of snapshot) setting.value = value;
}

/** The methods that turn one declaration into a command and a query. They note each default in `defaults`. */
export function declarations(defaults: Snapshot, commands: Scpi["commands"], style: ScpiInstrument): Declarations {
  function state<T>(initial: T): Setting<T> {
    const setting = { value: initial };
    defaults.set(setting, initial);
    return setting;
  }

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
    const setting = options.kept ? { value: initial } : state(initial);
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
    state,
    number(pattern, options) {
      const format = (value: number): Reply => options.integer ? formatInteger(value, style) : value;
      return declare(pattern, options, 0, (args) => args.number(options), format);
    },
    boolean: (pattern, options = {}) => declare(pattern, options, false, (args) => args.boolean()),
    choice: (pattern, choices, options = {}) =>
      declare(pattern, options, shortForm(choices[0]), (args) => args.choice(choices)),
    string: (pattern, options = {}) => declare(pattern, options, "", (args) => args.string(), quoted),
  };
}
