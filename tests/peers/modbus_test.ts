import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { failure } from "../support/expect.ts";
import { openPty } from "../support/pty.ts";
import { PYTHON } from "../support/python.ts";
import { start } from "../support/run.ts";

// Its input registers hold what pymodbus's own encoder makes of these values, in both word orders.
const SERVER = `
import asyncio, sys
from pymodbus.datastore import ModbusSequentialDataBlock as Block, ModbusServerContext, ModbusSlaveContext
from pymodbus.payload import BinaryPayloadBuilder
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

inputs = []
for order in "><":
    values = BinaryPayloadBuilder(byteorder=">", wordorder=order)
    values.add_16bit_int(-2)
    values.add_32bit_int(-123456789)
    values.add_32bit_uint(4000000001)
    values.add_32bit_float(85.5)
    values.add_64bit_float(-0.1)
    values.add_64bit_int(-2**62 - 3)
    values.add_64bit_uint(2**63 + 5)
    inputs += values.to_registers()
units = {unit: ModbusSlaveContext(zero_mode=True, ir=Block(0, inputs), hr=Block(0, [0] * 200),
    co=Block(0, [False] * 20), di=Block(0, [bit % 3 == 0 for bit in range(20)])) for unit in (1, 2)}
context = ModbusServerContext(units, single=False)

async def main(framing, port=None):
    if port:
        await ModbusSerialServer(context, ModbusRtuFramer, port=port, baudrate=19200, broadcast_enable=True).start()
        print("ready", "", flush=True)
    else:
        framer = ModbusRtuFramer if framing == "rtu" else ModbusSocketFramer
        server = ModbusTcpServer(context, framer, address=("127.0.0.1", 0))
        serving = asyncio.create_task(server.serve_forever())
        await server.serving
        print("ready", server.server.sockets[0].getsockname()[1], flush=True)
    await asyncio.Event().wait()

asyncio.run(main(*sys.argv[1:]))`;

const VALUES = [
  ["int16", 0, -2],
  ["int32", 1, -123456789],
  ["uint32", 3, 4000000001],
  ["float32", 5, 85.5],
  ["float64", 7, -0.1],
  ["int64", 11, -(2n ** 62n) - 3n],
  ["uint64", 15, 2n ** 63n + 5n],
];

async function exercise(client) {
  for (const [wordOrder, base] of [["highFirst", 0], ["lowFirst", 19]]) {
    for (const [type, offset, value] of VALUES) {
      const options = { type, wordOrder, table: "input" };
      const read = typeof value === "bigint" ? client.readBigInts : client.readMany;
      assert.is((await read(base + offset, 1, options))[0], value);
      await client.write(base + offset, value, { type, wordOrder });
    }
  }
  assert.equal(await client.readMany(0, 38), await client.readMany(0, 38, { table: "input" }));
  assert.equal(await client.unit(2).readMany(0, 2), [0, 0]);
  const bits = await client.readDiscreteInputs(0, 11);
  assert.equal(bits, Array.from({ length: 11 }, (_, bit) => bit % 3 === 0));
  await client.writeCoils(1, bits);
  await client.writeCoils(0, true);
  assert.equal(await client.readCoils(0, 12), [true, ...bits]);
  await failure(client.read(200), "VI_ERROR_INV_OFFSET", /Illegal Data Address/);
}

async function withServer(args, open, more = () => {}) {
  const server = start(PYTHON, ["-c", SERVER, ...args]);
  try {
    const [, port] = await server.printed(/^ready (\d*)\n/);
    const client = await open(port);
    await exercise(client).then(() => more(client)).finally(client.close);
  } finally {
    server.child.kill();
    await server.finished;
  }
}

for (const framing of ["tcp", "rtu"]) {
  test(`pymodbus is read and written with ${framing} frames on a socket`, () =>
    withServer(
      [framing],
      (port) => promises.Modbus.open(`TCPIP::127.0.0.1::${port}::SOCKET`, { framing, timeout: 20_000 }),
    ));
}

test("pymodbus is read and written on a serial line, takes a broadcast, and answers the status request", async () => {
  const [ours, theirs] = [await openPty(), await openPty()];
  let lose;
  ours.onData(theirs.write);
  theirs.onData((data) => lose ? lose() : ours.write(data));
  const notices = [];
  const options = { baudRate: 19200, timeout: 20_000, turnaround: 1000, onNotice: ({ kind }) => notices.push(kind) };
  try {
    await withServer(
      ["rtu", theirs.path],
      () => promises.Modbus.open(`ASRL${ours.path}::INSTR`, options),
      async (client) => {
        await client.unit(0).write(50, 0x1113);
        assert.equal([await client.read(50), await client.unit(2).read(50)], [0x1113, 0x1113]);
        const controller = new AbortController();
        lose = () => controller.abort();
        await failure(client.read(0, { signal: controller.signal }), "VI_ERROR_ABORT");
        lose = undefined;
        assert.is(await client.read(50), 0x1113);
        assert.equal(notices, ["marker"]);
      },
    );
  } finally {
    await Promise.all([ours.hangUp(), theirs.hangUp()]);
  }
});

test.run();
