/**
 * A rank's pencil of a field, left in the pieces that it comes in: parts of the rank's own Fabs, and of messages.
 * Joining them in one array would cost a pass over memory and as much again of it.
 */
import {
  Array3,
  type Box,
  CopyPlan,
  type CopyRecord,
  inOneGo,
  type Layout,
  type MultiFab,
  type ReadonlyArray3,
} from "../../amr/index.ts";
import { largeArray } from "./large-array.ts";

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
 * Carries pieces between a field and the pencils. What comes from a rank is as long as what goes back to it, so the
 * messages of one trip are kept for the next, and a round trip leaves no garbage.
 */
export class Courier {
  #arrived = new Map<number, Message>();

  /** Collective. The pieces of this rank's pencil, lent until the next trip. */
  fetch(field: MultiFab, pencils: Layout): Piece[] {
    const { local, sends, receives } = CopyPlan.between(field, pencils, field.comm.rank);
    const outgoing = this.#messagesFor(sends);
    inOneGo((copy) =>
      forEachPiece(sends, outgoing, (array, { source, region }) => copy(field.fab(source).read(), array, region)),
    );
    this.#arrived = field.comm.exchange(outgoing, [...receives.keys()]);
    const pieces: Piece[] = local.map(({ source, region }) => ({ array: field.fab(source).read(), region }));
    forEachPiece(receives, this.#arrived, (array, { region }) => pieces.push({ array, region }));
    return pieces;
  }

  /** Collective. Sets a field's valid cells to what `write` puts in the pieces of each rank's pencil. */
  deliver(pencils: Layout, field: MultiFab, write: (pieces: readonly Piece[]) => void): void {
    const { local, sends, receives } = CopyPlan.between(pencils, field, field.comm.rank);
    const outgoing = this.#messagesFor(sends);
    const pieces: Piece[] = local.map(({ target, region }) => ({ array: field.fab(target).write(), region }));
    forEachPiece(sends, outgoing, (array, { region }) => pieces.push({ array, region }));
    write(pieces);
    this.#arrived = field.comm.exchange(outgoing, [...receives.keys()]);
    inOneGo((copy) =>
      forEachPiece(receives, this.#arrived, (array, { target, region }) =>
        copy(array, field.fab(target).write(), region),
      ),
    );
  }

  /** Their contents are arbitrary. */
  #messagesFor(byPeer: ReadonlyMap<number, Records>): Map<number, Message> {
    const messages = new Map<number, Message>();
    for (const [peer, records] of byPeer) {
      const cells = records.reduce((sum, { region }) => sum + region.numPoints, 0);
      const last = this.#arrived.get(peer);
      messages.set(peer, last?.length === cells ? last : largeArray(cells));
    }
    this.#arrived.clear();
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
