import { runtime } from "./environment.ts";
import { denoTcp } from "./tcp_deno.ts";
import { nodeTcp } from "./tcp_node.ts";
import type { Tcp } from "./tcp_types.ts";

/** TCP by the fastest route that this runtime has. */
export const tcp: Tcp = runtime === "deno" ? denoTcp : nodeTcp;
