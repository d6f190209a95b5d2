import { Signal } from "../../platform/seams/signal.ts";
import type { SimDevice } from "../device.ts";
import { identityRegisters, type Module, NO_MANUFACTURER, REGISTER, type SendSignal, STATUS } from "./module.ts";
import { COMMAND, END_BIT, PROTOCOL_ERROR, REQUEST, RESPONSE } from "./word_serial_codes.ts";

const MODEL = 0x0100;
/** A servant that can interrupt, and no more. */
const PROTOCOLS = 0xffff;

/** Puts an instrument behind the registers of a word-serial servant. */
export function messageModule(device: SimDevice, description: string, signal: SendSignal): Module {
  const changed = new Signal();
  const byte = new Uint8Array(1);
  let answer: number | undefined;
  let error: number = PROTOCOL_ERROR.none;
  let inReset = false;
  let requesting = device.requestsService;

  device.changed.subscribe(() => {
    if (requesting !== device.requestsService) {
      requesting = device.requestsService;
      if (device.connected) signal(requesting ? REQUEST.true : REQUEST.false);
    }
    changed.notify();
  });

  /** The first error is the one that is kept. */
  const report = (code: number): void => {
    if (error === PROTOCOL_ERROR.none) error = code;
    answer = undefined;
  };
  const reply = (make: () => number): void => {
    if (answer === undefined) answer = make();
    else report(PROTOCOL_ERROR.multipleQuery);
  };
  const clear = (): void => {
    [answer, error] = [undefined, PROTOCOL_ERROR.none];
    device.clear();
  };

  function obey(word: number): void {
    if (inReset) return report(PROTOCOL_ERROR.writeReadyViolation);
    if ((word & ~(END_BIT | 0xff)) === COMMAND.byteAvailable) {
      return device.receive(Uint8Array.of(word), (word & END_BIT) !== 0);
    }
    switch (word) {
      case COMMAND.byteRequest:
        if (!device.hasOutput) return report(PROTOCOL_ERROR.dataOutViolation);
        return reply(() => (device.send(byte).end ? 0xfe00 | END_BIT : 0xfe00) | byte[0]);
      case COMMAND.readStatusByte:
        return reply(() => 0xff00 | device.serialPoll());
      case COMMAND.readProtocolError:
        [answer, error] = [error, PROTOCOL_ERROR.none];
        return;
      case COMMAND.trigger:
        return device.trigger();
      case COMMAND.clear:
        return clear();
      default:
        return report(PROTOCOL_ERROR.unsupportedCommand);
    }
  }

  function takeAnswer(): number {
    const word = answer ?? 0xffff;
    if (answer === undefined) report(PROTOCOL_ERROR.readReadyViolation);
    answer = undefined;
    changed.notify();
    return word;
  }

  const response = (): number =>
    (inReset ? 0 : RESPONSE.writeReady | RESPONSE.dataInReady) |
    (device.hasOutput ? RESPONSE.dataOutReady : 0) |
    (answer === undefined ? 0 : RESPONSE.readReady) |
    (error === PROTOCOL_ERROR.none ? RESPONSE.noError : 0);

  return {
    description,
    servant: { device, changed },
    registers: {
      ...identityRegisters("message", NO_MANUFACTURER, MODEL),
      [REGISTER.status]: {
        read: () => inReset ? 0 : STATUS.ready,
        write(value) {
          inReset = (value & STATUS.reset) !== 0;
          if (inReset) clear();
          changed.notify();
        },
      },
      [REGISTER.protocol]: { read: () => PROTOCOLS },
      [REGISTER.response]: { read: response },
      [REGISTER.dataLow]: {
        wordsOnly: true,
        read: takeAnswer,
        write: (word) => {
          obey(word);
          changed.notify();
        },
      },
    },
  };
}
