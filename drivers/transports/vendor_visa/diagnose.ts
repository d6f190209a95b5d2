import { isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Finding } from "../../platform/seams/finding.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { attributeRoom, attributeValue } from "./attribute_value.ts";
import { withManager } from "./find.ts";
import { loadVisa, SIGNATURES, type Visa, type VisaLibrary } from "./library.ts";
import type { NativeSession } from "./native_session.ts";

const subject = "Vendor VISA";

/** Which VISA library would be used, and whether it starts. No instrument is opened. */
export async function diagnoseVendorVisa(call: Call): Promise<Finding[]> {
  let library: VisaLibrary;
  try {
    library = await loadVisa();
  } catch (thrown) {
    const advice = isIoError(thrown, "VI_ERROR_LIBRARY_NFOUND")
      ? "Only VXI needs one, and GPIB or USB hardware that is bound to a vendor's driver."
      : undefined;
    return [{ subject, ok: false, detail: toIoError(thrown).detail, advice }];
  }
  return [await startUp(library, call)];
}

async function startUp({ path, functions }: VisaLibrary, call: Call): Promise<Finding> {
  try {
    const maker = await withManager(functions, call, (session) => makerOf(session, call));
    const missing = Object.keys(SIGNATURES).filter((name) => functions[name as keyof Visa] === undefined);
    return {
      subject,
      ok: true,
      detail: `${path}${maker}${missing.length > 0 ? `; it lacks ${missing.join(", ")}` : ""}`,
    };
  } catch (thrown) {
    const detail = `${path} loads, but ${toIoError(thrown).detail}`;
    return { subject, ok: false, detail, advice: "Check that the vendor's services run, or install it again." };
  }
}

async function makerOf(session: NativeSession, call: Call): Promise<string> {
  const get = async (id: number): Promise<number | string | undefined> => {
    const room = attributeRoom(id);
    const step = session.visa.viGetAttribute?.step(session.manager, id, room);
    return step && await session.run(step, call) >= 0 ? attributeValue(id, room) : undefined;
  };
  const [name, packed] = [await get(ATTRIBUTE.RSRC_MANF_NAME), Number(await get(ATTRIBUTE.RSRC_IMPL_VERSION) ?? 0)];
  return name === undefined ? "" : ` (${name} ${packed >>> 20}.${packed >>> 8 & 0xfff}.${packed & 0xff})`;
}
