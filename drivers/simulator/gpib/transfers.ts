import type { BusRead } from "../../platform/seams/bus.ts";
import type { Received } from "../../platform/seams/link.ts";
import type { BusNode } from "./cable.ts";

/** A board as its cable sees it: it takes part in the handshake only while its program reads or writes. */
export class Transfers implements BusNode {
  reading: { readonly request: BusRead; readonly pieces: Uint8Array[]; room: number; end: boolean } | undefined;
  writing: { readonly data: Uint8Array; readonly end: boolean; sent: number } | undefined;

  get room(): number {
    return this.reading?.room ?? 0;
  }

  get termination(): number | undefined {
    return this.reading?.request.termination;
  }

  get hasOutput(): boolean {
    return this.writing !== undefined && this.writing.sent < this.writing.data.length;
  }

  receive(data: Uint8Array, end: boolean): void {
    const reading = this.reading!;
    reading.pieces.push(data);
    reading.end = end;
    reading.room = end || data.at(-1) === this.termination ? 0 : reading.room - data.length;
  }

  send(into: Uint8Array, termination?: number): Received {
    const writing = this.writing!;
    const fitting = writing.data.subarray(writing.sent, writing.sent + into.length);
    const stop = termination === undefined ? -1 : fitting.indexOf(termination);
    const count = stop < 0 ? fitting.length : stop + 1;
    into.set(fitting.subarray(0, count));
    writing.sent += count;
    return { count, end: writing.end && writing.sent === writing.data.length };
  }
}
