/**
 * Drivers through a time-out, an abort, their stops and closing. It made stops_version_1.jsonl on the simulated bench, and
 * so must not change. `stall` makes an instrument slow to answer a query. It gives how each step ended.
 */
export async function stopsProgram({ Instruments }, stall) {
  const outcomes = [];
  const note = (pending) =>
    pending.then((value) => outcomes.push(value ?? "done"), ({ symbol }) => outcomes.push(symbol));
  const sweep = { source: "voltage", compliance: 0.01, start: 0, stop: 1, points: 3 };

  const source = await Instruments.keithley2400.open("GPIB0::24::INSTR");
  stall("GPIB0::24::INSTR", ":READ?");
  await note(source.sweep({ ...sweep, timeout: 1500 }));
  stall("GPIB0::24::INSTR", ":READ?");
  await note(source.sweep({ ...sweep, signal: AbortSignal.timeout(1500) }));
  await note(source.output.get());
  await note(source.close());

  const meter = await Instruments.hp34401a.open("GPIB0::22::INSTR", { timeout: 300 });
  await note(meter.triggerSource.set("bus"));
  await note(meter.initiate());
  await note(meter.fetch({ timeout: 300 }));
  await note(meter.abort());
  await note(meter.triggerSource.get());
  await note(meter.close());

  for (const checkErrors of [true, false]) {
    const supply = await Instruments.rigolDp832.open("GPIB0::5::INSTR", { checkErrors, timeout: 300 });
    await note(supply.allOff());
    stall("GPIB0::5::INSTR", "MEAS");
    await note(supply.read({ channel: 1 }));
    await note(supply.allOff());
    await note(supply.session.write("*OPC?").then(() => {}));
    await note(supply.close());
  }
  return outcomes;
}
