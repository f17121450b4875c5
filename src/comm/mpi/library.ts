/** The few MPI calls that Boxcar makes, bound to the system's library in either of the two common ABIs. */
import koffi from "koffi";
import { InputError, messageOf } from "../../errors.ts";
import type { Launcher } from "../launch/launcher.ts";
import { mpiLibrariesOf, saysAbsent } from "./search.ts";

/** A pointer in Open MPI, an integer in MPICH and its derivatives. */
export type Handle = bigint | number;

/** The greater of the two ABIs' `MPI_MAX_LIBRARY_VERSION_STRING`, which also exceeds their `MPI_MAX_ERROR_STRING`. */
const TEXT_BYTES = 8192;

/** Memory that MPI may keep a pointer to. V8 would put a small typed array on its own heap, and move it. */
export const offHeap = (bytes: number): Uint8Array<ArrayBuffer> => new Uint8Array(new ArrayBuffer(bytes));

const RTLD_LAZY = 1;
const RTLD_NODELETE = process.platform === "darwin" ? 0x80 : 0x1000;

/**
 * koffi unloads its libraries as a thread ends. But an MPI over UCX or libfabric has by then patched `munmap` and its
 * kin to call into itself, and never undoes that, so the process would crash at its next `free`.
 */
function loadForGood(path: string): ReturnType<typeof koffi.load> {
  // Open MPI's plug-ins look its symbols up in the global namespace.
  const library = koffi.load(path, { global: true });
  koffi.load(null).func("void *dlopen(const char *, int)")(path, RTLD_LAZY | RTLD_NODELETE);
  return library;
}

/** Has the system send this process SIGALRM, which ends it. */
export const setAlarm = (seconds: number): void => koffi.load(null).func("unsigned int alarm(unsigned int)")(seconds);

export class MpiLibrary {
  readonly path: string;
  readonly version: string;
  /** Whether `MPI_Finalize` can wait for ever for a process that has gone ahead, as MPICH's over UCX can before 4.2. */
  readonly finalizeRaces: boolean;
  readonly world: Handle;
  readonly int: Handle;
  readonly byte: Handle;
  readonly anySource: number;
  /** Where MPI allows one thread at a time, a shared number that is 1 during each call. */
  lock: Int32Array | undefined;
  readonly #library: ReturnType<typeof koffi.load>;
  readonly #handleType: "void *" | "int";

  /** The first that loads, of those that could work under the launcher. */
  static find({ families }: Launcher): MpiLibrary {
    const candidates = mpiLibrariesOf(families);
    const reasons: string[] = [];
    for (const path of candidates) {
      try {
        return new MpiLibrary(path);
      } catch (error) {
        reasons.push(messageOf(error));
      }
    }
    const reason = reasons.find((reason) => !saysAbsent(reason)) ?? reasons[0];
    throw new InputError(
      `an MPI launcher started this job, but no MPI library loads (${reason}). Tried ${candidates.join(", ")}; ` +
        "load your MPI's module, or set BOXCAR_MPI to the path of the launcher's own library",
    );
  }

  constructor(path: string) {
    this.path = path;
    this.#library = loadForGood(path);
    const text = Buffer.alloc(TEXT_BYTES);
    this.#library.func("MPI_Get_library_version", "int", ["void *", "void *"])(text, new Int32Array(1));
    const description = text.toString("latin1");
    this.version = description.split(/[\0\n,]/)[0].replace(/\s+/g, " ");
    this.finalizeRaces = /^MPICH Version: (3|4\.[01])\b/.test(this.version) && description.includes("ch4:ucx");
    // Vendors rename their builds, but each ABI's mpi.h names a symbol of its own. A wrong handle would be a crash.
    const open = this.#has("ompi_mpi_comm_world");
    if (!open && !this.#has("MPIR_Dup_fn"))
      throw new Error(`${path} is ${this.version}, which has neither Open MPI's ABI nor MPICH's`);
    this.#handleType = open ? "void *" : "int";
    this.world = open ? this.#library.symbol("ompi_mpi_comm_world") : 0x44000000;
    this.int = open ? this.#library.symbol("ompi_mpi_int") : 0x4c000405;
    this.byte = open ? this.#library.symbol("ompi_mpi_byte") : 0x4c00010d;
    this.anySource = open ? -1 : -2;
  }

  #has(symbol: string): boolean {
    try {
      return Boolean(this.#library.symbol(symbol));
    } catch {
      return false;
    }
  }

  #explain(code: number): string {
    const text = Buffer.alloc(TEXT_BYTES);
    const length = new Int32Array(1);
    this.#library.func("MPI_Error_string", "int", ["int", "void *", "void *"])(code, text, length);
    return text.toString("latin1", 0, length[0]) || `error code ${code}`;
  }

  /** Binds `MPI_<name>`. MPI's default error handler ends the job, so a failure that returns is rare. */
  bind(name: string, ...parameters: ("handle" | "int" | "pointer")[]): (...values: unknown[]) => void {
    const types = { handle: this.#handleType, int: "int", pointer: "void *" };
    const native = this.#library.func(
      `MPI_${name}`,
      "int",
      parameters.map((parameter) => types[parameter]),
    );
    return (...values) => {
      const { lock } = this;
      while (lock && Atomics.compareExchange(lock, 0, 0, 1) === 1) Atomics.wait(lock, 0, 1, 0.01);
      const code: number = native(...values);
      const failure = code === 0 ? undefined : this.#explain(code);
      if (lock) Atomics.store(lock, 0, 0);
      if (failure) throw new Error(`MPI_${name} failed: ${failure}`);
    };
  }

  /** A communicator of our own, so that no other library's messages meet ours. Collective. */
  duplicate(communicator: Handle): Handle {
    const handle = offHeap(8);
    this.bind("Comm_dup", "handle", "pointer")(communicator, handle);
    return this.#handleIn(handle);
  }

  /** Collective. The ranks that give the same colour, in the order of their keys. */
  split(communicator: Handle, colour: number, key: number): Handle {
    const handle = offHeap(8);
    this.bind("Comm_split", "handle", "int", "int", "pointer")(communicator, colour, key, handle);
    return this.#handleIn(handle);
  }

  /** Collective over these ranks of a communicator, and no others. */
  subset(communicator: Handle, ranks: readonly number[]): Handle {
    const [all, some, handle] = Array.from({ length: 3 }, () => offHeap(8));
    const members = new Int32Array(offHeap(4 * ranks.length).buffer);
    members.set(ranks);
    this.bind("Comm_group", "handle", "pointer")(communicator, all);
    this.bind("Group_incl", "handle", "int", "pointer", "pointer")(this.#handleIn(all), ranks.length, members, some);
    this.bind("Comm_create_group", "handle", "handle", "int", "pointer")(communicator, this.#handleIn(some), 0, handle);
    for (const group of [all, some]) this.bind("Group_free", "pointer")(group);
    return this.#handleIn(handle);
  }

  #handleIn(handle: Uint8Array): Handle {
    return this.#handleType === "int" ? new Int32Array(handle.buffer)[0] : new BigUint64Array(handle.buffer)[0];
  }

  numberOf(name: "Comm_rank" | "Comm_size", communicator = this.world): number {
    const value = new Int32Array(1);
    this.bind(name, "handle", "pointer")(communicator, value);
    return value[0];
  }
}
