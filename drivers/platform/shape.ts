// The one check of outside data: settings, traces, the panel's orders and drivers' declarations.
// It is not Effect's Schema, because every program would wait for that to load.
import { IoError } from "./errors/io_error.ts";
import { quoted, shown } from "./errors/quoted.ts";

type Fields = Readonly<Record<string, unknown>>;
/** A check of your own. It gives the value back, or throws an error that names `path`. */
export type Rule<T> = (value: unknown, path: string) => T;

export const isRecord = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

/** Error VI_ERROR_INV_PARAMETER. Each reader puts its own symbol, and the file or driver, around the detail. */
export const invalid = (detail: string): IoError => new IoError("VI_ERROR_INV_PARAMETER", detail);

export function mismatch(path: string, expected: string, value: unknown): IoError {
  if (value === undefined) return invalid(`${path} is missing; it must be ${expected}`);
  const kind = Array.isArray(value) ? "a list" : value instanceof Date ? "a date" : "a set of keys and values";
  return invalid(`${path} must be ${expected}, not ${typeof value === "object" && value ? kind : shown(value)}`);
}

export function rule<T>(expected: string, accepts: (value: unknown) => boolean): Rule<T> {
  return (value, path) => {
    if (!accepts(value)) throw mismatch(path, expected, value);
    return value as T;
  };
}

export const integer = (lowest: number): Rule<number> =>
  rule(`a whole number, ${lowest} or more`, (value) => Number.isSafeInteger(value) && value as number >= lowest);

const TYPES = {
  string: rule<string>("text", (value) => typeof value === "string"),
  boolean: rule<boolean>("true or false", (value) => typeof value === "boolean"),
  number: rule<number>("a number", Number.isFinite),
  nonNegative: rule<number>("a number, 0 or more", (value) => typeof value === "number" && value >= 0),
  count: integer(0),
  object: rule<Fields>("an object", isRecord),
  unknown: (value: unknown): unknown => value,
};
type TypeName = keyof typeof TYPES;

/**
 * What a value must be: a type by name, with "?" if it may be left out; one of a set of texts; a list of one shape; a
 * function that checks it; or an object with a shape for each key, where "*" stands for every key.
 */
export type Shape =
  | `${TypeName}${"" | "?"}`
  | ReadonlySet<string>
  | readonly [Shape]
  | Rule<unknown>
  | { readonly [key: string]: Shape };

/** The type of a value that has this shape. */
export type Checked<S> = Shape extends S ? unknown
  : S extends TypeName ? ReturnType<typeof TYPES[S]>
  : S extends `${infer Name}?` ? Checked<Name> | undefined
  : S extends ReadonlySet<infer Choice> ? Choice
  : S extends readonly [infer Item] ? readonly Checked<Item>[]
  : S extends Rule<infer T> ? T
  : { readonly [Key in keyof S as Key extends "*" ? string : Key]: Checked<S[Key]> };

/** A key is outside text too, so an odd one is escaped and cut short. */
const pathTo = (path: string, key: string): string =>
  (path && `${path}.`) + (/^[\p{L}\p{N}_ -]{1,60}$/u.test(key) ? key : quoted(key));

/**
 * Checks data from a file or a request, and gives the same value with its type. Keys that the shape does not name are
 * ignored. `path` is the value's name in messages.
 *
 * @throws VI_ERROR_INV_PARAMETER, naming the key, what it must be and what it is.
 */
export function checkShape<const S extends Shape>(value: unknown, shape: S, path?: string): Checked<S>;
export function checkShape(value: unknown, shape: Shape, path = ""): unknown {
  const name = path || "the value";
  if (typeof shape === "function") shape(value, path);
  else if (typeof shape === "string") {
    if (value !== undefined || !shape.endsWith("?")) TYPES[shape.replace("?", "") as TypeName](value, name);
  } else if (shape instanceof Set) {
    if (!shape.has(value)) throw mismatch(name, `one of ${[...shape].map(shown).join(", ")}`, value);
  } else if (Array.isArray(shape)) {
    if (!Array.isArray(value)) throw mismatch(name, "a list", value);
    value.forEach((item, index) => checkShape(item, shape[0], `${path}[${index}]`));
  } else {
    const fields = TYPES.object(value, name);
    for (const [key, inner] of Object.entries(shape)) {
      if (key !== "*") checkShape(fields[key], inner, path ? `${path}.${key}` : key);
      else for (const each of Object.keys(fields)) checkShape(fields[each], inner, pathTo(path, each));
    }
  }
  return value;
}

export function optional<const S extends Shape>(shape: S): Rule<Checked<S> | undefined> {
  return (value, path) => value === undefined ? undefined : checkShape(value, shape, path);
}

/** An object with no keys but these, for what people type: a misspelt key would otherwise do nothing. */
export function exact<const S extends Readonly<Record<string, Shape>>>(fields: S): Rule<Checked<S>> {
  return (value, path) => {
    const stray = Object.keys(checkShape(value, "object", path)).find((key) => !Object.hasOwn(fields, key));
    if (stray === undefined) return checkShape(value, fields, path);
    const known = Object.keys(fields).join(", ");
    throw invalid(`${quoted(path ? `${path}.${stray}` : stray)} is not a known key; expected ${known}`);
  };
}
