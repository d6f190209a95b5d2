export * from "../bus/controller.ts";
export * from "../bus/joined.ts";
