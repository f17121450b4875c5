/** All motion of grid data: ghost cells, slabs for the FFT, transfer to sidecars. */
import type { Communicator } from "../../comm/index.ts";
import type { Strided } from "../../kernel/index.ts";
import { addRegion, batchCopies, type RegionCopier } from "./array3.ts";
import type { Box } from "./box.ts";
import { type CopyPlanOptions, type CopyRecord, compareRecords, RecordFinder } from "./copy-records.ts";
import type { Fab } from "./fab.ts";
import { type Layout, memoize } from "./layout.ts";

export type { CopyPlanOptions, CopyRecord };

/** The part of a `MultiFab` that a plan works on. */
export interface FabSet {
  readonly components: readonly string[];
  fab(index: number): Fab;
}

export type CopyMode = "copy" | "add";

/** Fills an array with one of this rank's targets, and gives the regions that the source had. */
export type StagedCopy = (target: number, into: Strided) => Box[];

type Message = Float64Array<ArrayBuffer>;

/** One rank's part of a copy between two layouts. Making it sends nothing; running it does no box arithmetic. */
export class CopyPlan {
  readonly local: readonly CopyRecord[];
  /** By peer. Both ends list the same records in the same order, so a message holds nothing but values. */
  readonly sends: ReadonlyMap<number, readonly CopyRecord[]>;
  readonly receives: ReadonlyMap<number, readonly CopyRecord[]>;

  /** The plan is kept for as long as both layouts live. */
  static between(source: Layout, target: Layout, rank: number, options: CopyPlanOptions = {}): CopyPlan {
    const { geometry, sourceGhosts, targetGhosts, inPlace } = options;
    const key = `plan ${rank} ${geometry?.domain} ${geometry?.period} ${sourceGhosts} ${targetGhosts} ${inPlace}`;
    const layouts = [source.boxes, source.owners, target.boxes, target.owners];
    return memoize(layouts, key, () => new CopyPlan(source, target, rank, options));
  }

  private constructor(source: Layout, target: Layout, rank: number, options: CopyPlanOptions) {
    const finder = new RecordFinder(source, target, options);
    const local: CopyRecord[] = [];
    const sends = new Map<number, CopyRecord[]>();
    const receives = new Map<number, CopyRecord[]>();
    const owned = target.owners.ownedBy(rank);
    for (const to of owned) {
      for (const record of finder.into(to)) {
        const peer = source.owners.owner(record.source);
        (peer === rank ? local : listUnder(peer, receives)).push(record);
      }
    }
    if (owned.length < target.boxes.length) {
      const isRemote = (to: number): boolean => target.owners.owner(to) !== rank;
      const leaving = source.owners.ownedBy(rank).flatMap((from) => finder.outOf(from, isRemote));
      for (const record of leaving.sort(compareRecords))
        listUnder(target.owners.owner(record.target), sends).push(record);
    }
    this.local = local;
    this.sends = sends;
    this.receives = receives;
  }

  /** Collective. Copies or adds every component, with one message per peer. */
  execute(comm: Communicator, source: FabSet, target: FabSet, mode: CopyMode = "copy"): void {
    if (source.components.length !== target.components.length) {
      throw new RangeError(`cannot copy ${source.components.length} components into ${target.components.length}`);
    }
    const sent = [...this.sends.keys()].map((peer) => comm.isendArray(peer, PLAN_TAG, this.#pack(comm, peer, source)));
    // Additions go in the records' own order, wherever each comes from, so that rounding does not follow ownership.
    const received = mode === "add" ? this.#receiveAll(comm, target) : undefined;
    const records = received?.size ? [...this.local, ...received.keys()].sort(compareRecords) : this.local;
    const moveAll = (move: RegionCopier): void => {
      for (const record of records) {
        const pieces = received?.get(record);
        const targetFab = target.fab(record.target);
        const sourceFab = pieces ? undefined : source.fab(record.source);
        for (let n = 0; n < target.components.length; n++) {
          if (sourceFab) move(sourceFab.read(n), targetFab.write(n), record.region, record.shift);
          else if (pieces) move(pieces[n], targetFab.write(n), record.region);
        }
      }
    };
    if (mode === "add") moveAll(addRegion);
    else batchCopies(moveAll);
    if (!received) this.receive(comm, target);
    for (const send of sent) send.wait();
  }

  /** The first half of `execute` for a rank that only sends. It copies the data once and returns at once. */
  send(comm: Communicator, source: FabSet): void {
    for (const peer of this.sends.keys()) comm.isendArray(peer, PLAN_TAG, this.#pack(comm, peer, source));
  }

  /** The second half, for a rank that only receives. */
  receive(comm: Communicator, target: FabSet): void {
    for (const [peer, records] of this.receives) {
      const message = comm.irecvArray(peer, PLAN_TAG).wait();
      batchCopies((copy) =>
        forEachPiece(message, records, target, (piece, record, component) =>
          copy(piece, target.fab(record.target).write(component), record.region),
        ),
      );
      comm.recycle(message);
    }
  }

  /**
   * @internal Collective. For targets too many to hold at once: fetches only the remote parts of a source of one
   * component, and leaves each target to be filled when it is wanted.
   */
  stage(comm: Communicator, source: FabSet): StagedCopy {
    const sent = [...this.sends.keys()].map((peer) => comm.isendArray(peer, PLAN_TAG, this.#pack(comm, peer, source)));
    const received = this.#receiveAll(comm, source);
    for (const send of sent) send.wait();
    const byTarget = new Map<number, CopyRecord[]>();
    for (const record of [...this.local, ...received.keys()]) listUnder(record.target, byTarget).push(record);
    return (target, into) => {
      const records = byTarget.get(target) ?? [];
      batchCopies((copy) => {
        for (const record of records) {
          const pieces = received.get(record);
          if (pieces) copy(pieces[0], into, record.region);
          else copy(source.fab(record.source).read(), into, record.region, record.shift);
        }
      });
      return records.map(({ region }) => region);
    };
  }

  /** Every remote record's values, by component. */
  #receiveAll(comm: Communicator, target: FabSet): Map<CopyRecord, Strided[]> {
    const pieces = new Map<CopyRecord, Strided[]>();
    for (const [peer, records] of this.receives) {
      for (const record of records) pieces.set(record, []);
      forEachPiece(comm.irecvArray(peer, PLAN_TAG).wait(), records, target, (piece, record) =>
        pieces.get(record)?.push(piece),
      );
    }
    return pieces;
  }

  #pack(comm: Communicator, peer: number, source: FabSet): Message {
    const records = this.sends.get(peer) ?? [];
    const cells = records.reduce((sum, { region }) => sum + region.numPoints, 0);
    const message = comm.blankArray(cells * source.components.length);
    batchCopies((copy) =>
      forEachPiece(message, records, source, (piece, record, component) =>
        copy(source.fab(record.source).read(component), piece, record.region, record.shift),
      ),
    );
    return message;
  }
}

const PLAN_TAG = -3;

/** Walks a message, which holds each record's region one component after another. */
function forEachPiece(
  message: Message,
  records: readonly CopyRecord[],
  { components }: FabSet,
  visit: (piece: Strided, record: CopyRecord, component: number) => void,
): void {
  let at = 0;
  for (const record of records) {
    const { lo, size, numPoints } = record.region;
    const jStride = size[0];
    const kStride = size[0] * size[1];
    const corner = lo[0] + lo[1] * jStride + lo[2] * kStride;
    for (let component = 0; component < components.length; component++, at += numPoints) {
      visit({ data: message, origin: at - corner, jStride, kStride }, record, component);
    }
  }
}

function listUnder(peer: number, byPeer: Map<number, CopyRecord[]>): CopyRecord[] {
  if (!byPeer.has(peer)) byPeer.set(peer, []);
  return byPeer.get(peer) as CopyRecord[];
}
