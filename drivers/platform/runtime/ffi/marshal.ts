import { IoError } from "../../errors/io_error.ts";
import { arch, platform } from "../environment.ts";
import { engine } from "./engine.ts";
import {
  type Address,
  LONG_SIZE,
  type ParameterType,
  POINTER_SIZE,
  type Primitive,
  type Raw,
  type ResultType,
  type Signature,
  type Target,
} from "./types.ts";

const ALIASES: Readonly<Partial<Record<ParameterType, Primitive>>> = {
  long: LONG_SIZE === 8 ? "i64" : "i32",
  ulong: LONG_SIZE === 8 ? "u64" : "u32",
  ssize: POINTER_SIZE === 8 ? "i64" : "i32",
  size: POINTER_SIZE === 8 ? "u64" : "u32",
  string: "pointer",
};

const ARGUMENT_REGISTERS = 8;
const encoder = new TextEncoder();

export function primitiveOf(type: ParameterType): Primitive {
  return ALIASES[type] ?? type as Primitive;
}

/** Apple's ARM ABI puts variadic arguments on the stack, where ordinary ones go once the registers are full. */
function padding({ fixed }: Signature): number {
  return fixed !== undefined && platform === "darwin" && arch === "arm64" ? ARGUMENT_REGISTERS - fixed : 0;
}

export function targetOf(library: string, address: Address, signature: Signature): Target {
  const parameters = signature.parameters.map(primitiveOf);
  parameters.splice(signature.fixed ?? 0, 0, ...Array<Primitive>(padding(signature)).fill("i32"));
  return { library, address, parameters, result: signature.result === "void" ? "void" : primitiveOf(signature.result) };
}

/** Turns arguments into numbers. What their addresses point into is added to `memory`. */
export function marshal(signature: Signature, given: readonly unknown[], memory: unknown[]): Raw[] {
  const values = signature.parameters.map((type, index): Raw => {
    let value = given[index] as Raw | string | ArrayBufferView | null;
    if (value === null) return 0n;
    if (typeof value === "string") {
      if (value.includes("\0")) throw new IoError("VI_ERROR_INV_PARAMETER", `${JSON.stringify(value)} contains a NUL`);
      value = encoder.encode(`${value}\0`);
    }
    if (typeof value !== "object") return primitiveOf(type).endsWith("64") && type !== "f64" ? BigInt(value) : value;
    // An empty array may have no address, and some libraries refuse NULL even with a length of 0.
    if (value.byteLength === 0) value = new Uint8Array(8);
    memory.push(value);
    return engine().addressOf(value);
  });
  if (padding(signature) > 0) values.splice(signature.fixed!, 0, ...Array<Raw>(padding(signature)).fill(0));
  return values;
}

export function unmarshal(type: ResultType, raw: Raw | undefined): Raw | undefined {
  if (type === "void") return undefined;
  return type === "pointer" || type === "i64" || type === "u64" ? BigInt(raw!) : Number(raw);
}
