import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setAside, writing } from "../../io/service.ts";
import type { TraceService } from "../folder/events.ts";

export const TRACE_FILE = "trace.json";

/** The ranks' events, gathered on rank 0's service thread. The format lets a crash leave out the closing bracket. */
export class TraceFile implements TraceService {
  readonly #path: string;
  #isBegun = false;

  constructor(outDir: string) {
    this.#path = join(outDir, TRACE_FILE);
  }

  append(events: string): void {
    if (events === "") return;
    writing(this.#path, () => {
      if (this.#isBegun) return appendFileSync(this.#path, events);
      setAside(this.#path);
      writeFileSync(this.#path, `[${events.slice(1)}`);
      this.#isBegun = true;
    });
  }

  close(): void {
    if (this.#isBegun) this.append("\n]\n");
  }
}
