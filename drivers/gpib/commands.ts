export * from "../bus/commands.ts";
