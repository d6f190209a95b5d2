import { randomBytes } from "node:crypto";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { IoError, type Promises } from "../../../mod.ts";
import { OpenResources, type ResourceOptions } from "./open_resources.ts";
import { FILES } from "./files.ts";
import { admit, readOrder, Refusal, SAFETY_HEADERS } from "./guards.ts";
import { PageConnection } from "./page_connection.ts";

const LOOPBACK = "127.0.0.1";
const HTTP_OPTIONS = { noDelay: true, requestTimeout: 30_000, headersTimeout: 10_000 };
/** Each page holds one of the six connections that a browser makes to a server, and orders need the rest. */
const MOST_PAGES = 4;

export interface PanelOptions extends ResourceOptions {
  /** A free one if left out. */
  readonly port?: number;
  /** Shown on the page, such as "Simulated". */
  readonly notice?: string;
}

export interface PanelServer {
  /** With the token. */
  readonly address: string;
  close(): Promise<void>;
}

function head(response: ServerResponse, status: number, type: string, more: object = {}): ServerResponse {
  return response.writeHead(status, { ...SAFETY_HEADERS, "content-type": `${type}; charset=utf-8`, ...more });
}

function listen(server: Server, port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    server.on("error", (cause: NodeJS.ErrnoException) => {
      const busy = cause.code === "EADDRINUSE";
      const detail = busy ? `port ${port} is in use; give another, or leave --port out` : cause.message;
      reject(new IoError(busy ? "VI_ERROR_RSRC_BUSY" : "VI_ERROR_SYSTEM_ERROR", detail, { cause }));
    });
    server.listen(port, LOOPBACK, () => resolve((server.address() as AddressInfo).port));
  });
}

/** Serves the page on loopback. No instrument is touched until a page asks. */
export async function startPanel(api: Promises, options: PanelOptions = {}): Promise<PanelServer> {
  const resources = new OpenResources(api, options);
  const token = randomBytes(16).toString("hex");
  const connections = new Map<string, PageConnection>();

  function connectPage(response: ServerResponse): void {
    if (connections.size >= MOST_PAGES) {
      throw new Refusal(429, `${MOST_PAGES} pages are open already. Close one first.`);
    }
    const connection = new PageConnection(resources, head(response, 200, "application/x-ndjson"), options.notice);
    connections.set(connection.page, connection);
    response.on("close", () => {
      connections.delete(connection.page);
      connection.end();
    });
  }

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const path = admit(request, port, token);
    const route = `${request.method} ${path}`;
    const file = request.method === "GET" ? FILES.get(path) : undefined;
    if (file !== undefined) head(response, 200, file.type).end(file.text);
    else if (route === "GET ") head(response, 308, "text/plain", { location: `/${token}/` }).end();
    else if (route === "GET /answers") connectPage(response);
    else if (route === "POST /orders") {
      const order = await readOrder(request);
      const connection = connections.get(order.page);
      if (connection === undefined) throw new Refusal(410, "This page is no longer connected. Reload it.");
      connection.accept(order);
      head(response, 204, "text/plain").end();
    } else throw new Refusal(404, "There is nothing at this address.");
  }

  const server = createServer(HTTP_OPTIONS, (request, response) => {
    respond(request, response).catch((error) => {
      if (!(error instanceof Refusal)) return response.destroy();
      head(response, error.status, "text/plain", { connection: "close" }).end(error.message);
    });
  });
  const port = await listen(server, options.port ?? 0);
  return {
    address: `http://${LOOPBACK}:${port}/${token}/`,
    async close() {
      for (const connection of connections.values()) connection.end();
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await Promise.all([closed, resources.close()]);
    },
  };
}
