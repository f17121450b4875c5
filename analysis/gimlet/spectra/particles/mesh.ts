/** Particles deposited on a mesh of the user's choice, where they are or where their redshifts would put them. */
import {
  AXES,
  Box,
  BoxArray,
  CloudInCell,
  DistributionMap,
  Geometry,
  type IntVect,
  MultiFab,
  ParticleContainer,
  type ParticleCopies,
  type ParticleTile,
  perAxis,
  type Snapshot,
  type SnapshotHeader,
} from "../../../../src/amr/index.ts";
import { InputError } from "../../../../src/errors.ts";
import { multiplyUnits, requireRoom } from "../../../../src/io/index.ts";
import {
  PARTICLE_VELOCITIES,
  particleTilesOf,
  requireSoundParticles,
  speciesWithMass,
} from "../../../../src/task/index.ts";
import type { Contrast } from "../contrast.ts";
import { lengthUnitsOf } from "../units.ts";

export interface MeshOptions {
  readonly species?: string;
  /** Cells along the longest side. */
  readonly mesh?: number;
  readonly interlace?: boolean;
  readonly redshiftSpace?: "x" | "y" | "z";
}

const MAX_GRID_SIZE = 64;

/** For each cell of one deposit: its value, its exact sums on the way, and its modes. */
const BYTES_PER_CELL = 32;

/** Refuses whatever can be refused before any data is read. */
export function speciesToDeposit({ species, redshiftSpace }: MeshOptions, header: SnapshotHeader): string {
  const { name, reals } = speciesWithMass(header, species);
  if (header.attributes.partial)
    throw new InputError("a spectrum needs the whole domain, and the input has only parts of it");
  if (redshiftSpace === undefined) return name;
  const velocity = PARTICLE_VELOCITIES["xyz".indexOf(redshiftSpace)];
  if (!reals.includes(velocity))
    throw new InputError(`redshift space needs velocities, and the particles "${name}" have no column "${velocity}"`);
  if (lengthUnitsOf(header.attributes).velocityPerLength === undefined)
    throw new InputError("redshift space needs lengths in Mpc, a cosmology and a redshift, which the input lacks");
  return name;
}

/** Collective. The particles' density by cloud in cell, on a periodic mesh over the domain. */
export function depositOnMesh(snapshot: Snapshot, options: MeshOptions): { field: Contrast; geometry: Geometry } {
  const { comm, attributes } = snapshot;
  const { mesh, interlace = true, redshiftSpace } = options;
  const name = speciesToDeposit(options, snapshot);
  const { lo, hi } = snapshot.geometry;
  const geometry = new Geometry(Box.ofSize(meshSize(snapshot.geometry, mesh)), { lo, hi });
  const { size, numPoints } = geometry.domain;
  requireRoom(
    comm,
    "spectrum",
    `a mesh of ${size.join(" x ")} cells`,
    BYTES_PER_CELL * numPoints * (interlace ? 2 : 1),
  );
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize: MAX_GRID_SIZE });
  const owners = DistributionMap.balanced(boxes, comm.size);
  const tiles = particleTilesOf(snapshot, name);
  const sight = redshiftSpace === undefined ? -1 : "xyz".indexOf(redshiftSpace);
  requireSoundParticles(comm, tiles, sight < 0 ? [] : [PARTICLE_VELOCITIES[sight]]);
  if (comm.sum(tiles.length) === 0) throw new InputError(`there are no particles "${name}" at this step`);
  const { velocityPerLength = Number.NaN } = lengthUnitsOf(attributes);

  /** s = x + v / (a H) along the line of sight. `cells` moves every particle by that part of a cell. */
  const positionsOf = (tile: ParticleTile, axis: number, cells: number): Float64Array => {
    const positions = tile.column("xyz"[axis]);
    const shift = size[axis] > 1 ? cells * geometry.cellSize[axis] : 0;
    if (axis !== sight) return shift === 0 ? positions : positions.map((x) => x + shift);
    const velocities = tile.column(PARTICLE_VELOCITIES[axis]);
    return positions.map((x, n) => x + velocities[n] / velocityPerLength + shift);
  };
  const deposit = (cells: number): MultiFab => {
    const density = new MultiFab(comm, boxes, owners, { components: [name] });
    const copies = tiles.map(
      (tile): ParticleCopies => ({
        geometry,
        positions: AXES.map((axis) => positionsOf(tile, axis, cells)),
        values: tile.column("mass"),
      }),
    );
    // The particles stay with their own boxes, so the mesh has none but these copies.
    const none = new ParticleContainer(comm, geometry, boxes, owners, ["mass"]);
    new CloudInCell(none).deposit((tile) => tile.column("mass"), density, copies);
    return density;
  };
  const unit = multiplyUnits([attributes.units?.mass ?? "", 1], [attributes.units?.length ?? "", -3]);
  const field: Contrast = {
    name,
    unit,
    window: "cic",
    data: deposit(0),
    ...(interlace && { interlaced: deposit(0.5) }),
  };
  return { field, geometry };
}

/** Cells are as near to cubes as whole numbers allow. An axis that is one cell long stays so. */
function meshSize({ domain: { size }, lengths }: Geometry, mesh: number | undefined): IntVect {
  if (mesh === undefined) return size;
  const isThin = (axis: number): boolean => size[axis] === 1 && size.some((cells) => cells > 1);
  const longest = Math.max(...lengths.filter((_, axis) => !isThin(axis)));
  return perAxis((axis) => (isThin(axis) ? 1 : Math.max(Math.round((mesh * lengths[axis]) / longest), 2)));
}
