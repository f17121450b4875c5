import type { Command } from "commander";
import { number, wholeFrom } from "../flags.ts";
import { taskCommand } from "../input-command.ts";

const numberOrWord = (text: string): number | string => (/^[a-z]/i.test(text) ? text : number(text));

export function addSpectrumCommand(boxcar: Command): void {
  taskCommand(
    boxcar,
    "spectrum",
    "measure the 3-D power spectrum of particles, of a field's contrast, or of a signed field itself",
    "plt00325 --field particle_mass_density --window cic --json",
  )
    .option("--cross <name>", "a second field, for the cross spectrum")
    .option(
      "--contrast",
      "divide by the mean (default: unless the field has negative values, or is a vector's component)",
    )
    .option("--no-contrast", "take the power of the field itself")
    .option("--shells <kind>", "centred on multiples of the fundamental (the default), floor or gimlet")
    .option(
      "--level <n>",
      "the level to transform, which must cover the domain (default: the finest that does)",
      wholeFrom(0),
    )
    .option("--window <deposit>", "divide out the window of ngp, cic or tsc (default: none)")
    .option("--cross-window <deposit>", "the same for the second field")
    .option("--shot-noise <P>", "subtract this white noise, or that of the `particles` (default: 0)", numberOrWord)
    .option("--mu-axis <axis>", "measure P(k, mu) about x, y or z, in real space")
    .option("--mu-bins <n>", "equal bins of mu from 0 to 1 (default: 4)", wholeFrom(1))
    .option("--species <name>", "deposit these particles, in place of a field (default: DM, with the flags below)")
    .option("--mesh <n>", "for particles: cells along the longest side (default: as on level 0)", wholeFrom(2))
    .option("--interlace", "for particles: deposit twice, half a cell apart, against aliasing (the default)")
    .option("--no-interlace", "deposit them once")
    .option("--redshift-space <axis>", "move the particles by their velocities along x, y or z, and give multipoles")
    .option("--fft-engine <name>", "boxcar (the default), or fftw")
    .option("--plot-units <kind>", "length (the default), h for Mpc/h, or velocity for km/s; the table has them all")
    .option("--plot-dimensionless", "plot k^3 P / (2 pi^2) in place of P");
}
