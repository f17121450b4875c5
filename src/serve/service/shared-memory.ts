/** A file in memory, through which one rank of a client on this node hands over its arrays. */
import { closeSync, openSync, rmSync } from "node:fs";
import { newToken } from "../../attach/index.ts";

export class SharedMemory {
  /** All of its name that crosses the connection. */
  readonly token = newToken();
  readonly descriptor: number;
  #path: string | undefined = `/dev/shm/boxcar-${this.token}`;

  /** Undefined on a system that has no such folder. */
  static create(): SharedMemory | undefined {
    try {
      return new SharedMemory();
    } catch {
      return undefined;
    }
  }

  private constructor() {
    this.descriptor = openSync(this.#path as string, "wx+", 0o600);
  }

  /** Call it once the client has had its chance to open the file. From then on a crash leaves nothing behind. */
  unlink(): void {
    if (this.#path) rmSync(this.#path, { force: true });
    this.#path = undefined;
  }

  close(): void {
    this.unlink();
    closeSync(this.descriptor);
  }
}
