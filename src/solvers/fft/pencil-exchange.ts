/**
 * A rank's pencil of a field, left in the pieces that it comes in: parts of the rank's own Fabs, and of messages.
 * Joining them in one array would cost a pass over memory and as much again of it.
 */
import {
  Array3,
  type Box,
  batchCopies,
  CopyPlan,
  type CopyRecord,
  type Layout,
  largeArray,
  type MultiFab,
  type ReadonlyArray3,
} from "../../amr/index.ts";

export interface Piece {
  readonly array: ReadonlyArray3;
  readonly region: Box;
}

type Message = Float64Array<ArrayBuffer>;
type Records = readonly CopyRecord[];

export function requireCover({ boxes, components }: MultiFab, domain: Box): void {
  if (components.length !== 1) throw new RangeError(`a Fourier transform needs 1 component, not ${components.length}`);
  if (boxes.numPoints !== domain.numPoints || !domain.contains(boxes.bounds)) {
    throw new RangeError(`a Fourier transform needs boxes that cover exactly its domain, ${domain}`);
  }
}

/**
 * Moves data between a field's boxes and the pencils. What comes from a rank is as long as what goes back to it, so the
 * messages received in one direction are reused for the other, and a round trip allocates nothing.
 */
export class PencilExchange {
  #received = new Map<number, Message>();

  /** Collective. The pieces of this rank's pencil, good until the next call. */
  toPencils(field: MultiFab, pencils: Layout): Piece[] {
    const { local, sends, receives } = CopyPlan.between(field, pencils, field.comm.rank);
    const outgoing = this.#messagesFor(sends);
    batchCopies((copy) =>
      forEachPiece(sends, outgoing, (array, { source, region }) => copy(field.fab(source).read(), array, region)),
    );
    this.#received = field.comm.exchange(outgoing, [...receives.keys()]);
    const pieces: Piece[] = local.map(({ source, region }) => ({ array: field.fab(source).read(), region }));
    forEachPiece(receives, this.#received, (array, { region }) => pieces.push({ array, region }));
    return pieces;
  }

  /** Collective. Sets a field's valid cells to what `write` puts in the pieces of each rank's pencil. */
  fromPencils(pencils: Layout, field: MultiFab, write: (pieces: readonly Piece[]) => void): void {
    const { local, sends, receives } = CopyPlan.between(pencils, field, field.comm.rank);
    const outgoing = this.#messagesFor(sends);
    const pieces: Piece[] = local.map(({ target, region }) => ({ array: field.fab(target).write(), region }));
    forEachPiece(sends, outgoing, (array, { region }) => pieces.push({ array, region }));
    write(pieces);
    this.#received = field.comm.exchange(outgoing, [...receives.keys()]);
    batchCopies((copy) =>
      forEachPiece(receives, this.#received, (array, { target, region }) =>
        copy(array, field.fab(target).write(), region),
      ),
    );
  }

  /** A message to fill for each peer. Their contents are arbitrary. */
  #messagesFor(byPeer: ReadonlyMap<number, Records>): Map<number, Message> {
    const messages = new Map<number, Message>();
    for (const [peer, records] of byPeer) {
      const cells = records.reduce((sum, { region }) => sum + region.numPoints, 0);
      const last = this.#received.get(peer);
      messages.set(peer, last?.length === cells ? last : largeArray(cells));
    }
    this.#received.clear();
    return messages;
  }
}

function forEachPiece(
  byPeer: ReadonlyMap<number, Records>,
  messages: ReadonlyMap<number, Message>,
  visit: (array: Array3, record: CopyRecord) => void,
): void {
  for (const [peer, records] of byPeer) {
    let at = 0;
    for (const record of records) {
      const cells = record.region.numPoints;
      visit(new Array3(record.region, (messages.get(peer) as Message).subarray(at, at + cells)), record);
      at += cells;
    }
  }
}
