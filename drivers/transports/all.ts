// Every transport. A new one needs its folder and a line here.
export { gpib } from "./gpib/description.ts";
export { gpibInterface, prologixSerial, prologixTcp } from "./gpib_board/description.ts";
export { hislip } from "./hislip/description.ts";
export { serial } from "./serial/description.ts";
export { socket } from "./socket/description.ts";
export { udp } from "./udp/description.ts";
export { usb, usbRaw } from "./usb/description.ts";
export { vicp } from "./vicp/description.ts";
export { gpibVxi, vxi } from "./vxi/description.ts";
export { vxi11 } from "./vxi11/description.ts";
