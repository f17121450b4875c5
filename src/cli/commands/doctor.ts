import type { Command } from "commander";
import { example } from "../flags.ts";

export function addDoctorCommand(boxcar: Command): void {
  boxcar
    .command("doctor")
    .description("report the MPI and FFTW of this machine, and try them; under a launcher, try that job's ranks")
    .addHelpText("after", example("boxcar doctor", "srun -n 2 node_modules/.bin/boxcar doctor"))
    .action(async () => {
      const { examine } = await import("../doctor/examine.ts");
      if (!(await examine(boxcar.version() as string))) process.exitCode = 1;
    });
}
