import { Buffer } from "node:buffer";
import { request } from "node:http";
import { decodeAnswer } from "../../cli/panel/protocol.ts";
import { lineSplitter } from "./scripted.ts";

/** One HTTP request, with headers that `fetch` would not let through. */
export function send(url, { method = "GET", headers = {}, body } = {}) {
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { method, headers, agent: false }, (response) => {
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk)).on("error", reject).on("end", () => {
        resolve({ status: response.statusCode, headers: response.headers, text: Buffer.concat(chunks).toString() });
      });
    });
    outgoing.on("error", reject).end(body);
  });
}

/** Does what the page does, without a browser. */
export async function visit(address) {
  const waiting = new Map();
  const stream = request(`${address}answers`, { agent: false });
  const greeting = await new Promise((resolve, reject) => {
    const onLine = (line) => {
      const message = decodeAnswer(Buffer.from(line, "latin1").toString());
      (message.page ? resolve : waiting.get(message.id))?.(message);
    };
    stream.on("error", reject).on("response", (response) => {
      if (response.statusCode !== 200) reject(new Error(`refused with ${response.statusCode}`));
      response.on("error", () => {}).on("data", lineSplitter(onLine));
    }).end();
  });
  let lastId = 0;
  const headers = { origin: new URL(address).origin, "content-type": "application/json" };
  const bodyOf = (action, given, more) => JSON.stringify({ page: greeting.page, id: ++lastId, action, given, ...more });
  const post = (body) => send(`${address}orders`, { method: "POST", headers, body });
  /** Resolves once the server has taken the order. */
  async function begin(action, given = {}, more = {}) {
    const body = bodyOf(action, given, more);
    const answer = new Promise((resolve) => waiting.set(lastId, resolve));
    const { status, text } = await post(body);
    if (status !== 204) throw new Error(`${status}: ${text}`);
    return { answer };
  }
  const ask = async (...order) => (await begin(...order)).answer;
  return { greeting, headers, bodyOf, post, begin, ask, leave: () => stream.destroy() };
}
