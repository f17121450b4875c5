/** The ghost cells that touch a face of their box and lie over valid cells of the same grid. */

import type { Geometry } from "../../amr/index.ts";
import { type Box, CopyPlan, type CopyRecord, layerOutside, perAxis, SIDES } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { type Chequer, slotsOf } from "./red-black-field.ts";
import { PlaceList, type Storage } from "./storage.ts";
import type { Vector, Workspace } from "./workspace.ts";

/** Positions in a flat array. Those before `reds` serve the cells of colour 0, and the others those of colour 1. */
interface Places {
  readonly places: Int32Array;
  readonly reds: number;
}

type ByPeer = readonly (readonly [peer: number, places: Places])[];

interface Lists {
  /** For copies within this rank. */
  readonly sources: Places;
  readonly targets: Places;
  readonly sends: ByPeer;
  readonly receives: ByPeer;
}

const HALO_TAG = -4;

/** A `CopyPlan` for one layer of ghost cells, less its edges and corners, as lists of places. */
export class Halo {
  /** 1 at the places that `fill` sets. */
  readonly filled: Uint8Array;
  readonly #storage: Storage;
  readonly #byPlace: Exchange;
  readonly #bySlot: Exchange;

  constructor(storage: Storage, geometry: Geometry) {
    const { layout, workspace } = storage;
    const plan = CopyPlan.between(layout, layout, workspace.comm.rank, { geometry, targetGhosts: 1, inPlace: true });
    this.#storage = storage;
    const local = this.#onFaces(plan.local);
    const byPeer = (all: CopyPlan["sends"], end: "source" | "target"): ByPeer =>
      [...all]
        .map(([peer, records]) => [peer, this.#placesOf(this.#onFaces(records), end)] as const)
        .filter(([, { places }]) => places.length > 0);
    const sources = this.#placesOf(local, "source");
    const targets = this.#placesOf(local, "target");
    const sends = byPeer(plan.sends, "source");
    const receives = byPeer(plan.receives, "target");
    const slots = ({ places, reds }: Places): Places => ({ places: slotsOf(places, storage), reds });
    this.#byPlace = new Exchange(workspace, { sources, targets, sends, receives });
    this.#bySlot = new Exchange(workspace, {
      sources: slots(sources),
      targets: slots(targets),
      sends: sends.map(([peer, places]) => [peer, slots(places)]),
      receives: receives.map(([peer, places]) => [peer, slots(places)]),
    });
    this.filled = new Uint8Array(storage.length);
    for (const { places } of [targets, ...receives.map(([, received]) => received)]) {
      for (let n = 0; n < places.length; n++) this.filled[places[n]] = 1;
    }
  }

  /** Collective, among neighbours. */
  fill(field: Vector): void {
    this.#byPlace.run(field);
  }

  /** The same, for the ghost cells that one colour's cells read. */
  fillFor(colour: number, field: Chequer): void {
    this.#bySlot.run(field, colour);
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
  #placesOf(records: readonly CopyRecord[], end: "source" | "target"): Places {
    const list = new PlaceList();
    let reds = 0;
    for (const colour of [1, 0]) {
      reds = list.length;
      for (const { source, target, region, shift } of records) {
        if (end === "target") {
          this.#storage.block(target).listPlaces(region, colour, list);
        } else {
          const origin = region.shift(perAxis((axis) => 0 - shift[axis]));
          this.#storage.block(source).listPlaces(origin, colour + shift[0] + shift[1] + shift[2], list);
        }
      }
    }
    return { places: list.values, reds };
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
const startOf = ({ reds }: Places, colour?: number): number => (colour === 1 ? reds : 0);
const endOf = ({ places, reds }: Places, colour?: number): number => (colour === 0 ? reds : places.length);

/** Moves values between the positions that some lists give. */
class Exchange {
  readonly #lists: Lists;
  /** The addresses of copies of the two local lists. */
  readonly #sources: number;
  readonly #targets: number;

  constructor(workspace: Workspace, lists: Lists) {
    this.#lists = lists;
    this.#sources = workspace.keep(lists.sources.places);
    this.#targets = workspace.keep(lists.targets.places);
  }

  run(field: Vector | Chequer, colour?: number): void {
    const { data, workspace } = field;
    const { comm } = workspace;
    const { targets, sends, receives } = this.#lists;
    const sent = sends.map(([peer, places]) => comm.isendArray(peer, HALO_TAG, gather(comm, data, places, colour)));
    field.copyListed(this.#sources, this.#targets, startOf(targets, colour), endOf(targets, colour));
    for (const [peer, places] of receives) {
      const message = comm.irecvArray(peer, HALO_TAG).wait();
      scatter(message, data, places, colour);
      comm.recycle(message);
    }
    for (const send of sent) send.wait();
  }
}

function gather(
  comm: Communicator,
  data: Float64Array | Float32Array,
  list: Places,
  colour?: number,
): Float64Array<ArrayBuffer> {
  const { places } = list;
  const start = startOf(list, colour);
  const message = comm.blankArray(endOf(list, colour) - start);
  for (let n = 0; n < message.length; n++) message[n] = data[places[start + n]];
  return message;
}

function scatter(message: Float64Array, data: Float64Array | Float32Array, list: Places, colour?: number): void {
  const { places } = list;
  const start = startOf(list, colour);
  for (let n = 0; n < message.length; n++) data[places[start + n]] = message[n];
}
