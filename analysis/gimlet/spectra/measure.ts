import type { MultiFab } from "../../../src/amr/index.ts";
import { copyBlock, withScratchArenas } from "../../../src/kernel/index.ts";
import { Fft, type ModePlane } from "../../../src/solvers/index.ts";
import { type Contrast, normalizationOf, type SpectrumSetting } from "./contrast.ts";
import { Estimator, type Spectrum, type SpectrumRequest } from "./estimator.ts";
import { interlacingOf } from "./particles/interlacing.ts";
import type { ScaledModes } from "./shell-sums.ts";
import { windowingOfGas } from "./undeposited.ts";

/**
 * Collective. The 3-D spectra, in the order requested, on every rank. A `Contrast` is transformed once, however many
 * requests name that same object. Its modes are kept only while a cross spectrum waits for its other field.
 */
export function measureSpectra(setting: SpectrumSetting, requests: readonly SpectrumRequest[]): Spectrum[] {
  return requests.length === 0 ? [] : withScratchArenas(() => measure(setting, requests));
}

function measure(setting: SpectrumSetting, requests: readonly SpectrumRequest[]): Spectrum[] {
  const { comm } = requests[0].field.data;
  const { domain } = setting.geometry;
  const estimators = requests.map((request) => new Estimator(setting, request));
  const normalizations = new Map(
    [...new Set(estimators.flatMap(({ fields }) => fields))].map((field) => [field, normalizationOf(field)]),
  );
  const fft = new Fft(comm, domain, setting.fftEngine);
  const kept = new Map<Contrast, Map<number, ScaledModes>>();
  let waiting = estimators;
  const isAwaited = (field: Contrast): boolean => waiting.some(({ fields }) => fields.includes(field));

  for (const [field, { mean, divisor }] of normalizations) {
    const ready = waiting.filter(({ fields }) => fields.every((one) => one === field || kept.has(one)));
    waiting = waiting.filter((estimator) => !ready.includes(estimator));
    if (isAwaited(field)) kept.set(field, new Map());
    const scale = 1 / divisor / domain.numPoints;
    const interlace = interlacedAdjustment(fft, field, mean);
    const adjust = gasAdjustment(fft, field);
    const read = (plane: ModePlane): void => {
      interlace?.(plane);
      adjust?.(plane);
      const modes = { ...plane, scale };
      const modesOf = (one: Contrast): ScaledModes =>
        one === field ? modes : (kept.get(one)?.get(plane.j) as ScaledModes);
      for (const { sums, fields } of ready) sums.add(modesOf(fields[0]), modesOf(fields[1]));
      kept.get(field)?.set(plane.j, copyOf(modes, domain.size[2]));
    };
    fft.forward(field.data, read, mean);
    for (const earlier of kept.keys()) if (!isAwaited(earlier)) kept.delete(earlier);
  }
  fft.release();
  const tallies = new Map<string, number[][]>();
  return estimators.map((estimator) => estimator.spectrum(comm, normalizations, tallies));
}

/** Collective. Transforms the field's gas, if it has a window to be kept from, and gives what to do to its own modes. */
function gasAdjustment(fft: Fft, { name, gas, window = "none" }: Contrast): ((plane: ModePlane) => void) | undefined {
  if (!gas || window === "none") return undefined;
  const planes = planesOf(fft, gas, normalizationOf({ name, data: gas, contrast: false }).mean);
  const windowGas = windowingOfGas(window, fft.domain.size);
  return (plane) => windowGas(plane, planes.get(plane.j) as ModePlane);
}

/** Collective. Likewise for the field's second deposit, if it is interlaced. */
function interlacedAdjustment(
  fft: Fft,
  { interlaced }: Contrast,
  mean: number,
): ((plane: ModePlane) => void) | undefined {
  if (!interlaced) return undefined;
  const planes = planesOf(fft, interlaced, mean);
  const interlace = interlacingOf(fft.domain.size);
  return (plane) => interlace(plane, planes.get(plane.j) as ModePlane);
}

/** Collective. This rank's modes, by j. */
function planesOf(fft: Fft, data: MultiFab, mean: number): Map<number, ModePlane> {
  const planes = new Map<number, ModePlane>();
  fft.forward(data, (plane) => planes.set(plane.j, copyOf(plane, fft.domain.size[2])), mean);
  return planes;
}

function copyOf<Plane extends ModePlane>(plane: Plane, rows: number): Plane {
  const stride = 2 * plane.count;
  const parts = new Float64Array(rows * stride);
  copyBlock(plane.parts, 0, plane.stride, 0, parts, 0, stride, 0, stride, rows, 1);
  return { ...plane, parts, stride };
}
