import { openLibrary } from "../../../drivers/platform/runtime/ffi.ts";

export function openSample(candidates: string[]) {
  return openLibrary("the sample", candidates, {
    negate8: { parameters: ["i8"], result: "i8" },
    invert16: { parameters: ["u16"], result: "u16" },
    invert32: { parameters: ["u32"], result: "u32" },
    invert64: { parameters: ["u64"], result: "u64" },
    subtract: { name: "subtract_long", parameters: ["long", "long"], result: "long" },
    scale: { parameters: ["f64", "f32"], result: "f64" },
    text_length: { parameters: ["string"], result: "size" },
    greeting: { parameters: [], result: "pointer" },
    nothing: { parameters: [], result: "pointer" },
    count_up: { parameters: [], result: "void" },
    store_long: { parameters: ["pointer"], result: "void" },
    increment: { parameters: ["pointer", "size"], result: "void" },
    fail_with: { parameters: ["i32"], result: "i32" },
    get_thread_status: { parameters: [], result: "i32" },
    waiting_count: { parameters: [], result: "i32" },
    set_released: { parameters: ["i32"], result: "void" },
    block: { parameters: [], result: "i32" },
    absent: { parameters: [], result: "i32", optional: true },
  });
}
