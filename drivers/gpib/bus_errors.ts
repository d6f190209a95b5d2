export * from "../bus/bus_errors.ts";
