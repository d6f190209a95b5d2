import { BOOLEAN, range, reported } from "./attribute.ts";

const LINE = range(-1, 1);
const lineHelp = (line: string): string => `${line}: 1 asserted; 0 not; -1 if the adapter cannot see it.`;

/** GPIB devices and boards. */
export const GPIB_ATTRIBUTES = {
  gpibReaddressEnable: {
    visa: [0x3fff001b, "VI_ATTR_GPIB_READDR_EN"],
    domain: BOOLEAN,
    initial: true,
    keeper: "link",
    group: "gpibDevice",
    help: "Address the device before each transfer, even if it is still addressed for it.",
  },
  gpibUnaddressEnable: {
    visa: [0x3fff0184, "VI_ATTR_GPIB_UNADDR_EN"],
    domain: BOOLEAN,
    initial: false,
    keeper: "link",
    group: "gpibDevice",
    help: "Send UNT and UNL after each read and write.",
  },
  gpibRenState: reported(0x3fff0181, "VI_ATTR_GPIB_REN_STATE", LINE, lineHelp("REN"), "gpibRen"),
  gpibAtnState: reported(0x3fff0057, "VI_ATTR_GPIB_ATN_STATE", LINE, lineHelp("ATN"), "gpibBoard"),
  gpibNdacState: reported(0x3fff0062, "VI_ATTR_GPIB_NDAC_STATE", LINE, lineHelp("NDAC"), "gpibBoard"),
  gpibSrqState: reported(0x3fff0067, "VI_ATTR_GPIB_SRQ_STATE", LINE, lineHelp("SRQ"), "gpibBoard"),
  gpibAddressState: reported(
    0x3fff005c,
    "VI_ATTR_GPIB_ADDR_STATE",
    range(0, 2),
    "The board is 0 unaddressed; 1 the talker; 2 a listener.",
    "gpibBoard",
  ),
  gpibControllerInCharge: reported(
    0x3fff005e,
    "VI_ATTR_GPIB_CIC_STATE",
    BOOLEAN,
    "Whether the board is the controller in charge.",
    "gpibBoard",
  ),
  gpibSystemController: {
    visa: [0x3fff0068, "VI_ATTR_GPIB_SYS_CNTRL_STATE"],
    domain: BOOLEAN,
    keeper: "link",
    global: true,
    group: "gpibBoard",
    help: "Whether the board is the system controller, which drives IFC and REN.",
  },
} as const;
