export * from "../bus/device_link.ts";
