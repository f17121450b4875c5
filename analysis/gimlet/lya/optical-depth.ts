import {
  Array3,
  type Box,
  BoxArray,
  batchCopies,
  CopyPlan,
  findNonFinite,
  type Geometry,
  type IntVect,
  type Layout,
  largeArray,
  MultiFab,
} from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { InputError } from "../../../src/errors.ts";
import { axesAcross, pencilsAlong, rankGrid } from "../../../src/solvers/index.ts";
import { Absorber, type LineShape } from "./absorber.ts";
import { DECAY_RATE, LINE_CONSTANTS, lorentzWeights } from "./line.ts";

/** Fields on one layout, which covers the domain. */
export interface AbsorbingGas {
  /** Atoms per proper cm^3. */
  readonly neutralHydrogen: MultiFab;
  /** In kelvin. */
  readonly temperature: MultiFab;
  /** The peculiar velocity along the axis, in proper km/s. */
  readonly velocity: MultiFab;
}

export interface Sightlines {
  /** In comoving Mpc. */
  readonly geometry: Geometry;
  /** 0, 1 or 2. */
  readonly axis: number;
  readonly redshift: number;
  /** H(z), in km/s/Mpc. */
  readonly hubbleRate: number;
  /** Default "standard". */
  readonly constants?: keyof typeof LINE_CONSTANTS;
  /** Default "doppler". */
  readonly profile?: "doppler" | "voigt";
}

const KM_CM = 1e5;

/**
 * For each axis, the most cells across it of a tile. A plane of its three arrays is to fit the cache. Along z it has
 * several planes, since single rows, a page or more apart, come from memory at half the speed.
 */
const TILE: readonly IntVect[] = [
  [1, 32, 1],
  [64, 1, 1],
  [64, 4, 1],
];

/** The Hubble flow across one cell, in km/s. */
export const pixelWidth = ({ geometry, axis, redshift, hubbleRate }: Sightlines): number =>
  (hubbleRate * geometry.cellSize[axis]) / (1 + redshift);

/**
 * Collective. The Lyman-alpha optical depth at the Hubble velocity of each cell's centre, with the axis taken as
 * periodic. Each cell absorbs as a uniform slab, and gas that moves up the axis absorbs at higher indices:
 *
 *     tau_j = sigma0 lambda / (2 H) sum_i n_i [erf((s + du / 2) / b_i) - erf((s - du / 2) / b_i)]
 *     s = (j - i) du - v_i,  du = H dx / (1 + z),  b = sqrt(2 k T / m)
 *
 * The result's boxes span the axis.
 */
export function opticalDepth(gas: AbsorbingGas, sightlines: Sightlines): MultiFab {
  const {
    axis,
    geometry: { domain },
  } = sightlines;
  const source = MultiFab.join([gas.neutralHydrogen, gas.temperature, gas.velocity]);
  const { comm } = source;
  if (source.boxes.numPoints !== domain.numPoints)
    throw new InputError("optical depth needs gas that covers the domain");
  const [fast, slow] = axesAcross(axis).map((across) => domain.size[across]);
  const pencils = pencilsAlong(domain, axis, rankGrid(comm.size, fast, slow));
  const depth = onPencils(comm, pencils, ["tau"]);
  const absorber = new Absorber(axis, domain.size[axis], shapeOf(sightlines));

  // What this rank holds already goes straight from its own boxes to the tiles, so only what arrives takes memory.
  const plan = CopyPlan.between(source, pencils, comm.rank);
  const arrived = plan.receives.size > 0 ? onPencils(comm, pencils, source.components) : source;
  plan.send(comm, source);
  plan.receive(comm, arrived);
  const pieces = [
    ...plan.local.map((record) => ({ ...record, fab: source.fab(record.source) })),
    ...[...plan.receives.values()].flat().map((record) => ({ ...record, fab: arrived.fab(record.target) })),
  ];
  const regions = new BoxArray(pieces.map(({ region }) => region));

  let isValid = true;
  for (const pencil of depth.localFabs()) {
    for (const tile of tilesOf(pencil.box, axis)) {
      const result = absorber.depthOf(tile, (arrays) =>
        batchCopies((copy) => {
          for (const { region, fab } of regions.intersecting(tile).map((n) => pieces[n])) {
            for (const [n, array] of arrays.entries()) copy(fab.read(n), array, region.intersect(tile));
          }
        }),
      );
      if (result) batchCopies((copy) => copy(result, pencil.write(), tile));
      else isValid = false;
    }
  }
  if (comm.min(Number(isValid)) === 0) refuseInvalidCell(source);
  return depth;
}

function onPencils(comm: Communicator, { boxes, owners }: Layout, components: readonly string[]): MultiFab {
  const blank = (box: Box): Array3 => new Array3(box, largeArray(box.numPoints));
  const arrays = (index: number): Array3[] => components.map(() => blank(boxes.get(index)));
  return new MultiFab(comm, boxes, owners, { components }, { arrays, writable: true });
}

function tilesOf(pencil: Box, axis: number): BoxArray {
  const faces = BoxArray.chop(pencil.withRange(axis, 0, 0), { maxGridSize: TILE[axis] });
  return faces.map((face) => face.withRange(axis, pencil.lo[axis], pencil.hi[axis]));
}

function shapeOf(sightlines: Sightlines): LineShape {
  const { geometry, axis, hubbleRate, constants = "standard", profile } = sightlines;
  const { strength, wavelength, boltzmann, mass, megaparsec } = LINE_CONSTANTS[constants];
  const width = pixelWidth(sightlines);
  if (!(width > 1e-6 && width < Infinity)) {
    throw new InputError(
      `a cell spans ${width} km/s of Hubble flow; are lengths in comoving Mpc, and is the cosmology right?`,
    );
  }
  const pixel = KM_CM * width;
  const halfWidth = (DECAY_RATE * wavelength) / (4 * Math.PI * pixel);
  return {
    pixelsPerSpeed: 1 / width,
    squareWidthPerKelvin: (2 * boltzmann) / (mass * pixel * pixel),
    factor: (strength * wavelength * megaparsec) / (2 * KM_CM * hubbleRate),
    wings: profile === "voigt" ? lorentzWeights(geometry.domain.size[axis], halfWidth) : undefined,
  };
}

const LIGHT_KM_S = 299792.458;

/** What `absorb` asks of each field, the temperature first, since n_HI may follow from it. */
const RULES: readonly [component: number, holds: (value: number) => boolean, fault: string][] = [
  [1, (kelvin) => kelvin >= 0 && kelvin < Infinity, "negative or not finite"],
  [0, (atoms) => atoms >= 0 && atoms < Infinity, "negative or not finite"],
  [2, (speed) => Math.abs(speed) < LIGHT_KM_S, "not a speed in km/s below that of light"],
];

/** Collective. Names the first cell that breaks a rule. */
function refuseInvalidCell(gas: MultiFab): never {
  const marks = gas.like({ components: 1 });
  for (const [component, holds, fault] of RULES) {
    for (const fab of marks.localFabs()) {
      const values = gas.fab(fab.index).read(component);
      const marked = fab.write();
      fab.box.forEachCell((i, j, k) => marked.set(i, j, k, holds(values.get(i, j, k)) ? 0 : Number.NaN));
    }
    const cell = findNonFinite(marks)?.cell.join(", ");
    if (cell)
      throw new InputError(`${gas.components[component]} in cell (${cell}) is ${fault}, so it has no optical depth`);
  }
  throw new InputError("the gas is too dense and hot for double precision; check its units");
}
