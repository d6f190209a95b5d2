import { IoError } from "../../platform/errors/io_error.ts";
import type { BoardOrder } from "../../platform/seams/board_order.ts";
import type { Call } from "../../platform/seams/call.ts";
import { need } from "./library.ts";
import type { NativeSession } from "./native_session.ts";

const ATN = { deassert: 0, assert: 1, deassertHandshake: 2, assertImmediate: 3 } as const;
const VI_NO_SEC_ADDR = 0xffff;

/** Carries out an order on an INTFC session of a VISA library. */
export async function orderBoard(session: NativeSession, order: BoardOrder, call: Call): Promise<void> {
  const { visa, id } = session;
  const controlAtn = (mode: number): Promise<void> =>
    session.must("viGpibControlATN", need(visa, "viGpibControlATN").step(id, mode), call);
  switch (order.op) {
    case "ifc":
      return await session.must("viGpibSendIFC", need(visa, "viGpibSendIFC").step(id), call);
    case "take-control":
      return await controlAtn(order.immediately ? ATN.assertImmediate : ATN.assert);
    case "standby":
      return await controlAtn(order.shadow ? ATN.deassertHandshake : ATN.deassert);
    case "pass-control": {
      const step = need(visa, "viGpibPassControl").step(id, order.primary, order.secondary ?? VI_NO_SEC_ADDR);
      return await session.must("viGpibPassControl", step, call);
    }
    case "command": {
      const [{ data }, sent] = [order, new Uint32Array(1)];
      await session.must("viGpibCommand", need(visa, "viGpibCommand").step(id, data, data.length, sent), call);
      if (sent[0] === data.length) return;
      throw new IoError("VI_ERROR_IO", `only ${sent[0]} of ${data.length} command bytes went out`, { count: sent[0] });
    }
  }
}
