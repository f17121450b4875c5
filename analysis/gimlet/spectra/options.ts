import { z } from "zod";
import { FFT_ENGINES } from "../../../src/solvers/index.ts";
import { fieldOption } from "../options.ts";
import { SHELL_KINDS } from "./shells.ts";
import { WINDOWS } from "./windows.ts";

export const MU_BINS = 4;

export const REAL_SPACE = "real space: nothing is moved by its velocity, so there are no redshift-space distortions";

export const shellsOption = z
  .enum(SHELL_KINDS)
  .default("centred")
  .describe("shell n is [n - 1/2, n + 1/2) kF if centred, and [n, n + 1) kF if floor; gimlet's widen from 11 kF");

/** For any task that transforms. Its `needs` should pass the value to `requireFftEngine`. */
export const fftEngineOption = z
  .enum(FFT_ENGINES)
  .default("boxcar")
  .describe("boxcar's own FFT, or the system's fftw")
  .meta({ deckKey: "fft.engine" });

export const levelOption = z
  .int()
  .min(0)
  .optional()
  .describe("the level to use, which must cover the domain (default: the finest that does)")
  .meta({ level: true });

export const spectrumOptions = z.object({
  field: fieldOption,
  cross: z.string().optional().describe("a second field, for the cross spectrum"),
  shells: shellsOption,
  contrast: z
    .boolean()
    .optional()
    .describe("divide by the mean (default: unless the field has negative values, or is a vector's component)"),
  level: levelOption,
  window: z.enum(WINDOWS).default("none").describe("the deposit that made the field, whose window is divided out"),
  crossWindow: z.enum(WINDOWS).default("none").describe("the same for the second field"),
  shotNoise: z
    .union([z.number().min(0), z.literal("particles")], 'expected a power that is not negative, or "particles"')
    .default(0)
    .describe("the white noise to subtract, in the unit of the power; or particles, to work it out from theirs"),
  muAxis: z.enum(["x", "y", "z"]).optional().describe("the line of sight, for P(k, mu) in real space"),
  muBins: z.number().int().min(1).max(100).optional().describe("equal bins of mu from 0 to 1 (default: 4)"),
  fftEngine: fftEngineOption,
  species: z
    .string()
    .optional()
    .describe("deposit these particles, in place of a field (default: DM, if any of the next three is given)"),
  mesh: z
    .int()
    .min(2)
    .max(16384)
    .optional()
    .describe("for particles: cells along the longest side (default: as on level 0)"),
  interlace: z
    .boolean()
    .optional()
    .describe("for particles: deposit twice, half a cell apart, against aliasing (default: 1)"),
  redshiftSpace: z
    .enum(["x", "y", "z"])
    .optional()
    .describe(
      "for particles: move them by their velocities along this axis, and give the multipoles, or with muBins P(k, mu)",
    ),
});

export type SpectrumOptions = z.input<typeof spectrumOptions>;
