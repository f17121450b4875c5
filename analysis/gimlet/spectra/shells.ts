import { AXES, type Geometry, type IntVect, perAxis } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { modeNumber } from "../../../src/solvers/index.ts";
import { Rows } from "./rows.ts";

export const SHELL_KINDS = ["centred", "floor", "gimlet"] as const;
export type ShellKind = (typeof SHELL_KINDS)[number];

/** Equal bins from 0 to 1 of mu = |k along the axis| / |k|. The last is closed. */
export interface MuBins {
  readonly axis: number;
  readonly bins: number;
}

/** Sides this close to the longest are equal to it, but for the rounding of the domain's corners. */
const SAME_LENGTH = 1 + 1e-12;
const MOST_BINS = 2 ** 18;
/** Gimlet's edges go up by 1 as far as this, and then by the ratio of the next whole number to it. */
const LAST_LINEAR_EDGE = 11;

/**
 * Sorts modes into shells of |k|, and into bins of mu within each. Radii are |k| / kF, with kF = 2 pi / (longest side).
 * In a cube a radius is the correctly rounded root of a whole number, so no mode falls on the wrong side of an edge.
 */
export class Shells {
  readonly fundamental: number;
  /** The lowest of the axes' Nyquist radii. */
  readonly nyquist: number;
  /** Shell n is from `edges[n]` to below `edges[n + 1]`. The first, of the zero mode, and the last are not reported. */
  readonly edges: Float64Array;
  readonly muBins: number;
  readonly kind: ShellKind;
  readonly muAxis: number | undefined;
  readonly size: IntVect;
  /** Per axis and mode index, the size of that component of the radius. */
  readonly components: readonly Float64Array[];
  /** A whole number above every radius, by more than 1. */
  readonly radiusBound: number;

  constructor({ domain: { size }, lengths }: Geometry, kind: ShellKind, mu?: MuBins) {
    // An axis that is one cell long has no waves, and its length may be any: a 2-D plotfile is 1 thick.
    const axes = AXES.filter((axis) => size[axis] > 1 || size.every((cells) => cells === 1));
    const longest = Math.max(...axes.map((axis) => lengths[axis]));
    const stretch = lengths.map((length) => (longest / length < SAME_LENGTH ? 1 : longest / length));
    this.fundamental = (2 * Math.PI) / longest;
    this.nyquist = Math.min(...axes.map((axis) => (size[axis] * stretch[axis]) / 2));
    this.muBins = mu?.bins ?? 1;
    this.kind = kind;
    this.muAxis = mu?.axis;
    this.size = size;
    this.components = perAxis((axis) =>
      Float64Array.from({ length: size[axis] }, (_, n) => Math.abs(modeNumber(n, size[axis])) * stretch[axis]),
    );
    const [x, y, z] = perAxis((axis) => this.components[axis][size[axis] >> 1]);
    const radiusBound = Math.floor(Math.sqrt(x * x + y * y + z * z)) + 2;
    if (!(radiusBound * this.muBins <= MOST_BINS)) {
      throw new InputError(
        radiusBound <= MOST_BINS
          ? `${radiusBound} shells with ${this.muBins} bins of mu each are too many; ask for fewer bins of mu`
          : `a domain of ${lengths.join(" x ")} is too thin for a spectrum: it needs ${radiusBound} shells`,
      );
    }
    this.radiusBound = radiusBound;
    this.edges = Float64Array.from([0, ...innerEdges(kind, radiusBound, this.nyquist), Infinity]);
  }

  /** Whether modes (i, j, k) and (i, k, j) have the same bin and radius, to the last bit. */
  get mirrorsYInZ(): boolean {
    const [, ys, zs] = this.components;
    const areWhole = this.components.every((values) => values.every(Number.isInteger));
    return areWhole && !this.muAxis && ys.length === zs.length && ys.every((y, n) => y === zs[n]);
  }

  /** A bin is `shell * muBins` plus that of mu. */
  get binCount(): number {
    return (this.edges.length - 1) * this.muBins;
  }
}

/** Rows of modes along x, which can find their own bins. */
export class ShellRows extends Rows {
  readonly radii = this.newRow();
  readonly mus = this.newRow();
  readonly #shells: Shells;
  readonly #components: readonly number[];
  readonly #edges: number;
  readonly #shellOfWhole: number;

  constructor(shells: Shells) {
    super((shells.size[0] >> 1) + 1);
    const { components, edges, radiusBound } = shells;
    let shell = 0;
    const shellOfWhole = Int32Array.from({ length: radiusBound }, (_, n) => (n >= edges[shell + 1] ? ++shell : shell));
    this.#shells = shells;
    this.#components = components.map((values) => this.place(values));
    this.#edges = this.place(edges);
    this.#shellOfWhole = this.placeIntegers(shellOfWhole);
  }

  /** Finds the bins, radii and mus of `count` modes, from (first, j, k) on. */
  locate(first: number, count: number, j: number, k: number): void {
    const { kind, components, muAxis, muBins } = this.#shells;
    const { kernels, radii, bins } = this;
    const xs = this.#components[0] + 8 * first;
    kernels.locate(xs, components[1][j], components[2][k], kind === "centred" ? 0.5 : 0, radii, bins, count);
    if (kind === "gimlet") kernels.toShells(this.#shellOfWhole, this.#edges, radii, bins, count);
    if (muAxis === undefined) return;
    const along = muAxis === 0 ? xs : this.#components[muAxis] + 8 * (muAxis === 1 ? j : k);
    kernels.splitByMu(along, muAxis === 0 ? 8 : 0, muBins, radii, this.mus, bins, count);
  }
}

function innerEdges(kind: ShellKind, radiusBound: number, nyquist: number): number[] {
  if (kind !== "gimlet") return Array.from({ length: radiusBound }, (_, n) => n + (kind === "centred" ? 0.5 : 1));
  const edges = [1];
  for (let edge = 2; edge <= Math.floor(nyquist); ) {
    edges.push(edge);
    edge = edge < LAST_LINEAR_EDGE ? edge + 1 : (edge * (LAST_LINEAR_EDGE + 1)) / LAST_LINEAR_EDGE;
  }
  return edges;
}
