/** Runs a table of parameter sets, several at once. Each is an ordinary run, which its own folder lets go on. */
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { writing } from "../io/index.ts";
import { lockFolder } from "../io/service.ts";
import { gatherTables, removeGathered, requireKnownFormat, STATUS_FILE, writeStatus } from "./gather.ts";
import { failedTaskIn, objectionTo } from "./member-folder.ts";
import { type MemberOutcome, type MemberProcess, startMember, UNEXPLAINED } from "./member-process.ts";
import { type Member, overridesOf } from "./members.ts";

export interface SuiteRequest {
  readonly members: readonly Member[];
  /** The words that start a run, up to its last override. */
  readonly command: readonly string[];
  /** Given to each run. */
  readonly flags: readonly string[];
  readonly outDir: string;
  /** How many members run at once. */
  readonly jobs: number;
  /** In milliseconds since 1970. */
  readonly deadline?: number;
  say(line: string): void;
}

export interface SuiteOutcome {
  /** One for each member. */
  readonly outcomes: readonly MemberOutcome[];
  /** The paths of the tables that were written. */
  readonly tables: readonly string[];
}

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGUSR1", "SIGHUP"] as const;

export async function runSuite(request: SuiteRequest): Promise<SuiteOutcome> {
  const { members, outDir, say } = request;
  if (existsSync(join(outDir, "run.json")))
    throw new InputError(`${outDir} is the folder of one run; give the suite another with --out`);
  requireKnownFormat(outDir);
  writing(outDir, () => mkdirSync(outDir, { recursive: true }));

  const outcomes = members.map((): MemberOutcome => ({ status: "waiting" }));
  const running = new Set<MemberProcess>();
  let isStopping = false;
  const stop = (signal: NodeJS.Signals): void => {
    isStopping = true;
    say(`${signal}: stopping ${running.size} running members, and starting no more`);
    // A run outlives its terminal, so a hang-up is passed on as a request to stop.
    for (const member of running) member.signal(signal === "SIGHUP" ? "SIGTERM" : signal);
  };
  const queue = members.entries();
  async function work(): Promise<void> {
    for (const [n, member] of queue) {
      if (isStopping) return;
      const log = join(outDir, `${member.name}.log`);
      const child = startMember(commandOf(member, request), log);
      say(`${member.name}: started`);
      running.add(child);
      outcomes[n] = judged(await child.outcome, join(outDir, member.name));
      running.delete(child);
      const { status, message } = outcomes[n];
      say(`${member.name}: ${status}${message ? `: ${message} (see ${log})` : ""}`);
      // A run stops a little before its wall time ends, and the next would have no more.
      if (request.deadline !== undefined && (status === "stopped" || Date.now() >= request.deadline)) isStopping = true;
      writeStatus(outDir, members, outcomes);
    }
  }

  const unlock = await lockFolder(outDir, randomUUID(), () => isStopping || stop("SIGTERM"));
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    removeGathered(outDir);
    writeStatus(outDir, members, outcomes);
    // If the suite's own files fail, the members that are under way are still waited for.
    const workers = await Promise.allSettled(Array.from({ length: Math.min(request.jobs, members.length) }, work));
    for (const worker of workers) if (worker.status === "rejected") throw worker.reason;
    const done = members.filter((_, n) => outcomes[n].status === "done");
    return { outcomes, tables: [join(outDir, STATUS_FILE), ...gatherTables(outDir, members, done)] };
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    unlock();
  }
}

/** How a restart under other physics is refused. */
const OTHER_RUN = /a restart may change only/;

function judged(outcome: MemberOutcome, folder: string): MemberOutcome {
  const { status, message = "" } = outcome;
  const failed = (cause: string | undefined): MemberOutcome => (cause ? { status: "failed", message: cause } : outcome);
  if (status === "done") return failed(objectionTo(folder));
  if (status !== "failed") return outcome;
  if (OTHER_RUN.test(message))
    return failed(
      `${message}. Remove ${folder}, or give the member another name; a column \`name\` keeps rows with their folders in any order`,
    );
  return message === UNEXPLAINED ? failed(failedTaskIn(folder)) : outcome;
}

/** `--restart` starts a new folder, goes on in an unfinished one, and checks that a finished one is of these keys. */
function commandOf(member: Member, { command, flags, outDir, deadline }: SuiteRequest): string[] {
  const walltime =
    deadline === undefined ? [] : ["--walltime", `${Math.max(0.1, (deadline - Date.now()) / 1000).toFixed(1)}s`];
  return [...command, ...overridesOf(member), ...flags, ...walltime, "--restart", `--out=${join(outDir, member.name)}`];
}
