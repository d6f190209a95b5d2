// A user's Deno script, which the permission tests run with few flags: permitted.ts ACTION ARGUMENT...
import { isIoError, promises, Sim } from "../../../mod.ts";

const open = (name, options = {}) => promises.open(name, { timeout: 30_000, ...options });

async function identify(name, options) {
  await using session = await open(name, options);
  return await session.query("*IDN?");
}

const ACTIONS = {
  identify,
  throughVendor: (name) => identify(name, { vendorVisa: true }),
  async simulate(name) {
    await using bench = promises.withLayer(Sim.layer);
    return await (await bench.open(name)).query("*IDN?");
  },
  async plugAndIdentify(name, library) {
    if (Deno.permissions.querySync({ name: "ffi" }).state === "granted") {
      const { symbols } = Deno.dlopen(library, { stand_in_plug: { parameters: ["buffer", "i32"], result: "i32" } });
      symbols.stand_in_plug(new Uint8Array([0x41, 0]), 2);
    }
    return await identify(name);
  },
  async awaitService(name) {
    await using session = await open(name);
    await session.enableEvent("serviceRequest");
    await session.write("*CLS;*ESE 1;*SRE 32;*OPC");
    return (await session.waitOnEvent("serviceRequest")).type;
  },
  async lock(name) {
    await using session = await open(name);
    await session.lock();
    await session.unlock();
    return "locked";
  },
  async holdLock(name) {
    await using session = await open(name);
    await session.lock();
    console.log("holding");
    await new Response(Deno.stdin.readable).text();
    return "released";
  },
};

const [action, ...rest] = Deno.args;
console.log(
  await ACTIONS[action](...rest).catch((error) =>
    isIoError(error) ? `${error.symbol} ${error.message}` : Promise.reject(error)
  ),
);
