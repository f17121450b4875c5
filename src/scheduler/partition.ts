import { availableParallelism } from "node:os";
import { InputError } from "../errors.ts";

/** The command line's flags. `ranks` holds the total constant (CT), and `compute` the simulation's share (CS). */
export interface PartitionRequest {
  readonly ranks?: number;
  readonly compute?: number;
  readonly sidecars?: number | "auto";
}

export interface Partition {
  readonly compute: number;
  readonly sidecars: number;
}

/** The paper's best partitions give the sidecars about this part of the ranks, so `auto` starts there. */
const FIRST_GUESS = 1 / 8;

/** `launched` is the number of ranks that an MPI launcher has started, if one has. `auto` counts as no sidecars. */
export function resolvePartition({ ranks, compute, sidecars = 0 }: PartitionRequest, launched?: number): Partition {
  if (sidecars === "auto") {
    if (compute !== undefined)
      throw new InputError(
        "--sidecars auto moves ranks between the groups, so give their total with --ranks, not --compute",
      );
    return resolvePartition({ ranks: ranks ?? launched ?? availableParallelism() }, launched);
  }
  if (ranks !== undefined && compute !== undefined) {
    throw new InputError("give --ranks (the total) or --compute (the simulation's share), not both");
  }
  const asked = compute === undefined ? ranks : compute + sidecars;
  if (launched !== undefined && asked !== undefined && asked !== launched) {
    const flags = compute === undefined ? `--ranks ${ranks}` : `--compute ${compute} with --sidecars ${sidecars}`;
    throw new InputError(
      `${flags} contradicts the launcher, which started ${launched}; change one or leave the flag out`,
    );
  }
  const total = launched ?? asked ?? 1 + sidecars;
  if (sidecars >= total) {
    throw new InputError(
      `--sidecars ${sidecars} leaves none of the ${total} ranks for the simulation; use fewer sidecars or more ranks`,
    );
  }
  return { compute: total - sidecars, sidecars };
}

/** The one that a run starts with. `choices` gives the numbers of sidecars that `auto` may choose from. */
export function firstPartition(
  request: PartitionRequest,
  launched: number | undefined,
  choices: (ranks: number) => readonly number[],
): Partition {
  const partition = resolvePartition(request, launched);
  if (request.sidecars !== "auto") return partition;
  const ranks = partition.compute;
  const counts = choices(partition.compute);
  const sidecars = counts.find((count) => count >= FIRST_GUESS * ranks) ?? counts.at(-1) ?? 0;
  return { compute: ranks - sidecars, sidecars };
}
