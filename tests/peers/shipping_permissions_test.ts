// Each row of the permission tables in docs/install.md is enough, and none of its flags can be left out.
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Sim } from "../../mod.ts";
import { compileLibrary } from "../support/compile_c.ts";
import { IDENTITY } from "../support/echo_instrument.ts";
import { repoPath } from "../support/paths.ts";
import { startDeno } from "../support/run.ts";
import { serveEcho } from "../support/served.ts";
import { benchDevices, prologix } from "../support/stand_ins/prologix.ts";
import { serialInstrument, socketInstrument } from "./shipping/instruments.ts";
import { folderWith, removeWorkshop } from "./shipping/workshop.ts";

const section = readFileSync(repoPath("docs/install.md"), "utf8").split("## Permissions")[1];
const rows = [...section.matchAll(/^\| (.+?) +\| (None|`--.+`) +\|$/gm)];

const adapter = (send) => prologix("prologix", benchDevices().devices, send).receive;
const [socket, lanAdapter] = [await socketInstrument(), await socketInstrument(adapter)];
const [serial, serialAdapter] = [await serialInstrument(), await serialInstrument(adapter)];
const served = await serveEcho();
const bus = promises.withLayer(Sim.layer);
const gateway = await bus.Server.start("GPIB0::22::INSTR", { vxi11: 0 });
test.after(async () => {
  for (const instrument of [socket, lanAdapter]) instrument[Symbol.dispose]();
  await Promise.all([serial, serialAdapter].map((instrument) => instrument[Symbol.asyncDispose]()));
  await Promise.all([served.close(), gateway.close().then(bus.close)]);
  removeWorkshop();
});

// The stand-ins take the usual names, so that no settings file is needed to find them.
const libraries = folderWith();
const STAND_INS = { "libusb-1.0.so.0": "libusb/libusb.c", "libgpib.so.0": "gpib.c", "libvisa.so.0": "visa/visa.c" };
for (const [name, source] of Object.entries(STAND_INS)) {
  copyFileSync(compileLibrary(repoPath("tests/support/stand_ins", source)), join(libraries, name));
}

const locks = join(folderWith(), "locks");
const LOCKING = { env: { BENCHWIRE_LOCKS: locks }, beside: ["--allow-env=BENCHWIRE_LOCKS"] };
const NET = "--allow-net=127.0.0.1";
const onBoard = (kind, resource, address) => ({
  args: ["identify", `GPIB3::${address}::INSTR`],
  files: { "benchwire.toml": `gpib.3 = { adapter = "${kind}", resource = "${resource}" }` },
});

/**
 * By the row's first cell. The script prints `gives` with the row's flags. With one less, it names that flag or prints
 * `otherwise`. `beside` are flags for the rest of the scene.
 */
const SCENES = {
  "The simulator, by `Sim.layer`": { args: ["simulate", "GPIB0::22::INSTR"], gives: "34401A" },
  "A raw socket": { args: ["identify", socket.name] },
  "VXI-11": { args: ["identify", served.names.vxi11] },
  "Service requests over VXI-11": { args: ["awaitService", served.names.vxi11], gives: "serviceRequest" },
  "HiSLIP": { args: ["identify", served.names.hislip] },
  "A serial port by its path": { args: ["identify", serial.name] },
  "Serial ports by number, on Linux": { args: ["identify", "ASRL9999::INSTR"], gives: "there is no serial port 9998" },
  "USB": { args: ["plugAndIdentify", "USB0::0x1234::0x00AB::A::INSTR", join(libraries, "libusb-1.0.so.0")] },
  "A GPIB card's 488.2 library": { args: ["identify", "GPIB0::9::INSTR"] },
  "A Prologix adapter on the LAN": onBoard("prologix", lanAdapter.name, 9),
  "A Prologix or AR488 on a serial port": onBoard("prologix", serialAdapter.name, 9),
  "A VXI-11 gateway as a GPIB board": {
    ...onBoard("gateway", `TCPIP::127.0.0.1,${gateway.ports.vxi11}::gpib0::INSTR`, 22),
    gives: "34401A",
  },
  "A vendor's VISA, and VXI": { args: ["throughVendor", "GPIB15::9::INSTR"] },
  "Taking locks": { args: ["lock", socket.name], gives: "locked", ...LOCKING },
  "`benchwire.toml`": {
    args: ["identify", "meter"],
    files: { "benchwire.toml": `aliases.meter = "${socket.name}"` },
    beside: [NET],
  },
  "The `BENCHWIRE_` variables": {
    args: ["identify", socket.name],
    env: { BENCHWIRE_SIM: "1" },
    beside: [NET],
    gives: "VI_ERROR_RSRC_NFOUND",
    otherwise: IDENTITY,
  },
  "Other processes' locks": {
    args: ["identify", socket.name],
    ...LOCKING,
    beside: [...LOCKING.beside, NET],
    whileLocked: true,
    gives: "VI_ERROR_RSRC_LOCKED",
    otherwise: IDENTITY,
  },
};

function play({ args, env, files }, flags, input) {
  const script = repoPath("tests/peers/shipping/permitted.ts");
  const options = { cwd: folderWith(files), env: { LD_LIBRARY_PATH: libraries, ...env }, input };
  return startDeno(["--no-prompt", ...flags, script, ...args], options);
}

test("every row has a scene, and every scene a row", () => {
  assert.equal(rows.map(([, title]) => title), Object.keys(SCENES));
});

for (const [, title, cell] of rows) {
  test(`${title} needs ${cell}`, async () => {
    const scene = SCENES[title];
    const flags = (cell.match(/--[^ `]+/g) ?? [])
      .map((flag) => flag.replace(/HOST|OWN_ADDRESS/g, "127.0.0.1").replace("LOCKS", locks));
    const outputWith = async (granted) => {
      const { code, stdout, stderr } = await play(scene, [...scene.beside ?? [], ...granted]).finished;
      assert.is(code, 0, stderr);
      return stdout;
    };
    const holder = scene.whileLocked && play({ ...scene, args: ["holdLock", socket.name] }, ["-A"], null);
    try {
      if (holder) await holder.printed(/holding/);
      const [full, ...short] = await Promise.all(
        [flags, ...flags.map((_, index) => flags.toSpliced(index, 1))].map(outputWith),
      );
      assert.match(full, scene.gives ?? IDENTITY, full);
      flags.map((flag) => flag.split("=")[0]).forEach((flag, index) => {
        assert.match(short[index], scene.otherwise ?? flag, short[index]);
      });
    } finally {
      if (holder) await (holder.child.stdin.end(), holder.finished);
    }
  });
}

test.run();
