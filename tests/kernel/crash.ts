import { promises } from "../../mod.ts";
import { PATIENT } from "./gadget.ts";

/** Lets a read time out, and leaves the error uncaught and the session open. */
export async function crash(name) {
  const session = await promises.open(name, PATIENT);
  await session.query("*IDN?");
  await session.write("MUTE? CRASH");
  await session.read({ timeout: 2000 });
}
