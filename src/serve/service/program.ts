/**
 * The simulation, when the server starts it. It has the server's standard streams and working directory, but a session of
 * its own. Otherwise Ctrl-C would reach it too, and kill it before the server could ask for a checkpoint.
 */
import { type ChildProcess, spawn } from "node:child_process";
import { watchSignals } from "../../comm/service.ts";
import { InputError } from "../../errors.ts";

/** How long a program that has been refused has to say so and end by itself. */
const PATIENCE_MS = 2000;

export class Program {
  readonly name: string;
  /** What went wrong with it, if anything. It is never rejected. */
  readonly ended: Promise<Error | undefined>;
  readonly #child: ChildProcess;
  readonly #signalled = new Int32Array(1);
  readonly #unwatch: () => void;
  #isAwaited = false;

  constructor([name, ...args]: readonly string[], runFolder: string) {
    const env = { ...process.env, BOXCAR_SERVER: runFolder };
    const child = spawn(name, args, { stdio: "inherit", env, detached: true });
    this.name = name;
    this.#child = child;
    this.#unwatch = this.#watch();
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

  get isSignalled(): boolean {
    return this.#signalled[0] !== 0;
  }

  terminate(): void {
    this.#signal("SIGTERM");
  }

  terminateSoon(): void {
    setTimeout(() => this.terminate(), PATIENCE_MS).unref();
  }

  /** For a server that has nothing else left to do. A signal goes to the program meanwhile. */
  async wait(): Promise<Error | undefined> {
    this.#isAwaited = true;
    const failure = await this.ended;
    this.#unwatch();
    return failure;
  }

  /** To its whole process group, since it may be a script. */
  #signal(signal: NodeJS.Signals): void {
    try {
      if (this.#child.pid !== undefined) process.kill(-this.#child.pid, signal);
    } catch {
      // They have all ended.
    }
  }

  /** For a server that is about to die. A launcher needs a moment to end its ranks, so a shell sends the SIGKILL. */
  #kill(): void {
    if (this.#child.pid === undefined) return;
    this.terminate();
    const script = `sleep ${PATIENCE_MS / 1000}; kill -s KILL -- -${this.#child.pid}`;
    spawn("/bin/sh", ["-c", script], { detached: true, stdio: "ignore" });
  }

  /** Does for the program what the terminal would have done, but for the first request to stop. */
  #watch(): () => void {
    const passOn = (signal: NodeJS.Signals): void => void (this.#isAwaited && this.#signal(signal));
    const unwatch = watchSignals(this.#signalled, passOn, () => this.#kill());
    const suspend = (): void => {
      this.#signal("SIGSTOP");
      process.kill(process.pid, "SIGSTOP");
      this.#signal("SIGCONT");
    };
    const quit = (): void => {
      this.#kill();
      process.off("SIGQUIT", quit).kill(process.pid, "SIGQUIT");
    };
    process.on("SIGTSTP", suspend).on("SIGQUIT", quit);
    return () => {
      unwatch();
      process.off("SIGTSTP", suspend).off("SIGQUIT", quit);
    };
  }
}
