/** The ghost cells that touch a face of their box and lie over valid cells of the same grid. */

import type { Geometry } from "../../amr/index.ts";
import { type Box, CopyPlan, type CopyRecord, layerOutside, perAxis, SIDES } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { type RedBlackField, slotsOf } from "./red-black-field.ts";
import { IndexList, type Storage } from "./storage.ts";
import type { Vector, Workspace } from "./workspace.ts";

/** Indices into a flat array. The first `redCount` are for the cells of colour 0, and the others for colour 1. */
interface ColouredIndices {
  readonly indices: Int32Array;
  readonly redCount: number;
}

type ByPeer = readonly (readonly [peer: number, places: ColouredIndices])[];

interface Lists {
  /** For copies within this rank. */
  readonly sources: ColouredIndices;
  readonly targets: ColouredIndices;
  readonly sends: ByPeer;
  readonly receives: ByPeer;
}

const GHOST_TAG = -4;

/** A `CopyPlan` for one layer of ghost cells, less its edges and corners, as lists of indices. */
export class GhostExchange {
  /** 1 at the indices that `fill` sets. */
  readonly filled: Uint8Array;
  readonly #storage: Storage;
  readonly #forFields: ListExchange;
  readonly #forRedBlack: ListExchange;

  constructor(storage: Storage, geometry: Geometry) {
    const { layout, workspace } = storage;
    const plan = CopyPlan.between(layout, layout, workspace.comm.rank, { geometry, targetGhosts: 1, inPlace: true });
    this.#storage = storage;
    const local = this.#onFaces(plan.local);
    const byPeer = (all: CopyPlan["sends"], end: "source" | "target"): ByPeer =>
      [...all]
        .map(([peer, records]) => [peer, this.#indicesOf(this.#onFaces(records), end)] as const)
        .filter(([, { indices }]) => indices.length > 0);
    const sources = this.#indicesOf(local, "source");
    const targets = this.#indicesOf(local, "target");
    const sends = byPeer(plan.sends, "source");
    const receives = byPeer(plan.receives, "target");
    const slots = ({ indices, redCount }: ColouredIndices): ColouredIndices => ({
      indices: slotsOf(indices, storage),
      redCount,
    });
    this.#forFields = new ListExchange(workspace, { sources, targets, sends, receives });
    this.#forRedBlack = new ListExchange(workspace, {
      sources: slots(sources),
      targets: slots(targets),
      sends: sends.map(([peer, indices]) => [peer, slots(indices)]),
      receives: receives.map(([peer, indices]) => [peer, slots(indices)]),
    });
    this.filled = new Uint8Array(storage.length);
    for (const { indices } of [targets, ...receives.map(([, received]) => received)]) {
      for (let n = 0; n < indices.length; n++) this.filled[indices[n]] = 1;
    }
  }

  /** Collective, among neighbours. */
  fill(field: Vector): void {
    this.#forFields.run(field);
  }

  /** The same, for the ghost cells that one colour's cells read. */
  fillFor(colour: number, field: RedBlackField): void {
    this.#forRedBlack.run(field, colour);
  }

  #onFaces(records: readonly CopyRecord[]): CopyRecord[] {
    const onFaces: CopyRecord[] = [];
    for (const { source, target, region, shift } of records) {
      const face = partOnFace(region, this.#storage.layout.boxes.get(target));
      if (face) onFaces.push({ source, target, region: face, shift });
    }
    return onFaces;
  }

  /** A ghost cell has the opposite colour to the cell it serves. Its source may have either, if a period is odd. */
  #indicesOf(records: readonly CopyRecord[], end: "source" | "target"): ColouredIndices {
    const list = new IndexList();
    let redCount = 0;
    for (const colour of [1, 0]) {
      redCount = list.length;
      for (const { source, target, region, shift } of records) {
        if (end === "target") {
          this.#storage.block(target).listIndices(region, colour, list);
        } else {
          const origin = region.shift(perAxis((axis) => 0 - shift[axis]));
          this.#storage.block(source).listIndices(origin, colour + shift[0] + shift[1] + shift[2], list);
        }
      }
    }
    return { indices: list.values, redCount };
  }
}

/** A region that does not overlap a box can touch at most one of its faces. */
function partOnFace(region: Box, box: Box): Box | undefined {
  const side = SIDES.find(({ axis, outward }) =>
    outward < 0 ? region.hi[axis] < box.lo[axis] : region.lo[axis] > box.hi[axis],
  );
  const part = side && region.intersect(layerOutside(box, side));
  return part?.isEmpty ? undefined : part;
}

/** The part of a list that serves a colour, or without one the whole list. */
const startOf = ({ redCount }: ColouredIndices, colour?: number): number => (colour === 1 ? redCount : 0);
const endOf = ({ indices, redCount }: ColouredIndices, colour?: number): number =>
  colour === 0 ? redCount : indices.length;

/** Moves values between the positions that some lists give. */
class ListExchange {
  readonly #lists: Lists;
  /** The addresses of copies of the two local lists. */
  readonly #sources: number;
  readonly #targets: number;

  constructor(workspace: Workspace, lists: Lists) {
    this.#lists = lists;
    this.#sources = workspace.copyIn(lists.sources.indices);
    this.#targets = workspace.copyIn(lists.targets.indices);
  }

  run(field: Vector | RedBlackField, colour?: number): void {
    const { data, workspace } = field;
    const { comm } = workspace;
    const { targets, sends, receives } = this.#lists;
    const sent = sends.map(([peer, indices]) => comm.isendArray(peer, GHOST_TAG, gather(comm, data, indices, colour)));
    field.copyListed(this.#sources, this.#targets, startOf(targets, colour), endOf(targets, colour));
    for (const [peer, indices] of receives) {
      const message = comm.irecvArray(peer, GHOST_TAG).wait();
      scatter(message, data, indices, colour);
      comm.recycle(message);
    }
    for (const send of sent) send.wait();
  }
}

function gather(
  comm: Communicator,
  data: Float64Array | Float32Array,
  list: ColouredIndices,
  colour?: number,
): Float64Array<ArrayBuffer> {
  const { indices } = list;
  const start = startOf(list, colour);
  const message = comm.blankArray(endOf(list, colour) - start);
  for (let n = 0; n < message.length; n++) message[n] = data[indices[start + n]];
  return message;
}

function scatter(
  message: Float64Array,
  data: Float64Array | Float32Array,
  list: ColouredIndices,
  colour?: number,
): void {
  const { indices } = list;
  const start = startOf(list, colour);
  for (let n = 0; n < message.length; n++) data[indices[start + n]] = message[n];
}
