/** The face of this folder for the command line, which must start fast. */
export { detectLauncher } from "./launcher.ts";
export { forgottenSrun } from "./slurm.ts";
