const SPACE = 0x20;
const VERSION = [..."HTTP/"].map((text) => text.charCodeAt(0));
/** How a TLS handshake begins, and how the STUN messages of WebRTC do. No command begins with either. */
const BINARY_OPENINGS = [0x16, 0x00];

/**
 * Recognises the connections that a web page can make a browser open. A request line is recognised before its
 * line end, and so before anything has been sent to the instrument.
 */
export class BrowserGuard {
  #part: "start" | "method" | "target" | "version" | "innocent" = "start";
  #matched = 0;

  /** Looks at the next bytes of the connection. True means that it must be dropped. */
  objects(data: Uint8Array): boolean {
    for (let index = 0; index < data.length && this.#part !== "innocent"; index++) {
      const byte = data[index];
      if (this.#part === "start") {
        if (BINARY_OPENINGS.includes(byte)) return true;
        if (byte > SPACE) this.#part = "method";
      } else if (this.#part === "version") {
        if (byte !== VERSION[this.#matched++]) this.#part = "innocent";
        else if (this.#matched === VERSION.length) return true;
      } else if (byte === SPACE) this.#part = this.#part === "method" ? "target" : "version";
      else if (byte < SPACE) this.#part = "innocent";
    }
    return false;
  }
}
