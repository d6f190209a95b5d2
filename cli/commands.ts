import type { Command } from "./command.ts";

interface Entry {
  readonly summary: string;
  /** A command's code is loaded only when it runs, to keep start-up short. */
  load(): Promise<Command>;
}

export const COMMANDS: Readonly<Record<string, Entry>> = {
  query: {
    summary: "Send a command and print the reply",
    load: async () => (await import("./commands/talk.ts")).query,
  },
  write: { summary: "Send a command", load: async () => (await import("./commands/talk.ts")).write },
  read: { summary: "Print the next reply", load: async () => (await import("./commands/talk.ts")).read },
  list: {
    summary: "Show the instruments that can be found",
    load: async () => (await import("./commands/list.ts")).list,
  },
  explain: {
    summary: "Say what an error code means",
    load: async () => (await import("./commands/explain.ts")).explain,
  },
  shell: { summary: "Talk to instruments line by line", load: async () => (await import("./commands/shell.ts")).shell },
  log: {
    summary: "Log readings to a CSV file on a schedule",
    load: async () => (await import("./commands/log.ts")).log,
  },
  panel: { summary: "Open front panels in a web page", load: async () => (await import("./commands/panel.ts")).panel },
  serve: {
    summary: "Share an instrument over the network",
    load: async () => (await import("./commands/serve.ts")).serve,
  },
  doctor: {
    summary: "Check libraries, ports and permissions",
    load: async () => (await import("./commands/doctor.ts")).doctor,
  },
  demo: {
    summary: "Measure a filter on the simulated bench",
    load: async () => (await import("./commands/demo.ts")).demo,
  },
  "new-driver": {
    summary: "Start a driver and its test",
    load: async () => (await import("./commands/new_driver.ts")).newDriver,
  },
};
