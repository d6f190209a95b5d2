import type { Effect } from "../../../platform/deps/effect.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { CallOptions } from "../../../platform/seams/operation.ts";
import type { AccessWidth } from "../../../platform/seams/registers.ts";
import type { CallQueue, SessionState } from "../session_state.ts";
import { ARRAYS, checkedValue } from "./checks.ts";
import { ModuleView } from "./module_view.ts";
import type { In, MoveIn, MoveOut, Out, Peek, Poke, RegisterAccess } from "./types.ts";

export type { MapOptions, RegisterAccess, Space } from "./types.ts";

/** By state, since a reserved session has the same window as the one that it came from. */
const views: WeakMap<SessionState, ModuleView> = new WeakMap();

function viewOf(state: SessionState): ModuleView {
  const { registers } = state.link;
  if (registers === undefined) {
    throw new IoError("VI_ERROR_NSUP_OPER", "only VXI and GPIB-VXI resources have registers");
  }
  if (!views.has(state)) views.set(state, new ModuleView(registers, state.attributes.values));
  return views.get(state)!;
}

/** The calls that reach a module's registers and memory. */
export function registerMethods(queue: CallQueue): RegisterAccess {
  const run = <A>(
    source: string,
    options: CallOptions | undefined,
    work: (view: ModuleView, call: Call) => A | Promise<A>,
  ): Effect.Effect<A, IoError> => queue.run(source, options, async (call) => await work(viewOf(queue.state), call));

  const read = (width: AccessWidth): In => (space, offset, options) =>
    run(`in${8 * width}`, options, async (view, call) => {
      return view.registers.read(await view.at(space, offset, width, call), call);
    });
  const write = (width: AccessWidth): Out => (space, offset, value, options) =>
    run(`out${8 * width}`, options, async (view, call) => {
      await view.registers.write(await view.at(space, offset, width, call), checkedValue(value, width), call);
    });
  const moveIn = <Data>(width: AccessWidth): MoveIn<Data> => (space, offset, count, options) =>
    run(`moveIn${8 * width}`, options, async (view, call) => {
      const { buffer } = await view.moveIn(await view.at(space, offset, width, call), count, call);
      return new ARRAYS[width][0](buffer as ArrayBuffer, 0, count) as Data;
    });
  const moveOut = (width: AccessWidth): MoveOut<unknown> => (space, offset, data, options) =>
    run(`moveOut${8 * width}`, options, async (view, call) => {
      return view.moveOut(await view.at(space, offset, width, call), data, call);
    });
  const peek = (width: AccessWidth): Peek => (offset, options) =>
    run(`peek${8 * width}`, options, (view, call) => view.registers.read(view.inWindow(offset, width), call));
  const poke = (width: AccessWidth): Poke => (offset, value, options) =>
    run(`poke${8 * width}`, options, (view, call) => {
      return view.registers.write(view.inWindow(offset, width), checkedValue(value, width), call);
    });

  return {
    in8: read(1),
    in16: read(2),
    in32: read(4),
    out8: write(1),
    out16: write(2),
    out32: write(4),
    moveIn8: moveIn(1),
    moveIn16: moveIn(2),
    moveIn32: moveIn(4),
    moveOut8: moveOut(1),
    moveOut16: moveOut(2),
    moveOut32: moveOut(4),
    peek8: peek(1),
    peek16: peek(2),
    peek32: peek(4),
    poke8: poke(1),
    poke16: poke(2),
    poke32: poke(4),
    mapAddress: (space, base, size, options) =>
      run("mapAddress", options, (view, call) => view.map(space, base, size, options?.access ?? false, call)),
    unmapAddress: (options) => run("unmapAddress", options, (view) => view.unmap()),
    memoryAllocation: (size, options) => run("memoryAllocation", options, (view, call) => view.allocate(size, call)),
    memoryFree: (offset, options) => run("memoryFree", options, (view, call) => view.free(offset, call)),
  };
}
