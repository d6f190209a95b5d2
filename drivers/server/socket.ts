import { IoError, toIoError } from "../platform/errors/io_error.ts";
import type { TcpConnection } from "../platform/runtime/tcp_types.ts";
import { Call } from "../platform/seams/call.ts";
import { BrowserGuard } from "./browser_guard.ts";
import type { Client } from "./client.ts";
import { OPENING_MS, UNANSWERED_HOLD_MS } from "./options.ts";
import type { Server } from "./server.ts";

const INPUT_SIZE = 64 * 1024;
const OUTPUT_SIZE = 256 * 1024;
const TEXT_PAUSE_MS = 250;

/** Serves one device as a raw socket: lines in, replies out. Gives the port. */
export function serveSocket(server: Server, port: number, device: string): Promise<number> {
  return server.listen(
    port,
    (connection) => Call.run(Infinity, (call) => serveConnection(server, device, connection, call)),
  );
}

async function serveConnection(server: Server, device: string, connection: TcpConnection, call: Call): Promise<void> {
  const client = await Call.run(
    OPENING_MS,
    (opening) => server.connect(device, "pipelines", connection, opening, false),
  );
  const forget = server.onClose(() => call.abort());
  const replying = sendReplies(connection, client, call).catch((error) => {
    call.abort(toIoError(error));
    connection.close();
  });
  try {
    await takeCommands(connection, client, call);
    // The client may have closed only its sending side, as netcat does.
    await client.finish(call);
    await Call.run(server.limits.replyTimeout + UNANSWERED_HOLD_MS, (last) => last.race(replying), call);
  } catch (error) {
    throw call.reason ?? error;
  } finally {
    forget();
    call.abort();
    client.close();
  }
}

async function takeCommands(connection: TcpConnection, client: Client, call: Call): Promise<void> {
  const guard = new BrowserGuard();
  let [filled, spare] = [new Uint8Array(INPUT_SIZE), new Uint8Array(INPUT_SIZE)];
  // Reading one step ahead shows that a client has hung up while its command waits.
  const read = (into: Uint8Array): Promise<number> =>
    connection.read(into).catch(() => 0).then((count) => {
      if (count === 0) client.leave();
      return count;
    });
  for (let count = await read(filled); count > 0; [filled, spare] = [spare, filled]) {
    const data = filled.subarray(0, count);
    if (guard.objects(data)) {
      throw new IoError("VI_ERROR_INV_PROT", "it opened as a web browser does, with HTTP or TLS");
    }
    const next = read(spare);
    await client.writeLines(data, call);
    // Text such as "SN #4123456" begins as a block does, and then nothing follows its line.
    if (client.mayHoldText && !await Call.run(TEXT_PAUSE_MS, (pause) => pause.race(next), call).catch(() => 0)) {
      await client.writeText(call);
    }
    count = await next;
  }
}

async function sendReplies(connection: TcpConnection, client: Client, call: Call): Promise<void> {
  while (true) {
    const { data } = await client.read(OUTPUT_SIZE, call);
    try {
      for (let sent = 0; sent < data.length;) sent += await connection.write(data.subarray(sent));
    } catch {
      // A client that hangs up without reading still has its commands carried out.
      return client.stopListening();
    }
  }
}
