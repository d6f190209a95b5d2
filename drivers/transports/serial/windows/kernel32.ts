import {
  type Address,
  type Functions,
  openLibrary,
  POINTER_SIZE,
  SYSTEM_LIBRARY,
} from "../../../platform/runtime/ffi.ts";

const TRANSFER = { parameters: ["pointer", "pointer", "u32", "pointer", "pointer"], result: "i32" } as const;
const WITH_STRUCTURE = { parameters: ["pointer", "pointer"], result: "i32" } as const;
const WITH_CODE = { parameters: ["pointer", "u32"], result: "i32" } as const;

const SIGNATURES = {
  CreateFileW: { parameters: ["pointer", "u32", "u32", "pointer", "u32", "u32", "pointer"], result: "pointer" },
  CloseHandle: { parameters: ["pointer"], result: "i32" },
  ReadFile: TRANSFER,
  WriteFile: TRANSFER,
  CancelIoEx: WITH_STRUCTURE,
  GetCommState: WITH_STRUCTURE,
  SetCommState: WITH_STRUCTURE,
  SetCommTimeouts: WITH_STRUCTURE,
  GetCommModemStatus: WITH_STRUCTURE,
  SetupComm: { parameters: ["pointer", "u32", "u32"], result: "i32" },
  ClearCommError: { parameters: ["pointer", "pointer", "pointer"], result: "i32" },
  EscapeCommFunction: WITH_CODE,
  PurgeComm: WITH_CODE,
  CreateIoCompletionPort: { parameters: ["pointer", "pointer", "size", "u32"], result: "pointer" },
  GetQueuedCompletionStatus: { parameters: ["pointer", "pointer", "pointer", "pointer", "u32"], result: "i32" },
  PostQueuedCompletionStatus: { parameters: ["pointer", "u32", "size", "pointer"], result: "i32" },
} as const;

export type Kernel32 = Functions<typeof SIGNATURES>;

export const INVALID_HANDLE_VALUE: Address = BigInt.asUintN(POINTER_SIZE * 8, -1n);
export const MAXDWORD = 0xffff_ffff;

let loaded: Kernel32 | undefined;

export async function loadKernel32(): Promise<Kernel32> {
  return loaded ??= (await openLibrary("the Windows kernel's library", SYSTEM_LIBRARY, SIGNATURES)).functions;
}

export function isInvalidHandle(handle: Address): boolean {
  return BigInt.asUintN(POINTER_SIZE * 8, handle) === INVALID_HANDLE_VALUE;
}

/** UTF-16 with a NUL after it. */
export function toWide(text: string): Uint16Array {
  return Uint16Array.from(`${text}\0`.split(""), (unit) => unit.charCodeAt(0));
}

export function fromWide(units: Uint16Array): string {
  return String.fromCharCode(...units).split("\0")[0];
}
