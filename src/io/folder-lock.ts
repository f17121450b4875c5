/**
 * Keeps a second job out of a folder in which one is live. A lock that a dead job left is taken over. So is that of a
 * job which is suspended where we cannot see it, so every writer checks the lock with `requireLock` before it writes.
 */
import { existsSync, readFileSync, readlinkSync, rmSync, statSync, utimes, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { InputError } from "../errors.ts";
import { writing } from "./system-error.ts";

export const LOCK_FILE = "run.lock";

/** A holder touches its lock this often. One whose process we cannot see is dead if it misses several beats. */
const HEARTBEAT_MS = 1000;
const SILENCE_MS = 10_000;

interface Holder {
  /** Random, and new for each job. */
  readonly job: string;
  readonly host: string;
  readonly pid: number;
  /** The kernel's boot and the PID namespace. Only within them does `pid` name the same process. */
  readonly pidSpace: string | undefined;
  /** Tells the process from a later one with the same number. */
  readonly startTime: string | undefined;
  /** The folder's inode. A copy of the folder has the lock file too, but not the job. */
  readonly inode: string;
}

/** What Linux's /proc says; undefined elsewhere, and for a process that has ended. */
function fromProc(read: () => string | undefined): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const ownPidSpace = (): string | undefined =>
  fromProc(() => {
    // A container may have a PID namespace of its own, and still the host's /proc.
    if (readlinkSync("/proc/self") !== String(process.pid)) return undefined;
    return `${readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim()} ${readlinkSync("/proc/self/ns/pid")}`;
  });

const startTimeOf = (pid: number): string | undefined =>
  fromProc(() => {
    const [state, ...rest] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)?.split(" ") ?? [];
    return state === "Z" ? undefined : rest[18];
  });

export const inodeOf = (path: string): string => String(statSync(path, { bigint: true }).ino);

/** Empty if there is no lock, or one that was cut short or is being written. */
function holderOf(folder: string): Partial<Holder> {
  try {
    return Object(JSON.parse(readFileSync(join(folder, LOCK_FILE), "utf8")));
  } catch {
    return {};
  }
}

const describeHolder = ({ pid, host }: Partial<Holder>): string =>
  pid === undefined ? "another process" : `process ${pid} on ${host}`;

/** The job that is live in a folder, in words, if there is one. Telling may take ten seconds. */
export async function liveJobIn(folder: string): Promise<string | undefined> {
  const touched = (): number | undefined => statSync(join(folder, LOCK_FILE), { throwIfNoEntry: false })?.mtimeMs;
  const first = touched();
  if (first === undefined) return undefined;
  const holder = holderOf(folder);
  if (holder.pid && holder.pidSpace && holder.pidSpace === ownPidSpace()) {
    const isLive = startTimeOf(holder.pid) === holder.startTime && holder.inode === inodeOf(folder);
    return isLive ? describeHolder(holder) : undefined;
  }
  // Two machines' clocks may differ, so only a change tells.
  const timeoutMs = holder.pid ? SILENCE_MS : 2 * HEARTBEAT_MS;
  for (let waited = 0; waited < timeoutMs && touched() === first; waited += 100) await setTimeout(100);
  return [first, undefined].includes(touched()) ? undefined : describeHolder(holder);
}

/** Why `job` may no longer write in a folder that it has locked; undefined while it may. */
export function reasonLockIsLost(folder: string, job: string): string | undefined {
  const holder = holderOf(folder);
  if (holder.job === job) return undefined;
  if (existsSync(join(folder, LOCK_FILE)))
    return `${folder} has been taken over by ${describeHolder(holder)}, so this job stops without writing more`;
  const event = existsSync(folder) ? "has lost this job's run.lock" : "has been renamed or removed";
  return `${folder} ${event}, so this job stops without writing more; to go on, use --restart in the run's folder`;
}

export function requireLock(folder: string, job: string): void {
  const reason = reasonLockIsLost(folder, job);
  if (reason) throw new Error(reason);
}

/** Gives the function that lets go. `onLoss` is called if a heartbeat finds that the lock is no longer this job's. */
export async function lockFolder(folder: string, job: string, onLoss: (error: unknown) => void): Promise<() => void> {
  const path = join(folder, LOCK_FILE);
  const self: Holder = {
    job,
    host: hostname(),
    pid: process.pid,
    pidSpace: ownPidSpace(),
    startTime: startTimeOf(process.pid),
    inode: inodeOf(folder),
  };
  while (!writing(path, () => create(path, `${JSON.stringify(self)}\n`))) {
    const stale = holderOf(folder).job;
    const live = await liveJobIn(folder);
    if (live) {
      throw new InputError(
        `${folder} is in use by ${live}; wait for that run to end, or choose another folder with --out`,
      );
    }
    if (holderOf(folder).job === stale) rmSync(path, { force: true });
  }
  const heartbeat = setInterval(() => {
    const reason = reasonLockIsLost(folder, job);
    if (reason) onLoss(new Error(reason));
    // A beat that a busy file system drops does no harm, unless the lock is then taken; the next beat will see that.
    else utimes(path, new Date(), new Date(), () => undefined);
  }, HEARTBEAT_MS).unref();
  return () => {
    clearInterval(heartbeat);
    if (holderOf(folder).job === job) rmSync(path, { force: true });
  };
}

/** False if the file is there already. */
function create(path: string, text: string): boolean {
  try {
    writeFileSync(path, text, { flag: "wx" });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    rmSync(path, { force: true });
    throw error;
  }
}

/** Rather than the products of `analyze` or `follow`. */
export const holdsSimulation = (outDir: string): boolean =>
  existsSync(join(outDir, "run.json")) && existsSync(join(outDir, "steps.csv"));
