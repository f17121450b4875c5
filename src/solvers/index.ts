export { axesAcross, pencilsAlong, rankGrid } from "./fft/decomposition.ts";
export { FFT_ENGINES, type FftEngine, requireFftEngine } from "./fft/engine.ts";
export { Fft, type ModePlane, modeNumber } from "./fft/fft.ts";
export { FftwLibrary } from "./fft/fftw-library.ts";
export { transformLines } from "./fft/line-fft.ts";
export { PeriodicPoisson } from "./fft/periodic-poisson.ts";
export type { PoissonBoundary } from "./multigrid/boundary-faces.ts";
export { Multigrid, type MultigridOptions, type SolveOptions, type SolveReport } from "./multigrid/multigrid.ts";
