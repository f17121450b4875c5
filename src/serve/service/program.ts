/** The simulation, when the server starts it. It has the server's terminal and working directory. */
import { type ChildProcess, spawn } from "node:child_process";
import { InputError } from "../../errors.ts";

/** How long a program that has been refused has to say so and end by itself. */
const PATIENCE_MS = 2000;

const PASSED_ON = ["SIGTERM", "SIGHUP", "SIGUSR1"] as const;

export class Program {
  readonly name: string;
  /** What went wrong with it, if anything. It is never rejected. */
  readonly ended: Promise<Error | undefined>;
  readonly #child: ChildProcess;

  constructor([name, ...args]: readonly string[], runFolder: string) {
    const child = spawn(name, args, { stdio: "inherit", env: { ...process.env, BOXCAR_SERVER: runFolder } });
    this.name = name;
    this.#child = child;
    this.ended = new Promise((resolve) => {
      child.on("error", ({ code }: NodeJS.ErrnoException) => {
        const hint = code === "ENOENT" && !name.includes("/") ? `; for one in this folder, write ./${name}` : "";
        resolve(new InputError(`cannot start ${name} (${code})${hint}`));
      });
      child.on("exit", (status, signal) => {
        const ending = signal ? `was killed by ${signal}` : `ended with status ${status}`;
        resolve(status === 0 ? undefined : new Error(`${name} ${ending}`));
      });
    });
  }

  terminate(): void {
    this.#child.kill("SIGTERM");
  }

  terminateSoon(): void {
    setTimeout(() => this.terminate(), PATIENCE_MS).unref();
  }

  /** For a server that has nothing else left to do. Its signals go to the program meanwhile. */
  async wait(): Promise<Error | undefined> {
    const passOn = (signal: NodeJS.Signals): void => void this.#child.kill(signal);
    for (const signal of PASSED_ON) process.on(signal, passOn);
    const failure = await this.ended;
    for (const signal of PASSED_ON) process.off(signal, passOn);
    return failure;
  }
}
