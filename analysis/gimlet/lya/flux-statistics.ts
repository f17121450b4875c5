import { type MultiFab, Snapshot } from "../../../src/amr/index.ts";
import { type Pdf, pdf } from "../pdf.ts";
import {
  type LineSpectrum,
  lineSpectrum,
  measureSpectra,
  type Spectrum,
  type SpectrumSetting,
} from "../spectra/index.ts";
import type { CheckedLyaOptions } from "./options.ts";

/** The spectra are of F / <F> - 1. */
export interface FluxStatistics {
  readonly pdf: Pdf;
  /** False if the mean flux is 0, as before reionisation. The spectra then have their bins, and NaN for power. */
  readonly spectraDefined: boolean;
  readonly power1d: LineSpectrum;
  readonly power3d: Spectrum;
  readonly powerMu: Spectrum;
}

/** A mean flux below this is made of pixels near the end of double precision, and is as good as 0. */
export const LEAST_MEAN = 1e-280;

/** Collective. */
export function fluxStatistics(
  flux: MultiFab,
  setting: SpectrumSetting,
  axis: number,
  { fluxBins, muBins, shells }: Pick<CheckedLyaOptions, "fluxBins" | "muBins" | "shells">,
): FluxStatistics {
  const { comm, boxes, owners } = flux;
  const header = { step: 0, time: 0, attributes: {}, fields: [{ name: "flux", unit: "" }], species: [] };
  const fluxSnapshot = new Snapshot(comm, header, [{ geometry: setting.geometry, boxes, owners, step: 0 }], {
    field: () => flux,
    particles() {
      throw new RangeError("the flux has no particles");
    },
  });
  const distribution = pdf(fluxSnapshot, { bins: fluxBins, min: 0, max: 1, log: false });
  const mean = distribution.conventions.fieldMean;
  const spectraDefined = mean >= LEAST_MEAN;
  // Undefined spectra are measured all the same, for their bins.
  const field = { name: "flux", data: flux, mean: spectraDefined ? mean : 1 };
  const marked = <Kind extends Spectrum | LineSpectrum>(spectrum: Kind): Kind =>
    spectraDefined
      ? spectrum
      : {
          ...spectrum,
          conventions: { ...spectrum.conventions, mean, undefined: "the mean flux is 0, so the flux has no contrast" },
          power: spectrum.power.map(() => Number.NaN),
        };
  const [power3d, powerMu] = measureSpectra(setting, [
    { field, shells },
    { field, shells, mu: { axis, bins: muBins } },
  ]).map(marked);
  return { pdf: distribution, spectraDefined, power1d: marked(lineSpectrum(setting, field, axis)), power3d, powerMu };
}
