import { InputError } from "../../errors.ts";
import { FftwLibrary } from "./fftw-library.ts";
import { FftwPlane } from "./fftw-plane.ts";
import { Plane } from "./plane.ts";

/** Ours gives the same bits on every machine. FFTW's depend on its version and on the processor. */
export const FFT_ENGINES = ["boxcar", "fftw"] as const;
export type FftEngine = (typeof FFT_ENGINES)[number];

/** Refuses an engine that this machine cannot run. */
export function requireFftEngine(engine: FftEngine): void {
  if (!FFT_ENGINES.includes(engine)) {
    throw new InputError(`there is no FFT engine "${engine}"; there are: ${FFT_ENGINES.join(", ")}`);
  }
  if (engine === "fftw") FftwLibrary.load();
}

export function planeClassOf(engine: FftEngine): typeof Plane {
  requireFftEngine(engine);
  return engine === "fftw" ? FftwPlane : Plane;
}
