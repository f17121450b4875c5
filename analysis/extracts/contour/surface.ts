import { Array3, Geometry, type Snapshot } from "../../../src/amr/index.ts";
import { GhostedTiles, type Levels, MOST_CELLS } from "./ghosted-tiles.ts";
import { Marcher } from "./march.ts";
import type { Mesh } from "./mesh.ts";
import { splitByRank } from "./partial-mesh.ts";
import { unwrap } from "./unwrap.ts";
import { weld } from "./weld.ts";

export interface SurfaceRequest {
  /** Its leaf cells must be finite. */
  readonly field: string;
  /** A cell is inside if its value is at least this. */
  readonly isovalue: number;
  /** The faces across which to join. The others are walls. */
  readonly periodic: Geometry["periodic"];
  /** Whether a surface that meets a wall goes on along it, round the inside. */
  readonly closed: boolean;
  /** A field for the vertices to carry: interpolated, or as it is in the cell that is inside. */
  readonly carried?: { readonly field: Levels; readonly interpolates: boolean };
  /** The rank that is to get the parts that carry a value, which is the same all over each connected part. */
  readonly rankOf?: (value: number) => number;
}

/** Collective. The surface is the same for any ranks and boxes. Without `rankOf`, rank 0 gets all and the others none. */
export function findSurface(snapshot: Snapshot, request: SurfaceRequest): { mesh: Mesh; isOpen: boolean } | undefined {
  const { field, isovalue, periodic, closed, carried, rankOf } = request;
  const { comm } = snapshot;
  const geometries = snapshot.levels.map(({ geometry }) => new Geometry(geometry.domain, { ...geometry, periodic }));
  const levels = geometries.map((_, level) => new GhostedTiles(snapshot, geometries, level));
  const marcher = new Marcher(isovalue, carried?.interpolates ?? false);
  const scratch = Array.from({ length: 3 }, () => new Float64Array(MOST_CELLS));
  let tilesBefore = 0;
  for (const around of levels) {
    const readValues = around.reader((level) => snapshot.field(field, level));
    const readCarried = carried && around.reader(carried.field);
    for (const index of around.tiles.owners.ownedBy(comm.rank)) {
      if (around.hasLeaves(index)) {
        const tile = around.tiles.boxes.get(index);
        const [values, extra, leafLevels] = scratch.map((data) => new Array3(tile.grow(1), data));
        const mixed = around.isMixed(index) ? leafLevels : undefined;
        readValues(index, values, mixed);
        if (closed) for (const { layer } of around.beyondWalls(values.box)) values.fill(-Infinity, layer);
        const load = (): Float64Array | undefined => {
          readCarried?.(index, extra);
          return readCarried && extra.data;
        };
        marcher.march(around, { tile, values, levels: mixed, carried: load });
      }
      marcher.partialMesh.endTile(tilesBefore + index);
    }
    tilesBefore += around.tiles.boxes.length;
  }
  const own = marcher.partialMesh.pack();
  const ranks = rankOf && comm.size > 1 ? comm.exchangeValues(splitByRank(own, rankOf)) : comm.gather(own);
  if (!ranks) return undefined;
  const { mesh, images, meetsWall } = weld(ranks, geometries);
  return { mesh: unwrap(mesh, images, snapshot.geometry.lengths), isOpen: meetsWall && !closed };
}
