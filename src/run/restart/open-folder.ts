import type { Communicator } from "../../comm/index.ts";
import { claimSpillFolder, type Desk } from "../../scheduler/index.ts";
import { beginRunFolder, continueRunFolder, type FolderPlan, makeRunFolder, reopenRunFolder } from "../run-folder.ts";
import { claimFolder } from "../service-desk.ts";
import type { StartingPoint } from "./starting-point.ts";

/** Collective. Begins the run's folder or takes it up again, as the starting point asks. Gives lines for the user. */
export function openFolder(
  comm: Communicator,
  desk: Desk,
  outDir: string,
  plan: FolderPlan,
  start: StartingPoint,
): string[] {
  const { checkpoint, isOwn, backlog, isFinished, spill } = start;
  comm.fromRoot(() => makeRunFolder(outDir));
  claimFolder(comm, desk, outDir);
  const copied = comm.fromRoot(() => claimSpillFolder(outDir, spill));
  if (isFinished) {
    comm.fromRoot(() => reopenRunFolder(outDir, spill));
    return [...(copied ? [copied] : []), `the run in ${outDir} has finished already`];
  }
  const step = checkpoint?.snapshot.step ?? -1;
  const kept = comm.fromRoot(() =>
    backlog
      ? continueRunFolder(outDir, plan, step, isOwn ? checkpoint?.logBytes : undefined)
      : beginRunFolder(outDir, plan),
  );
  const origin = checkpoint
    ? `restarting from ${checkpoint.path}, at step ${step}`
    : backlog && "there is no checkpoint to go on from, so the run starts again from step 0";
  return [kept, copied, origin].filter((line) => line !== undefined);
}
