import type { Needs, Snapshot } from "../amr/index.ts";
import { requireRoom } from "../io/index.ts";
import { partsOf } from "./perform.ts";

/** Collective. Refuses an input whose fields, those that its tasks read, do not fit together. */
export function requireRoomFor(snapshot: Snapshot, input: string, needs: readonly Needs[]): void {
  const fields = [...new Set(needs.flatMap((each) => partsOf(snapshot, each).fields))];
  const cells = snapshot.levels.reduce((sum, { boxes }) => sum + boxes.numPoints, 0);
  requireRoom(snapshot.comm, input, `${fields.join(", ")} on ${cells} cells`, 8 * cells * fields.length);
}
