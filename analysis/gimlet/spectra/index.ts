/**
 * `measureSpectra` (3-D, cross and P(k, mu)) and `lineSpectrum` (1-D) take MultiFabs, wrapped as `Contrast`s, and a
 * `SpectrumSetting`, which a snapshot is for level 0. `spectrumTable` and `spectrumPlot` present either kind.
 */

export { requireFftEngine } from "../../../src/solvers/index.ts";
export type { Contrast, SpectrumSetting } from "./contrast.ts";
export type { Spectrum, SpectrumRequest } from "./estimator.ts";
export { coveringLevel, requireRegularSamples } from "./grid.ts";
export { type LineSpectrum, lineSpectrum } from "./line-spectrum.ts";
export { measureSpectra } from "./measure.ts";
export { fftEngineOption, levelOption, type SpectrumOptions, shellsOption } from "./options.ts";
export { type SpectrumPlot, spectrumPlot } from "./plots.ts";
export { contrastOf, powerSpectrum } from "./spectrum.ts";
export { spectrumTask } from "./spectrum-task.ts";
export { dimensionlessPower, spectrumTable } from "./tables.ts";
export { lengthUnitsOf, SPECTRUM_UNITS, type SpectrumUnits } from "./units.ts";
export { WINDOWS, type Window } from "./windows.ts";
