import { execFileSync } from "node:child_process";
import { readlinkSync } from "node:fs";
import process from "node:process";
import { start } from "./run.ts";

const OUTER = "BENCHWIRE_OUTER_NETWORK";
const ownNetwork = () => readlinkSync("/proc/self/ns/net");

export const system = (command, ...args) =>
  execFileSync(command, args, {
    encoding: "utf8",
    env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` },
  });

/**
 * Runs the current suite again in namespaces of its own: a network with nothing but loopback, an empty /run, and
 * processes that all end with it. Outside, it exits as that run does; inside, it returns. It needs root, or sudo.
 */
export async function enterNamespaces() {
  if ((process.env[OUTER] ?? ownNetwork()) !== ownNetwork()) {
    system("mount", "-t", "tmpfs", "none", "/run");
    system("ip", "link", "set", "lo", "up");
    return;
  }
  const again = [process.execPath, "run", "--quiet", "-A", process.argv[1]];
  const unshare = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child", ...again];
  // rpcbind changes its user, which it cannot do in a user namespace.
  const [command, ...args] = process.getuid() === 0
    ? unshare
    : ["sudo", "-n", "-E", `HOME=${process.env.HOME}`, ...unshare];
  const { code, stdout, stderr } = await start(command, args, { env: { [OUTER]: ownNetwork() }, timeout: 200_000 })
    .finished;
  console.log(stdout + stderr);
  process.exit(code ?? 1);
}

/** Another computer, on a cable of its own: we are `${network}.1` on `name`, and it is `${network}.2`. */
export function addComputer(name, network) {
  system("ip", "netns", "add", name);
  system("ip", "link", "add", name, "type", "veth", "peer", "name", "eth0", "netns", name);
  for (const [where, device, host] of [[[], name, 1], [["-n", name], "eth0", 2]]) {
    system("ip", ...where, "address", "add", `${network}.${host}/24`, "broadcast", "+", "dev", device);
    system("ip", ...where, "link", "set", device, "up");
  }
  system("ip", "-n", name, "link", "set", "lo", "up");
  return { start: (command, args, options) => start("ip", ["netns", "exec", name, command, ...args], options) };
}
