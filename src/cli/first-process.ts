/** Which of a job's processes speaks for all of them. */
import { detectLauncher } from "../comm/service.ts";

let ownRank: number | undefined;

/** In a launch that is shared with another program, the launcher's numbers are not the job's. */
export function setOwnRank(rank: number): void {
  ownRank = rank;
}

export const isFirstProcess = (): boolean => !(ownRank ?? detectLauncher()?.rank);
