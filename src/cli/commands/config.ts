/** `boxcar config`. */
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { InputError } from "../../errors.ts";
import { example } from "../flags.ts";

const client = (path: string): string => fileURLToPath(new URL(`../../../../clients/${path}`, import.meta.url));

/** By flag, in the order in which a compiler wants them. The library is one source file, built with the program. */
const SETTINGS = {
  cflags: { meaning: "the flags with which a C or C++ compiler finds the headers", words: [`-I${client("include")}`] },
  fortran: { meaning: "the source of the Fortran module", words: [client("fortran/boxcar.f90")] },
  "fortran-mpi": {
    meaning: "the same, with the module for an MPI code",
    words: [client("fortran/boxcar.f90"), client("fortran/boxcar_mpi.f90")],
  },
  libs: { meaning: "the library, as its source and the flags to link it", words: [client("c/boxcar.c"), "-pthread"] },
  "cmake-dir": { meaning: "the folder of the CMake package, for -DBoxcar_DIR", words: [client("cmake")] },
  "python-path": {
    meaning: "the folder of the Python package, for pip install or PYTHONPATH",
    words: [client("python")],
  },
};

export function addConfigCommand(boxcar: Command): void {
  const command = boxcar
    .command("config")
    .description("print what a program needs to build against the client library");
  for (const [flag, { meaning }] of Object.entries(SETTINGS)) command.option(`--${flag}`, meaning);
  command
    .addHelpText("after", example("cc -O2 $(boxcar config --cflags) code.c $(boxcar config --libs)"))
    .action((flags: Record<string, boolean>) => {
      const chosen = Object.values(SETTINGS).filter((_, n) => flags[command.options[n].attributeName()]);
      if (chosen.length === 0) throw new InputError("say what to print, such as --cflags or --libs");
      process.stdout.write(`${[...new Set(chosen.flatMap(({ words }) => words))].join(" ")}\n`);
    });
}
