import type { Call } from "../../../platform/seams/call.ts";
import type { CommandStream } from "./command_stream.ts";
import { unexpectedAnswer } from "./errors.ts";
import type { Model, MODELS } from "./models.ts";

/** The adapter adds this byte after one that came with EOI. It is no character of Latin-1, but binary data can have it. */
export const EOT = "\x9d";
const SETUP = `++auto 0\n++eos 3\n++eot_enable 1\n++eot_char ${EOT.charCodeAt(0)}\n`;

const ASKING_INTERVAL_MS = 500;

/**
 * Asks without changing a setting, since what keeps a Prologix from writing to its EEPROM makes an AR488 do so. An AR488
 * can be given a Prologix's version text, but not for `++ver real`.
 */
export async function identify(stream: CommandStream, call: Call): Promise<keyof typeof MODELS> {
  while (true) {
    await stream.send("\n++ver real\n++ver\n", call);
    do {
      const [name] = /AR488|Prologix/i.exec(stream.input) ?? [];
      if (name !== undefined) return name.toLowerCase() as keyof typeof MODELS;
    } while (await stream.receive(ASKING_INTERVAL_MS, call));
  }
}

/** Undoes whatever another program has set. Each step fits the 63 bytes that an Arduino can hold while it is busy. */
export async function setUp(stream: CommandStream, model: Model, call: Call): Promise<void> {
  await stream.greet(model.preamble, call);
  // Even on a controller, an AR488's ++mode 1 releases REN and pulses IFC.
  if (!(await stream.finish("++mode\n", call)).endsWith("1\r\n")) await stream.finish("++mode 1\n", call);
  const complaint = await stream.finish(SETUP, call);
  if (complaint !== "") throw unexpectedAnswer("its set-up", complaint);
  for (const commands of model.ownSetup) await stream.finish(commands, call);
}
