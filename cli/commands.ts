import type { Command } from "./command.ts";

interface Entry {
  readonly summary: string;
  /** A command's code is loaded only when it runs, to keep start-up short. */
  load(): Promise<Command>;
}

const entry = (summary: string, load: Entry["load"]): Entry => ({ summary, load });

export const COMMANDS: Readonly<Record<string, Entry>> = {
  query: entry("Send a command and print the reply", async () => (await import("./commands/talk.ts")).query),
  write: entry("Send a command", async () => (await import("./commands/talk.ts")).write),
  read: entry("Print the next reply", async () => (await import("./commands/talk.ts")).read),
  list: entry("Show the instruments that can be found", async () => (await import("./commands/list.ts")).list),
  explain: entry("Say what an error code means", async () => (await import("./commands/explain.ts")).explain),
  shell: entry("Talk to instruments line by line", async () => (await import("./commands/shell.ts")).shell),
  log: entry("Log readings to a CSV file on a schedule", async () => (await import("./commands/log.ts")).log),
  panel: entry("Open front panels in a web page", async () => (await import("./commands/panel.ts")).panel),
  serve: entry("Share an instrument over the network", async () => (await import("./commands/serve.ts")).serve),
  doctor: entry("Check libraries, ports and permissions", async () => (await import("./commands/doctor.ts")).doctor),
  demo: entry("Measure a filter on the simulated bench", async () => (await import("./commands/demo.ts")).demo),
  "new-driver": entry("Start a driver and its test", async () => (await import("./commands/new_driver.ts")).newDriver),
};
