export * from "../bus/poll_status.ts";
