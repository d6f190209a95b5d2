import { arch, platform } from "../environment.ts";

/** A native address. NULL is 0n. */
export type Address = bigint;

/** The types that both engines know by these names. */
export type Primitive = "i8" | "u8" | "i16" | "u16" | "i32" | "u32" | "i64" | "u64" | "f32" | "f64" | "pointer";

/**
 * "long", "ulong", "size" and "ssize" have the platform's width, and are numbers. "i64" and "u64" are bigints.
 * A "pointer" argument is an address, null, or a typed array that the callee may read and write in place.
 */
export type Scalar = Primitive | "long" | "ulong" | "size" | "ssize";

/** A "string" is passed as UTF-8 with a NUL after it, and is valid during the call only. */
export type ParameterType = Scalar | "string";
export type ResultType = Scalar | "void";

export interface Signature {
  readonly parameters: readonly ParameterType[];
  readonly result: ResultType;
  /** The exported name, where it differs from the key. One function can so be declared with two signatures. */
  readonly name?: string;
  /** The library may lack it, and it is then undefined. */
  readonly optional?: boolean;
  /** For a variadic function of integers and pointers: how many parameters come before the `...`. */
  readonly fixed?: number;
}

export type Argument<T extends ParameterType> = T extends "pointer" ? Address | ArrayBufferView | null
  : T extends "string" ? string | null
  : T extends "i64" | "u64" ? bigint | number
  : number;

export type Result<T extends ResultType> = T extends "void" ? undefined
  : T extends "pointer" | "i64" | "u64" ? bigint
  : number;

export type Arguments<P extends readonly ParameterType[]> = { -readonly [I in keyof P]: Argument<P[I]> };

/** A function as an engine sees it. Plain data, so that a thread can bind it too. */
export interface Target {
  readonly library: string;
  readonly address: Address;
  readonly parameters: readonly Primitive[];
  readonly result: Primitive | "void";
}

export type Raw = number | bigint;

/** What a thread is asked to do. */
export type Instruction =
  | { readonly target: Target; readonly values: readonly Raw[] }
  | { readonly peek: Address; readonly type: Primitive }
  | "errno";

/** One thing for a thread to do, with a result of type `A`. */
export interface Step<A> {
  readonly instruction: Instruction;
  /** The arrays whose addresses are in the instruction, which must live until it is done. */
  readonly memory: readonly unknown[];
  convert(raw: Raw | undefined): A;
}

/** The few things that Deno's FFI and koffi do differently. Pointers cross this seam as bigints. */
export interface Engine {
  /** Loads a library for good, and gives the function that looks up its symbols. */
  open(path: string): (name: string) => Address | undefined;
  bind(target: Target): (values: Raw[]) => Raw | undefined;
  /** errno, or GetLastError on Windows, as the last bound function left it. */
  lastError(): number;
  addressOf(memory: ArrayBufferView): Address;
  view(address: Address, length: number): ArrayBuffer;
  /** JavaScript that defines `bind`, `lastError` and `view` in a worker thread. */
  readonly threadPrelude: string;
}

export const POINTER_SIZE: 4 | 8 = arch === "ia32" || arch === "arm" ? 4 : 8;
export const LONG_SIZE: 4 | 8 = platform === "win32" ? 4 : POINTER_SIZE;

/** The library that has the C runtime's or, on Windows, the system's basic functions. */
export const SYSTEM_LIBRARY: readonly string[] = platform === "win32"
  ? ["kernel32.dll"]
  : platform === "darwin"
  ? ["/usr/lib/libSystem.B.dylib"]
  : ["libc.so.6", "libc.so"];
