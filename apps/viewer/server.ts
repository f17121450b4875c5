/**
 * Serves a run's page. The page asks for each state and each frame when it is ready for one, and the server only reads
 * files, so a slow browser skips frames and the run never learns of it.
 */
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { hostname } from "node:os";
import { json as readJson } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { InputError, messageOf } from "../../src/errors.ts";
import { isSteeringRequest, type SteeringRequest, sendRequest } from "../../src/steering/service.ts";
import { isLoopback, isToken, originProblem, tokenFor } from "./access.ts";
import { pageDocument } from "./document.ts";
import { RunFolder } from "./folder.ts";
import { frameOf } from "./frame.ts";
import { RunMonitor } from "./run-monitor.ts";

/** If no port is given, the first free one of `PORTS_TRIED` from here on is taken. */
const DEFAULT_PORT = 8470;
const PORTS_TRIED = 50;
/** The folder is read at most this often, however many pages are open, and takes at most a fifth of the time. */
const POLL_MS = 200;
/** A page that waits for a change is answered after this long in any case. */
const LONG_POLL_MS = 15_000;
const MOST_REQUEST_BYTES = 1 << 16;

const HEADERS = {
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
  "referrer-policy": "no-referrer",
  "cross-origin-resource-policy": "same-origin",
};

class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

class RunServer {
  readonly token: string;
  readonly #folder: RunFolder;
  readonly #host: string;
  readonly #monitor: RunMonitor;
  readonly #page = pageDocument("server");
  #latest: Promise<{ version: string; text: string }> | undefined;

  constructor(folder: RunFolder, host: string) {
    this.#folder = folder;
    this.#host = host;
    this.#monitor = new RunMonitor(folder);
    this.token = tokenFor(folder.root);
  }

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const foreign = originProblem(request.headers, this.#host);
    if (foreign) throw new HttpError(403, foreign);
    const [, path, search] = /^([^?]*)(.*)$/s.exec(request.url ?? "") ?? [];
    const query = new URLSearchParams(search);
    if (!isToken(query.get("token"), this.token))
      throw new HttpError(401, "open the address that boxcar view printed, with its token");
    const [task, label, name] = ["task", "label", "name"].map((key) => query.get(key) ?? "");
    const gone = new AbortController();
    response.once("close", () => gone.abort());
    const json = (text: string): Promise<void> => send(request, response, "application/json", text);

    switch (`${request.method} ${path}`) {
      case "GET /":
        return send(request, response, "text/html", this.#page);
      case "GET /run":
        return json(await this.#waitForChange(query.get("after"), gone.signal));
      case "GET /frame":
        return json(JSON.stringify(frameOf(this.#folder, task, label) ?? missing()));
      case "GET /file":
        return download(
          response,
          (this.#folder.file("analysis", task, label, name) ?? missing()).path,
          savedName(task, label, name),
        );
      case "POST /steer":
        return json(JSON.stringify(await sendRequest(this.#folder.root, await steeringIn(request), gone.signal)));
      default:
        return missing();
    }
  }

  /** Waits until the run no longer stands as it did in the version `after`. */
  async #waitForChange(after: string | null, signal: AbortSignal): Promise<string> {
    for (const deadline = Date.now() + LONG_POLL_MS; ; await setTimeout(POLL_MS / 2, undefined, { signal })) {
      this.#latest ??= this.#poll();
      const { version, text } = await this.#latest;
      if (version !== after || Date.now() > deadline) return `{"version":"${version}","run":${text}}`;
    }
  }

  async #poll(): Promise<{ version: string; text: string }> {
    const start = performance.now();
    try {
      const text = JSON.stringify(await this.#monitor.poll());
      return { version: createHash("sha256").update(text).digest("hex").slice(0, 16), text };
    } finally {
      void setTimeout(Math.max(POLL_MS, 4 * (performance.now() - start)), undefined, { ref: false }).then(() => {
        this.#latest = undefined;
      });
    }
  }
}

function missing(): never {
  throw new HttpError(404, "there is no such thing here");
}

async function send(request: IncomingMessage, response: ServerResponse, type: string, text: string): Promise<void> {
  const isCompressed = text.length > 4096 && /\bgzip\b/.test(request.headers["accept-encoding"] ?? "");
  const body = isCompressed ? await promisify(gzip)(text, { level: 1 }) : text;
  response.writeHead(200, {
    ...HEADERS,
    "content-type": `${type}; charset=utf-8`,
    ...(isCompressed && { "content-encoding": "gzip" }),
  });
  response.end(body);
}

/** Every step has files of the same names, so a saved one also says whose it is: slice-00010.npy, lya-00010-flux_pdf.svg. */
const savedName = (task: string, label: string, name: string): string =>
  name.startsWith(`${task}.`) ? `${task}-${label}${name.slice(task.length)}` : `${task}-${label}-${name}`;

/** Whatever a product holds, a browser saves it and does not show it. */
async function download(response: ServerResponse, path: string, name: string): Promise<void> {
  const file = createReadStream(path);
  await once(file, "open");
  response.writeHead(200, {
    ...HEADERS,
    "content-type": "application/octet-stream",
    "content-disposition": `attachment; filename="${name.replace(/[^\w.+-]/g, "_")}"`,
    "content-security-policy": "sandbox; default-src 'none'",
  });
  await pipeline(file, response);
}

async function steeringIn(request: IncomingMessage): Promise<SteeringRequest> {
  if (!request.headers["content-type"]?.startsWith("application/json")) throw new HttpError(415, "expected JSON");
  if (!(Number(request.headers["content-length"]) <= MOST_REQUEST_BYTES))
    throw new HttpError(413, `expected a stated length of at most ${MOST_REQUEST_BYTES} bytes`);
  const body: unknown = await readJson(request).catch(() => undefined);
  if (isSteeringRequest(body)) return body;
  throw new HttpError(400, "this is not a steering request");
}

async function listen(server: Server, host: string, wanted: number | undefined): Promise<number> {
  for (let port = wanted ?? DEFAULT_PORT; ; port++) {
    try {
      await once(server.listen(port, host), "listening");
      return (server.address() as AddressInfo).port;
    } catch (error) {
      const isTaken = (error as NodeJS.ErrnoException).code === "EADDRINUSE";
      if (isTaken && wanted === undefined && port < DEFAULT_PORT + PORTS_TRIED) continue;
      const cure = isTaken ? "it is in use; choose another with --port" : `${messageOf(error)}; see --host and --port`;
      throw new InputError(`cannot listen on port ${port} of ${host}: ${cure}`);
    }
  }
}

export interface Served {
  /** With the token. */
  readonly address: string;
  readonly port: number;
  readonly isLoopback: boolean;
  close(): Promise<void>;
}

export async function serveRun(
  path: string,
  { host = "127.0.0.1", port }: { host?: string; port?: number } = {},
): Promise<Served> {
  const runServer = new RunServer(new RunFolder(path), host);
  const server = createServer((request, response) => {
    runServer.answer(request, response).catch((error: unknown) => {
      if (response.headersSent) return void response.destroy();
      response.writeHead(error instanceof HttpError ? error.status : 500, {
        ...HEADERS,
        "content-type": "text/plain; charset=utf-8",
      });
      response.end(`${messageOf(error)}\n`);
    });
  });
  const bound = await listen(server, host, port);
  const name = ["0.0.0.0", "::"].includes(host) ? hostname() : host.includes(":") ? `[${host}]` : host;
  return {
    address: `http://${name}:${bound}/?token=${runServer.token}`,
    port: bound,
    isLoopback: isLoopback(host),
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
