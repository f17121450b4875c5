/** The few FFTW calls that Boxcar makes, bound to the system's library. */
import { createRequire } from "node:module";
import type Koffi from "koffi";
import { InputError, messageOf } from "../../errors.ts";

/** `lines` lines of n values side by side, with element t of line l at t step + l. Complex numbers are pairs. */
export interface FftwLines {
  readonly kind: "dft" | "dft_r2c";
  readonly n: number;
  readonly lines: number;
  readonly step: number;
}

/** Transforms from one place to another, each a whole number of cache lines in bytes. It may spoil the input. */
export type FftwPlan = (from: number, to: number) => void;

type Execute = (handle: number, from: number, to: number) => void;

const FORWARD = -1;
/** FFTW_ESTIMATE | FFTW_DESTROY_INPUT. A measured plan would follow the clock, and differ from rank to rank. */
const FLAGS = 64 | 1;

const DEFAULT_LIBRARY = process.platform === "darwin" ? "libfftw3.3.dylib" : "libfftw3.so.3";

export class FftwLibrary {
  /** FFTW's planner belongs to the process, so each thread binds it once and keeps its few plans. */
  static #loaded: FftwLibrary | undefined;

  /** Both are held, since koffi unloads a library that nothing refers to. */
  readonly #libraries: readonly ReturnType<typeof Koffi.load>[];
  readonly #plans = new Map<string, FftwPlan>();
  readonly #koffi: typeof Koffi = createRequire(import.meta.url)("koffi");

  /** The library that `BOXCAR_FFTW` names, or else the system's. */
  static load(): FftwLibrary {
    try {
      FftwLibrary.#loaded ??= new FftwLibrary(process.env.BOXCAR_FFTW || DEFAULT_LIBRARY);
      return FftwLibrary.#loaded;
    } catch (error) {
      throw new InputError(
        `the FFT engine fftw needs libfftw3 and libfftw3_threads, 3.3.5 or later (${messageOf(error)}). ` +
          "Install them (on Debian, libfftw3-double3), set BOXCAR_FFTW to the path of libfftw3, or use the engine boxcar",
      );
    }
  }

  private constructor(path: string) {
    const paths = [path, path.replace(/libfftw3(?=[^/]*$)/, "libfftw3_threads")];
    this.#libraries = paths.map((one) => this.#koffi.load(one, { global: true }));
    // Ranks may be threads, and two in the planner at once corrupt the heap. This puts a lock round it, and takes a
    // lock of its own to do so.
    this.#libraries[1].func("void fftw_make_planner_thread_safe()")();
  }

  /** Such as fftw-3.3.10-sse2-avx. */
  get version(): string {
    return this.#koffi.decode(this.#libraries[0].symbol("fftw_version"), "char", -1);
  }

  /** For places in `memory`, which must stay where it is for as long as the plan is used. */
  plan(lines: FftwLines, memory: Float64Array): FftwPlan {
    const key = JSON.stringify(lines);
    const base = Number(this.#koffi.address(memory));
    const plan = this.#plans.get(key) ?? this.#newPlan(lines, base);
    this.#plans.set(key, plan);
    return (from, to) => plan(base + from, base + to);
  }

  /** An estimate touches no data. It notes only how the two addresses are aligned, and that they differ. */
  #newPlan({ kind, n, lines, step }: FftwLines, address: number): FftwPlan {
    const [library] = this.#libraries;
    const array = "uintptr_t, void *, int, int";
    const sign = kind === "dft" ? [FORWARD] : [];
    const planMany = library.func(
      `uintptr_t fftw_plan_many_${kind}(int, int *, int, ${array}, ${array}, ${sign.length ? "int, " : ""}unsigned int)`,
    );
    const handle = planMany(1, [n], lines, address, null, step, 1, address + 64, null, step, 1, ...sign, FLAGS);
    if (!handle) throw new Error(`FFTW has no plan for lines of ${n}`);
    const execute: Execute = library.func(`void fftw_execute_${kind}(uintptr_t, uintptr_t, uintptr_t)`);
    return (from, to) => execute(handle, from, to);
  }
}
