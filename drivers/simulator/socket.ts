import { IoError } from "../platform/errors/io_error.ts";
import type { Link } from "../platform/seams/link.ts";
import { HabitStream } from "./habits/connection.ts";
import type { MessageDevice } from "./message/message_device.ts";

const CHUNK = 64 * 1024;

const lost = (why: string): IoError =>
  new IoError("VI_ERROR_CONN_LOST", `${why}. The connection is gone; open the resource again`);

/** The raw socket of one simulated instrument. Returns what opens it; each client gets a connection of its own. */
export function simSocket(device: MessageDevice): () => Link {
  let connections: HabitStream[] = [];

  function isFree(): boolean {
    connections = connections.filter((each) => (each.isOpen && !each.hungUp) || each.isBusy);
    return !device.habits.oneClient || connections.length === 0;
  }

  function accept(): HabitStream {
    if (!isFree()) {
      throw new IoError(
        "VI_ERROR_RSRC_NFOUND",
        "the connection was refused; the instrument takes one client at a time",
      );
    }
    const connection = new HabitStream(device);
    connections.push(connection);
    connection.open();
    return connection;
  }

  return () => {
    let connection = accept();
    let failure: IoError | undefined;
    let isShutDown = false;
    const detach = device.changed.subscribe(() => {
      if (device.connected) return;
      failure ??= lost("the simulated instrument was unplugged");
      connection.close();
    });
    /** The instrument closes its half once it has finished what came before the end of the input. */
    const hasEnded = (): boolean => connection.hungUp || (isShutDown && !connection.isBusy);
    const check = (): void => {
      if (failure !== undefined) throw failure;
      if (hasEnded()) throw lost("the other side closed the connection");
    };

    return {
      hasEnd: false,
      reconnects: true,
      // deno-lint-ignore require-await
      async write(data, _end, call) {
        check();
        if (isShutDown || !connection.isOpen) throw lost("the connection was closed");
        call.check();
        connection.receive(data);
      },
      async read(into, call) {
        const isReady = (): boolean => connection.hasOutput || failure !== undefined || hasEnded();
        await connection.changed.until(isReady, call);
        if (!connection.hasOutput) check();
        return connection.send(into);
      },
      takeInput() {
        if (!connection.hasOutput) return undefined;
        const input = new Uint8Array(CHUNK);
        return Promise.resolve(input.subarray(0, connection.send(input).count));
      },
      async shutdown(call) {
        check();
        isShutDown = true;
        connection.endInput();
        await connection.changed.until(() => failure !== undefined || hasEnded(), call);
        if (failure !== undefined) throw failure;
      },
      async recover(call) {
        if (!isShutDown || failure !== undefined) check();
        connection.close();
        await device.changed.until(isFree, call);
        if (failure !== undefined) throw failure;
        connection = accept();
        isShutDown = false;
      },
      close() {
        failure ??= lost("the connection was closed");
        detach();
        connection.close();
        return Promise.resolve();
      },
    };
  };
}
