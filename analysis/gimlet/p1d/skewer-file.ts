/** Skewers as one HDF5 file, laid out as fake_spectra saves its own. Each rank writes its lines at their places. */
import type { Attributes, Box, Geometry, ReadonlyArray3, Snapshot } from "../../../src/amr/index.ts";
import { MultiFab, perAxis } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { Hdf5Dataset, type Hdf5Group, layOutHdf5, writeFile } from "../../../src/io/index.ts";
import { Cosmology, MPC_CM } from "../../../src/physics/index.ts";
import { axesAcross } from "../../../src/solvers/index.ts";
import type { SampledSkewers } from "./p1d.ts";
import { along } from "./sampled-depth.ts";

export const SKEWER_FORMAT = 1;

/** The file has one length and one number of pixels for all its skewers. */
export function requireEqualAxes({ domain, lengths }: Geometry, axes: readonly number[]): void {
  if (axes.every((axis) => domain.size[axis] === domain.size[axes[0]] && lengths[axis] === lengths[axes[0]])) return;
  throw new InputError("a file of skewers needs axes with the same length and cells; choose one --axis");
}

/** Gives a collective function that writes one of `axes`. Rows go by axis, and then with the first axis across fastest. */
export function skewerFileWriter(
  path: string,
  { attributes }: Snapshot,
  axes: readonly number[],
  stride: number,
): (skewers: SampledSkewers) => void {
  const { scaleFactor, cosmology } = attributes as Required<Attributes>;
  const kpcPerH = 1000 * cosmology.h;
  return (skewers) => {
    const { axis, geometry, samples, depth } = skewers;
    const { domain } = geometry;
    const [fast, slow] = axesAcross(axis);
    const [columns, rows] = [fast, slow].map((across) => Math.ceil(domain.size[across] / stride));
    const count = axes.length * columns * rows;
    const pixels = samples * domain.size[axis];
    const cofm = new Hdf5Dataset("f8", [count, 3]);
    const direction = new Hdf5Dataset("i4", [count]);
    const tau = new Hdf5Dataset("f8", [count, pixels]);
    const colden = new Hdf5Dataset("f8", [count, pixels]);
    const members = {
      Header: headerOf(attributes as Required<Attributes>, pixels, kpcPerH * geometry.lengths[axis]),
      spectra: { members: { cofm, axis: direction } },
      tau: { members: { H: { members: { 1: { members: { 1215: tau } } } } } },
      colden: { members: { H: { members: { 1: colden } } } },
      tau_obs: {},
      num_important: {},
    };
    const { head, offsetOf } = layOutHdf5({ members });

    const atoms = new MultiFab(
      depth.comm,
      depth.boxes.map((box) => box.coarsen(along(axis, samples))),
      depth.owners,
    );
    atoms.parallelCopy(skewers.neutralHydrogen);
    const pixelLength = (scaleFactor * MPC_CM * geometry.cellSize[axis]) / samples;
    const kept = (box: Box, across: number): number[] =>
      Array.from({ length: box.size[across] }, (_, n) => box.lo[across] + n).filter(
        (index) => (index - domain.lo[across]) % stride === 0,
      );
    const place = (across: number, index: number): number => (index - domain.lo[across]) / stride;

    writeFile(path, (write) => {
      if (depth.comm.rank === 0 && axis === axes[0]) write(0, head);
      for (const fab of depth.localFabs()) {
        const firsts = kept(fab.box, fast);
        for (const second of firsts.length > 0 ? kept(fab.box, slow) : []) {
          const cells = firsts.map((first) =>
            perAxis((a) => (a === fast ? first : a === slow ? second : domain.lo[a])),
          );
          const row = place(fast, firsts[0]) + columns * (place(slow, second) + rows * axes.indexOf(axis));
          const lines = (array: ReadonlyArray3, repeats: number, factor: number): Float64Array => {
            const values = new Float64Array(cells.length * pixels);
            const step = array.stride(axis);
            for (const [n, cell] of cells.entries()) {
              const start = array.index(...perAxis((a) => (a === axis ? array.box.lo[a] : cell[a])));
              for (let p = 0; p < pixels; p++)
                values[n * pixels + p] = factor * array.data[start + step * Math.floor(p / repeats)];
            }
            return values;
          };
          const starts = cells.flatMap((cell) =>
            perAxis((a) => (a === axis ? 0 : kpcPerH * (geometry.center(a, cell[a]) - geometry.lo[a]))),
          );
          write(offsetOf(cofm) + 24 * row, Float64Array.from(starts));
          write(offsetOf(direction) + 4 * row, new Int32Array(cells.length).fill(axis + 1));
          write(offsetOf(tau) + 8 * pixels * row, lines(fab.read(), 1, 1));
          write(offsetOf(colden) + 8 * pixels * row, lines(atoms.fab(fab.index).read(), samples, pixelLength));
        }
      }
    });
  };
}

/** `box` is in comoving kpc/h. */
function headerOf({ scaleFactor, cosmology }: Required<Attributes>, pixels: number, box: number): Hdf5Group {
  const { h, omegaMatter, omegaBaryon, omegaRadiation } = cosmology;
  return {
    attributes: {
      boxcar_skewer_format: Int32Array.of(SKEWER_FORMAT),
      redshift: Float64Array.of(1 / scaleFactor - 1),
      nbins: Int32Array.of(pixels),
      hubble: Float64Array.of(h),
      box: Float64Array.of(box),
      omegam: Float64Array.of(omegaMatter),
      omegab: Float64Array.of(omegaBaryon),
      omegal: Float64Array.of(1 - omegaMatter - omegaRadiation),
      Hz: Float64Array.of(new Cosmology(cosmology).hubble(scaleFactor)),
      discarded: Int32Array.of(0),
      npart: new Int32Array(6),
    },
  };
}
