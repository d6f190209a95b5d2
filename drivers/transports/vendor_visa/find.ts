import { finishOffLoop, readCString } from "../../platform/runtime/ffi.ts";
import type { Listing } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { AttributeValue } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { TEXT_SIZE } from "./constants.ts";
import { need, type Visa } from "./library.ts";
import { NativeSession } from "./native_session.ts";
import { isStatus } from "./status.ts";

/** What find conditions can ask of a VXI module. */
const MODULE_ATTRIBUTES = [
  ATTRIBUTE.MANF_ID,
  ATTRIBUTE.MODEL_CODE,
  ATTRIBUTE.SLOT,
  ATTRIBUTE.CMDR_LA,
  ATTRIBUTE.MAINFRAME_LA,
  ATTRIBUTE.IMMEDIATE_SERV,
  ATTRIBUTE.MEM_SPACE,
  ATTRIBUTE.MEM_BASE_32,
  ATTRIBUTE.MEM_SIZE_32,
];

/** Runs `work` with a resource manager, which is closed afterwards. */
export async function withManager<A>(visa: Visa, call: Call, work: (session: NativeSession) => Promise<A>): Promise<A> {
  const session = new NativeSession(visa);
  try {
    await session.openManager(call);
    return await work(session);
  } finally {
    await session.close();
  }
}

/** Every resource that the library knows of. */
async function findNames(session: NativeSession, call: Call): Promise<string[]> {
  const { visa } = session;
  const [list, count, text] = [new Uint32Array(1), new Uint32Array(1), new Uint8Array(TEXT_SIZE)];
  const status = await session.run(need(visa, "viFindRsrc").step(session.manager, "?*", list, count, text), call);
  if (isStatus(status, "VI_ERROR_RSRC_NFOUND")) return [];
  await session.check("viFindRsrc", status, call);
  const names = count[0] === 0 ? [] : [readCString(text)];
  while (names.length < count[0]) {
    await session.must("viFindNext", need(visa, "viFindNext").step(list[0], text), call);
    names.push(readCString(text));
  }
  // After a failure, the list goes with its resource manager.
  await finishOffLoop([visa.viClose.step(list[0])]);
  return names;
}

/** The same as listings. Only VXI modules are opened, since their attributes come from the resource manager's table. */
export async function findListings(session: NativeSession, call: Call): Promise<Listing[]> {
  const listings: Listing[] = [];
  for (const name of await findNames(session, call)) {
    const isModule = /^VXI\d*::\d+::INSTR$/i.test(name);
    const attributes = isModule ? await moduleAttributes(session, name, call).catch(() => undefined) : undefined;
    listings.push({ name, description: "found by the VISA library", attributes });
  }
  return listings;
}

async function moduleAttributes(
  session: NativeSession,
  name: string,
  call: Call,
): Promise<Map<number, AttributeValue>> {
  await session.connect(name, call);
  const attributes = new Map<number, AttributeValue>();
  for (const id of MODULE_ATTRIBUTES) {
    const value = await session.get(id, call);
    if (value !== undefined) attributes.set(id, value);
  }
  return attributes;
}
