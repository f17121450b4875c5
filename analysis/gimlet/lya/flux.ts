/** From optical depth to flux, F = exp(-A tau), with one scale A for the whole box. */
import type { MultiFab } from "../../../src/amr/index.ts";
import { ExactSum } from "../../../src/comm/index.ts";
import { InputError } from "../../../src/errors.ts";
import { exp, log } from "../../../src/kernel/index.ts";
import { transmission } from "./flux.kernel.ts";

const TOLERANCE = 1e-13;
const MOST_STEPS = 200;

/** On the layout of the depth. Below exp(-700) it is 0. */
export function fluxOf(depth: MultiFab, scale = 1): MultiFab {
  const flux = depth.like({ components: ["flux"] });
  for (const fab of flux.localFabs()) {
    const read = { tau: depth.fab(fab.index).read() };
    transmission.run(fab.box, { uniforms: { scale, least: 0 }, read, write: fab.writeAll() });
  }
  return flux;
}

/** Collective. -ln <F>, which is finite even where <F> is too small for a double. */
export const effectiveDepth = (depth: MultiFab, scale = 1): number => absorption(depth, scale, depth.min()).tauEff;

/** Collective. -ln <F> and its derivative with respect to the scale. The clearest pixel's flux is taken out of the mean. */
function absorption(depth: MultiFab, scale: number, least: number): { tauEff: number; slope: number } {
  const write = { flux: new ExactSum(), absorbed: new ExactSum() };
  for (const fab of depth.localFabs())
    transmission.run(fab.box, { uniforms: { scale, least }, read: { tau: fab.read() }, write });
  const [flux, absorbed] = depth.comm.sumEach([write.flux, write.absorbed]);
  return { tauEff: scale * least - log(flux / depth.boxes.numPoints), slope: absorbed / flux };
}

/**
 * Collective. The scale at which -ln <F> is `tauEff`. As a function of the scale that rises from 0 and is concave, so
 * Newton's method from 0 climbs to it and never overshoots. Pixels of no depth set a ceiling.
 */
export function scaleFor(depth: MultiFab, tauEff: number): number {
  return scaleFrom(0, depth, tauEff);
}

/** Collective. The same from a guess. If that is too high, the first step falls below the answer, and the rest climb. */
export function scaleFrom(guess: number, depth: MultiFab, tauEff: number): number {
  const target = `a mean flux of ${Number(exp(-tauEff).toPrecision(6))} (tau_eff = ${Number(tauEff.toPrecision(6))})`;
  if (!(tauEff > 0 && tauEff < Infinity))
    throw new InputError(`${target} cannot be reached: it must be between 0 and 1`);
  const least = depth.min();
  if (!(least >= 0)) throw new InputError(`an optical depth of ${least} cannot be rescaled`);
  const clear = least > 0 ? 0 : shareOfClear(depth);
  if (clear > 0 && -log(clear) <= tauEff) {
    throw new InputError(
      `${target} cannot be reached: ${Number((100 * clear).toPrecision(4))}% of the pixels have no optical depth, and stay clear at any scale; ask for a higher flux, or check the gas`,
    );
  }
  for (let step = 0, scale = guess; step < MOST_STEPS && scale < Infinity; step++) {
    const found = absorption(depth, scale, least);
    const shortfall = tauEff - found.tauEff;
    if ((step === 0 ? Math.abs(shortfall) : shortfall) <= TOLERANCE * Math.max(1, tauEff)) return scale;
    scale = Math.max(0, scale + shortfall / found.slope);
  }
  throw new InputError(`${target} cannot be reached with any finite scale of the optical depth; ask for a higher flux`);
}

function shareOfClear(depth: MultiFab): number {
  let clear = 0;
  for (const fab of depth.localFabs()) {
    const array = fab.read();
    array.forEachRow(fab.box, (start, end) => {
      for (let n = start; n < end; n++) if (array.data[n] === 0) clear++;
    });
  }
  return depth.comm.sum(clear) / depth.boxes.numPoints;
}
