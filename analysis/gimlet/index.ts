import { withNeutralHydrogenOption } from "./igm/neutral-hydrogen.ts";
import { lyaTask } from "./lya/task.ts";
import { p1dTask } from "./p1d/task.ts";
import { pdfTask } from "./pdf-task.ts";
import { spectrumTask } from "./spectra/index.ts";
import { gimletTask } from "./suite/task.ts";
import { temperatureDensityTask } from "./thermal/task.ts";

export { withNeutralHydrogen } from "./igm/neutral-hydrogen.ts";
export type { SourceOptions } from "./igm/options.ts";
export { effectiveDepth, fluxOf, scaleFor } from "./lya/flux.ts";
export { type Forest, type LymanAlpha, lymanAlpha, type Skewers } from "./lya/lya.ts";
export { type AbsorbingGas, opticalDepth, type Sightlines } from "./lya/optical-depth.ts";
export type { LyaOptions } from "./lya/options.ts";
export type { P1dOptions } from "./p1d/options.ts";
export { type ForestModel, type P1d, p1d } from "./p1d/p1d.ts";
export { type Pdf, type PdfOptions, pdf } from "./pdf.ts";
export * from "./spectra/index.ts";
export { type Gimlet, gimlet } from "./suite/gimlet.ts";
export type { GimletOptions } from "./suite/options.ts";
export {
  type TemperatureDensity,
  type TemperatureDensityOptions,
  temperatureDensity,
} from "./thermal/temperature-density.ts";
export { pdfTask };

export const gimletTasks = {
  spectrum: withNeutralHydrogenOption(spectrumTask),
  pdf: withNeutralHydrogenOption(pdfTask),
  lya: lyaTask,
  p1d: p1dTask,
  "temperature-density": temperatureDensityTask,
  gimlet: gimletTask,
};
