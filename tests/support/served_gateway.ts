import { CurrentBackend } from "../../drivers/api/backend/current.ts";
import { Layer } from "../../drivers/platform/deps/effect.ts";
import { openDeviceLink } from "../../drivers/transports/bus/device_link.ts";
import { parseName } from "../../drivers/transports/names.ts";
import { openGateway } from "../../drivers/transports/vxi11/mod.ts";
import { promises } from "../../mod.ts";

/** The promise API of a computer whose GPIB board 0 is the gateway on that loopback port. */
export function throughGateway(port) {
  let opening;
  const bus = (_board, call) => opening ??= openGateway(parseName(`TCPIP::127.0.0.1,${port}::gpib0::INSTR`), call);
  const backend = {
    shared: false,
    aliases: () => Promise.resolve(new Map()),
    open: async (name, _options, call) => openDeviceLink(await bus(name.board, call), name, call),
    bus,
  };
  const layer = Layer.succeed(CurrentBackend, backend);
  return { layer, api: promises.withLayer(layer), close: async () => await (await opening)?.close() };
}
