/** What Linux's /proc says of other processes. Elsewhere, and of another user's process, it may say nothing. */
import { readFileSync, readlinkSync } from "node:fs";

export interface ProcessStatus {
  readonly parent: number;
  readonly group: number;
  readonly hasTerminal: boolean;
}

export function statusOf(pid: number): ProcessStatus | undefined {
  try {
    // "PID (NAME) STATE PARENT GROUP SESSION TERMINAL ...", where the name may hold spaces and brackets.
    const line = readFileSync(`/proc/${pid}/stat`, "utf8");
    const [, parent, group, , terminal] = line.slice(line.lastIndexOf(")") + 2).split(" ");
    return { parent: Number(parent), group: Number(group), hasTerminal: terminal !== "0" };
  } catch {
    return undefined;
  }
}

/** The paths of the programs that this process descends from, the nearest first. */
export function ancestorPrograms(): string[] {
  const paths: string[] = [];
  try {
    for (let pid = process.ppid; pid > 0; pid = statusOf(pid)?.parent ?? 0)
      paths.push(readlinkSync(`/proc/${pid}/exe`));
  } catch {
    // The rest belong to another user.
  }
  return paths;
}
