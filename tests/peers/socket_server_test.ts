import { test } from "uvu";
import * as assert from "uvu/assert";
import { python } from "../support/python.ts";
import { run } from "../support/run.ts";
import { serveSim } from "../support/served.ts";

const [GENERATOR, METER] = ["GPIB0::10::INSTR", "GPIB0::22::INSTR"];

async function withBench(body) {
  const served = await serveSim([GENERATOR, METER]);
  await body(served).finally(served.close);
}

const assertNear = (reading, volts) =>
  assert.ok(Math.abs(Number(reading) - volts) < 0.01, `${reading} is not ${volts} V`);

const PYVISA = `
import sys, threading, pyvisa
manager = pyvisa.ResourceManager("@py")
connect = lambda name: manager.open_resource(name, read_termination="\\n", timeout=20000)
generator, meter, other = connect(sys.argv[1]), connect(sys.argv[2]), connect(sys.argv[2])
generator.query("APPL:DC DEF,DEF,1.5;*OPC?")
identities = set()
rival = threading.Thread(target=lambda: identities.update(other.query("*IDN?") for _ in range(50)))
rival.start()
readings = [meter.query_ascii_values("MEAS:VOLT:DC?")[0] for _ in range(50)]
rival.join()
print(min(readings), max(readings), *identities, meter.query("SYST:ERR?"), sep="\\n")
`;

test("two PyVISA-py clients share the served meter", () =>
  withBench(async ({ names }) => {
    const [lowest, highest, ...rest] = (await python(PYVISA, [names[GENERATOR], names[METER]])).trimEnd().split("\n");
    assertNear(lowest, 1.5);
    assertNear(highest, 1.5);
    assert.equal(rest, ["HEWLETT-PACKARD,34401A,0,11-5-2", '+0,"No error"']);
  }));

test("lxi scpi --raw sets the generator and reads the meter", () =>
  withBench(async ({ ports }) => {
    const scpi = async (resource, command) => {
      const where = ["--address", "127.0.0.1", "--port", `${ports[resource]}`];
      const { code, stdout, stderr } = await run("lxi", ["scpi", "--raw", ...where, "--timeout", "20", command]);
      assert.is(code, 0, stderr);
      return stdout;
    };
    // lxi hangs up as soon as it has sent a command.
    await scpi(GENERATOR, "APPL:DC DEF,DEF,2.5");
    assert.is(await scpi(GENERATOR, "OUTP?"), "1\n");
    assert.match(await scpi(METER, "*IDN?"), "34401A");
    assertNear(await scpi(METER, "MEAS:VOLT:DC?"), 2.5);
  }));

test.run();
