import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import { HEADER_SIZE, parseReplyHeader } from "./messages.ts";

/** Some instruments send full-speed packets on a high-speed link, so one of this size does not end a transfer. */
const FULL_SPEED_PACKET = 64;
const USUAL_PADDING = 3;

const oversized = (detail: string): IoError => new IoError("VI_ERROR_OUTP_PROT_VIOL", `oversized transfer: ${detail}`);
const short = (detail: string): IoError => new IoError("VI_ERROR_RAW_RD_PROT_VIOL", `short transfer: ${detail}`);

/** Puts one Bulk-IN transfer together from the pieces in which it arrives, and checks it against its request. */
export class Reply {
  /** In "surplus" all the data is here, and what follows it may be padding or may be more than was announced. */
  state: "header" | "data" | "surplus" | "complete" = "header";
  data: Uint8Array = new Uint8Array(0);
  end = false;
  /** The last packet was full, so an empty one or one of padding may follow. Not every instrument sends it. */
  tailPossible: boolean;
  readonly #tag: number;
  readonly #most: number;
  readonly #packetSize: number;
  #received = 0;

  /** `tailPossible` is that of the transfer before. */
  constructor(tag: number, most: number, packetSize: number, tailPossible: boolean) {
    this.#tag = tag;
    this.#most = most;
    this.#packetSize = packetSize;
    this.tailPossible = tailPossible;
  }

  /** How much to read next: whole packets, and none that may never come, since the read would wait for it. */
  get wanted(): number {
    return Math.max(1, Math.ceil((this.data.length - this.#received) / this.#packetSize)) * this.#packetSize;
  }

  /** Takes the result of reading `wanted` bytes. */
  take(piece: Uint8Array): void {
    const endedByEmptyPacket = piece.length < this.wanted && piece.length % this.#packetSize === 0;
    const last = endedByEmptyPacket || piece.length % Math.min(this.#packetSize, FULL_SPEED_PACKET) !== 0;
    if (this.state === "header") {
      if (!this.#takeHeader(piece)) return;
      piece = piece.subarray(HEADER_SIZE);
    }
    const size = this.data.length;
    const missing = Math.max(0, size - this.#received);
    if (missing > 0) this.data.set(piece.subarray(0, missing), this.#received);
    this.#received += piece.length;
    this.tailPossible = !last;
    if (this.#received < size) {
      if (last) throw short(`the instrument announced ${size} bytes and sent ${this.#received}`);
      this.state = "data";
    } else if (this.#received - size >= this.#packetSize) {
      throw oversized(`the instrument announced ${size} bytes and sent at least ${this.#received}`);
    } else {
      const doubtful = !last && piece.subarray(missing + USUAL_PADDING).some((byte) => byte !== 0);
      this.state = doubtful ? "surplus" : "complete";
    }
  }

  /** False if the packet is only the tail of the transfer before. */
  #takeHeader(packet: Uint8Array): boolean {
    const header = parseReplyHeader(packet);
    if (header === undefined) {
      const isTail = packet.length === 0 || (this.tailPossible && packet.length < this.#packetSize);
      if (isTail) return this.tailPossible = false;
      if (packet.length < HEADER_SIZE) throw short(`${packet.length} bytes came, and a header has ${HEADER_SIZE}`);
      const detail = `the instrument sent ${quoted(packet, HEADER_SIZE)} where a USBTMC header belongs`;
      throw new IoError("VI_ERROR_INP_PROT_VIOL", detail);
    }
    if (header.tag !== this.#tag) {
      const detail = `wrong tag: the reply is to request ${header.tag}, not ${this.#tag}, and was dropped`;
      throw new IoError("VI_ERROR_INP_PROT_VIOL", detail);
    }
    if (header.size > this.#most) {
      throw oversized(`the instrument announced ${header.size} bytes when asked for at most ${this.#most}`);
    }
    this.data = new Uint8Array(header.size);
    this.end = header.end;
    return true;
  }
}
