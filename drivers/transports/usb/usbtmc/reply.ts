import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Quirks } from "../quirks.ts";
import { HEADER_SIZE, parseReplyHeader, type ReplyHeader } from "./messages.ts";
import { bareLength, blockLength, isAlignment, LF, looksLikeData } from "./surplus.ts";

/** What a reply must fit. */
export interface Expectation {
  readonly tag: number;
  readonly most: number;
  readonly packetSize: number;
  readonly quirks: Quirks;
  /** The transfer before, if it ended with a full packet. Not every instrument sends a short one after that. */
  readonly unended: Reply | undefined;
}

/** Some instruments send full-speed packets on a high-speed link, so one of this size does not end a transfer. */
const FULL_SPEED_PACKET = 64;
const LARGEST_READ = 1024 * 1024;
/** Where each read brings one packet, a large buffer is only a cost. */
const SMALL_READ = 4096;
/** How long the packet that ends a transfer is waited for, after a line feed and after any other byte. */
const WHOLE_LINE_MS = 50;
const OPEN_LINE_MS = 500;

const oversized = (detail: string): IoError => new IoError("VI_ERROR_OUTP_PROT_VIOL", `oversized transfer: ${detail}`);
const short = (detail: string): IoError => new IoError("VI_ERROR_RAW_RD_PROT_VIOL", `short transfer: ${detail}`);

/**
 * Whether a read surely ended with a short packet. One that brought fewer whole packets than it had room for may have
 * met an empty packet, but Linux's xHCI driver also ends a read at every 64-byte packet on a high-speed link.
 */
export function endsTransfer(piece: Uint8Array, packetSize: number): boolean {
  return piece.length === 0 || (piece.length % packetSize !== 0 && piece.length !== FULL_SPEED_PACKET);
}

/** Puts one Bulk-IN transfer together from the pieces in which it arrives, and checks it against its request. */
export class Reply {
  /** In "ending", the announced data is here, but no short packet. In "bare", more than that is arriving. */
  state: "header" | "data" | "ending" | "bare" | "complete" = "header";
  readonly #expected: Omit<Expectation, "unended">;
  #unended: Reply | undefined;
  #header: ReplyHeader = { tag: 0, size: 0, end: false };
  /** All that followed the header. It grows as the bytes come, whatever was announced. */
  #buffer: Uint8Array = new Uint8Array(0);
  #received = 0;
  #length = 0;
  #largestRead = LARGEST_READ;

  constructor({ unended, ...expected }: Expectation) {
    this.#expected = expected;
    this.#unended = unended;
  }

  /** The message's bytes, once the transfer is complete. */
  get data(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  get end(): boolean {
    return this.#header.end;
  }

  /** How much to read next: whole packets, and none that may never come, since the read would wait for it. */
  get wanted(): number {
    const { packetSize } = this.#expected;
    const owed = Math.min(this.#length - this.#received, this.#largestRead);
    return Math.max(1, Math.ceil(owed / packetSize)) * packetSize;
  }

  /** After how many milliseconds without a packet the transfer counts as over. Undefined while bytes are owed. */
  get silence(): number | undefined {
    if (this.state === "header" || this.#received < this.#length) return undefined;
    if (this.#arrived.at(-1) === LF) return WHOLE_LINE_MS;
    return this.state === "bare" && blockLength(this.#arrived) === undefined ? undefined : OPEN_LINE_MS;
  }

  /** What has come of a transfer that is under way, for an error. */
  get progress(): string | undefined {
    if (this.state === "header") return undefined;
    return `the instrument announced ${this.#header.size} bytes and sent ${this.#received}: ${quoted(this.#arrived)}`;
  }

  get #arrived(): Uint8Array {
    return this.#buffer.subarray(0, this.#received);
  }

  /** The announced bytes end where a packet does, as they do when a header describes only its own packet. */
  get #fillsPacket(): boolean {
    return (HEADER_SIZE + this.#header.size) % Math.min(this.#expected.packetSize, FULL_SPEED_PACKET) === 0;
  }

  get #mayGoOnBare(): boolean {
    return this.#expected.quirks.has("wrongSize") && this.end && this.#fillsPacket;
  }

  /** Takes the result of reading `wanted` bytes. */
  take(piece: Uint8Array): void {
    const isEnded = endsTransfer(piece, this.#expected.packetSize);
    this.#largestRead = piece.length < this.wanted ? SMALL_READ : Math.min(2 * this.#largestRead, LARGEST_READ);
    if (this.state === "header") {
      if (!this.#takeHeader(piece)) return;
      piece = piece.subarray(HEADER_SIZE);
    }
    this.#append(piece);
    if (this.#received < this.#header.size) {
      if (isEnded) throw short(this.progress!);
      this.state = "data";
    } else if (this.#mayGoOnBare) this.#followBare(isEnded);
    else {
      this.#checkSurplus();
      const isDoubtful = this.#fillsPacket || !isAlignment(this.#arrived.subarray(this.#header.size));
      // Without EOM there will be another request, and the first read for it shows what followed.
      this.state = isDoubtful && this.end && !isEnded ? "ending" : "complete";
    }
  }

  /** Ends the transfer, after a short packet or `silence`. */
  finish(): void {
    if (this.state === "bare") this.#length = bareLength(this.#arrived, this.#header.size);
    this.state = "complete";
  }

  #followBare(isEnded: boolean): void {
    const { most } = this.#expected;
    this.#length = Math.max(this.#header.size, blockLength(this.#arrived) ?? 0);
    if (Math.max(this.#length, this.#received) > most) throw oversized(`${this.progress}, of more than ${most}`);
    this.state = this.#received > this.#header.size ? "bare" : "ending";
    if (isEnded && this.#received >= this.#length) this.finish();
  }

  #checkSurplus(): void {
    const { packetSize, quirks } = this.#expected;
    const surplus = this.#arrived.subarray(this.#header.size);
    const isData = surplus.length >= packetSize ||
      (!quirks.has("anyPadding") && looksLikeData(this.data, surplus, this.end, this.#fillsPacket));
    if (!isData) return;
    const cures = [
      this.end && this.#fillsPacket && `the rest of the reply, set ${quirks.settingFor("wrongSize")}`,
      surplus.length < packetSize && `padding, set ${quirks.settingFor("anyPadding")}`,
    ].filter(Boolean).map((cure) => `. If that is ${cure}`);
    const sent = `the instrument announced ${this.#header.size} bytes, and ${quoted(surplus)} followed them`;
    throw oversized(sent + cures.join(""));
  }

  #append(piece: Uint8Array): void {
    const received = this.#received + piece.length;
    if (received > this.#buffer.length) {
      const grown = new Uint8Array(Math.max(received, 2 * this.#buffer.length));
      grown.set(this.#arrived);
      this.#buffer = grown;
    }
    this.#buffer.set(piece, this.#received);
    this.#received = received;
  }

  /** False if the packet is only the tail of the transfer before. */
  #takeHeader(packet: Uint8Array): boolean {
    const { tag, most } = this.#expected;
    const header = parseReplyHeader(packet);
    const before = this.#unended;
    this.#unended = undefined;
    if (header === undefined) {
      if (packet.length === 0) return false;
      if (before !== undefined) {
        before.#append(packet);
        before.#checkSurplus();
        return false;
      }
      if (packet.length < HEADER_SIZE) throw short(`${quoted(packet)} came, and a header has ${HEADER_SIZE} bytes`);
      const detail = `the instrument sent ${quoted(packet)} where a USBTMC header belongs`;
      throw new IoError("VI_ERROR_INP_PROT_VIOL", detail);
    }
    const sent = (): string => quoted(packet.subarray(HEADER_SIZE, HEADER_SIZE + header.size));
    if (header.tag !== tag) {
      const detail = `wrong tag: ${sent()} is the reply to request ${header.tag}, not ${tag}, and was dropped`;
      throw new IoError("VI_ERROR_INP_PROT_VIOL", detail);
    }
    if (header.size > most) {
      throw oversized(`the instrument announced ${header.size} bytes when asked for at most ${most}: ${sent()}`);
    }
    this.#header = header;
    this.#length = header.size;
    return true;
  }
}
