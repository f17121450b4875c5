/** Where the page gets its run: from the server, or from a report's files. */
import type { Frame, Reply, RunView, SteeringRequest } from "../protocol.ts";

export interface Source {
  /** Calls `show` with each state of the run, and `lose` with the reason while there is no connection. */
  watch(show: (run: RunView) => void, onDisconnect: (reason: string) => void): Promise<void>;
  frame(task: string, label: string): Promise<Frame | null>;
  addressOf?(task: string, label: string, name: string): string;
  steer?(request: SteeringRequest): Promise<Reply>;
}

const RETRY_MS = 1000;
/** A tunnel can die without a word. The server answers well within this. */
const TIMEOUT_MS = 40_000;

export function serverSource(): Source {
  const token = new URLSearchParams(location.search).get("token") ?? "";
  const address = (path: string, query = {}): string => `${path}?${new URLSearchParams({ ...query, token })}`;
  const ask = async <Answer>(url: string, init?: RequestInit): Promise<Answer> => {
    const response = await fetch(url, init);
    if (!response.ok) throw new Error((await response.text()).trim());
    return response.json();
  };
  return {
    async watch(show, onDisconnect) {
      for (let after = ""; ; ) {
        const signal = AbortSignal.timeout(TIMEOUT_MS);
        const update = await ask<{ version: string; run: RunView }>(address("run", { after }), { signal }).catch(
          (error: Error) =>
            onDisconnect(error.name === "Error" ? `The server says: ${error.message}` : "The server does not answer"),
        );
        after = update ? update.version : "";
        if (update) show(update.run);
        // A page that is hidden, or busy, gets no animation frame, and so asks for nothing.
        await new Promise((resolve) => (update ? requestAnimationFrame(resolve) : setTimeout(resolve, RETRY_MS)));
      }
    },
    frame: (task, label) => ask(address("frame", { task, label })),
    addressOf: (task, label, name) => address("file", { task, label, name }),
    steer: (request) =>
      ask(address("steer"), {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(request),
      }),
  };
}

export function reportSource(): Source {
  const load = <Value>(name: string): Promise<Value> =>
    new Promise((resolve, reject) => {
      const script = Object.assign(document.createElement("script"), { src: `boxcar-data/${name}.js` });
      script.onload = () => resolve(Object(document.head.removeChild(script)).value);
      script.onerror = () => reject(new Error(`boxcar-data/${name}.js is missing from the report`));
      document.head.append(script);
    });
  const run = load<RunView>("run");
  return {
    watch: (show, onDisconnect) => run.then(show, (error: Error) => onDisconnect(error.message)),
    frame: async (task, label) => load(`${(await run).tasks.findIndex(({ name }) => name === task)}-${label}`),
  };
}
