/** The optical depth at several points in each cell. */
import { MultiFab, perAxis } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { type AbsorbingGas, opticalDepth, pixelWidth, type Sightlines } from "../lya/optical-depth.ts";
import { type CheckedP1dOptions, MOST_SAMPLES } from "./options.ts";

/** In km/s. Gas at 1e4 K has b = 13 km/s, and the flux of a saturated line has sharper edges than that. */
const SPACING = 5;
const MOST_BY_DEFAULT = 16;

/** For cells that are `cellWidth` km/s wide. */
export function samplesPerCell(cellWidth: number, { samples, pixel = Infinity }: CheckedP1dOptions): number {
  // The slack lets a pixel that is a cell wide, to the digits that it was typed with, count as one.
  const forPixel = Math.ceil(cellWidth / pixel - 1e-3);
  if (forPixel > (samples ?? MOST_SAMPLES)) {
    throw new InputError(
      `a pixel of ${pixel} km/s needs ${forPixel} samples in a cell of ${Number(cellWidth.toPrecision(4))} km/s, and there can be ${samples ?? MOST_SAMPLES}`,
    );
  }
  return samples ?? Math.max(forPixel, Math.min(Math.ceil(cellWidth / SPACING), MOST_BY_DEFAULT));
}

/** The ratio that cuts each cell into `samples` along an axis. */
export const along = (axis: number, samples: number) => perAxis((each) => (each === axis ? samples : 1));

/**
 * Collective. The depth at the centres of `samples` equal parts of each cell, on boxes that span the axis. The depth at
 * an offset w from the cells' centres is that at their centres when all the gas moves by -w.
 */
export function sampledDepth(gas: AbsorbingGas, sightlines: Sightlines, samples: number): MultiFab {
  if (samples === 1) return opticalDepth(gas, sightlines);
  const velocity = gas.velocity.like({ components: gas.velocity.components });
  let fine: MultiFab | undefined;
  for (let sample = 0; sample < samples; sample++) {
    velocity.fill((0.5 - (sample + 0.5) / samples) * pixelWidth(sightlines));
    for (const fab of velocity.localFabs()) fab.write().add(gas.velocity.fab(fab.index).read(), fab.box);
    const depth = opticalDepth({ ...gas, velocity }, sightlines);
    fine ??= new MultiFab(
      depth.comm,
      depth.boxes.map((box) => box.refine(along(sightlines.axis, samples))),
      depth.owners,
      { components: ["tau"] },
    );
    interleave(depth, fine, sightlines.axis, samples, sample);
  }
  return fine as MultiFab;
}

function interleave(coarse: MultiFab, fine: MultiFab, axis: number, samples: number, sample: number): void {
  const [xRatio, yRatio, zRatio] = along(axis, samples);
  for (const fab of coarse.localFabs()) {
    const source = fab.read();
    const target = fine.fab(fab.index).write();
    const from = source.data;
    const to = target.data;
    source.forEachRow(fab.box, (start, end, j, k) => {
      let at = target.index(fab.box.lo[0] * xRatio, j * yRatio, k * zRatio) + sample * target.stride(axis);
      for (let n = start; n < end; n++, at += xRatio) to[at] = from[n];
    });
  }
}
