import { platform } from "../environment.ts";
import { type Engine, type Raw, SYSTEM_LIBRARY, type Target } from "./types.ts";

const ERROR_FUNCTION = { win32: "GetLastError", darwin: "__error" }[platform] ?? "__errno_location";

function open(path: string): ReturnType<Engine["open"]> {
  Deno.dlopen(path, {});
  return (name) => {
    try {
      // A static of type "pointer" is the symbol's own address. The handle is never closed, so the address stays good.
      return Deno.UnsafePointer.value(Deno.dlopen(path, { found: { name, type: "pointer" } }).symbols.found);
    } catch {
      return undefined;
    }
  };
}

function errorReader(): { readonly library: string; read(): number } {
  let failure: unknown;
  for (const library of SYSTEM_LIBRARY) {
    try {
      if (platform === "win32") {
        const { read } =
          Deno.dlopen(library, { read: { name: ERROR_FUNCTION, parameters: [], result: "i32" } }).symbols;
        return { library, read };
      }
      // errno is read through a view made beforehand, since another foreign call could change it.
      const { symbols } = Deno.dlopen(library, { find: { name: ERROR_FUNCTION, parameters: [], result: "pointer" } });
      const errno = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(symbols.find()!, 4));
      return { library, read: () => errno[0] };
    } catch (thrown) {
      failure ??= thrown;
    }
  }
  throw failure;
}

function threadPrelude(library: string): string {
  return `
    const { create, value } = Deno.UnsafePointer;
    const windows = ${platform === "win32"};
    const { errors } = Deno.dlopen(${JSON.stringify(library)}, {
      errors: { name: "${ERROR_FUNCTION}", parameters: [], result: windows ? "i32" : "pointer" },
    }).symbols;
    const errno = windows ? undefined : new Int32Array(Deno.UnsafePointerView.getArrayBuffer(errors(), 4));
    let captured = 0;
    const lastError = () => captured;
    const view = (address, length) => Deno.UnsafePointerView.getArrayBuffer(create(address), length);
    const bind = ({ library, address, parameters, result }) => {
      // The main thread unloads its libraries as it ends, which would crash a call that is blocked in one.
      Deno.dlopen(library, {});
      const native = new Deno.UnsafeFnPointer(create(address), { parameters, result });
      return (values) => {
        const raw = native.call(...values.map((item, index) => parameters[index] === "pointer" ? create(item) : item));
        captured = windows ? errors() : errno[0];
        return result === "pointer" ? value(raw) : raw;
      };
    };`;
}

export function denoEngine(): Engine {
  const { create, of, value } = Deno.UnsafePointer;
  const errors = errorReader();
  // Pointers need the permission for all libraries. This fails here, and not in some later call, without it.
  create(0n);
  let captured = 0;
  return {
    open,
    bind({ address, parameters, result }: Target) {
      const definition: Deno.ForeignFunction = { parameters, result };
      const native = new Deno.UnsafeFnPointer(create(address) as Deno.PointerObject<Deno.ForeignFunction>, definition);
      const call = native.call.bind(native) as (...values: unknown[]) => unknown;
      return (values) => {
        const raw = call(...values.map((item, index) => parameters[index] === "pointer" ? create(BigInt(item)) : item));
        captured = errors.read();
        return result === "pointer" ? value(raw as Deno.PointerValue) : raw as Raw | undefined;
      };
    },
    lastError: () => captured,
    addressOf: (memory) =>
      value(of(new Uint8Array(memory.buffer as ArrayBuffer, memory.byteOffset, memory.byteLength))),
    view: (address, length) => Deno.UnsafePointerView.getArrayBuffer(create(address)!, length),
    threadPrelude: threadPrelude(errors.library),
  };
}
