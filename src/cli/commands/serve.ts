/** `boxcar serve`. */
import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { abortWithoutMpi, detectLauncher } from "../../comm/service.ts";
import { InputError } from "../../errors.ts";
import { parseBytes } from "../../quantities.ts";
import { setOwnRank } from "../first-process.ts";
import { duration, example, wholeFrom } from "../flags.ts";
import { announceSignal, exitStopped, outFlag, splitWords, withServiceThread } from "../folder-job.ts";
import { start } from "../start.ts";
import { limitsOf, type RunFlags, withStepFlags } from "./run.ts";

interface Flags extends RunFlags {
  readonly receivers?: number;
  readonly host: string;
  readonly port?: number;
  readonly wait?: number;
  readonly maxOffer?: number;
}

const DEFAULT_WAIT_SECONDS = 600;

let hasStartedMpi = false;

function size(text: string): number {
  const bytes = parseBytes(text);
  if (bytes === undefined) throw new InvalidArgumentError("Expected a size such as 500M or 2G.");
  return bytes;
}

/** Commander passes the words after `--` on with the others, and does not say where they began. */
function splitOffProgram(words: readonly string[]): { own: string[]; program: string[] } {
  const mark = process.argv.indexOf("--");
  const program = mark < 0 ? [] : process.argv.slice(mark + 1);
  if (mark >= 0 && program.length === 0) throw new InputError("name a program after --, or leave the -- out");
  if (program.length > 0 && detectLauncher())
    throw new InputError(
      "a server that an MPI launcher has started cannot start the program; share the launch: mpirun -n 6 ./code : -n 2 boxcar serve",
    );
  return { own: words.slice(0, words.length - program.length), program };
}

/** A lone process runs threads: a receiver, and the sidecars that were asked for. */
function checkRanks({ ranks, receivers = 1 }: Flags, processes: number): void {
  if (processes > 1 && ranks !== undefined && ranks !== processes)
    throw new InputError(`--ranks ${ranks} contradicts the launcher, which started ${processes}; leave the flag out`);
  if (receivers > processes)
    throw new InputError(
      `--receivers ${receivers} needs as many processes of an MPI launcher, and there are ${processes}`,
    );
}

async function serve(words: readonly string[], flags: Flags): Promise<void> {
  const { own, program } = splitOffProgram(words);
  const { paths, overrides } = splitWords(own);
  if (paths.length > 1)
    throw new InputError(
      `"${paths[1]}" is neither a flag nor key=value; a server takes one deck, and a program after --`,
    );
  if (!detectLauncher()) checkRanks(flags, 1);
  const { out: outDir, ranks = 1, receivers = 1, host, port = 0, maxOffer: mostBytes } = flags;
  const request = {
    module: undefined,
    name: program.length > 0 ? program.join(" ") : "a simulation that was served",
    deck: paths.at(0),
    overrides,
    partition: {},
    receivers,
    outDir,
    restart: flags.restart ?? false,
    limits: limitsOf(flags),
    waitSeconds: flags.wait ?? (program.length > 0 ? Infinity : DEFAULT_WAIT_SECONDS),
    trace: flags.trace ?? false,
    replay: flags.replay,
  };
  const { ServeHost } = await import("../../serve/service.ts");
  const outcome = await withServiceThread(flags, (thread, progress) => {
    const server = new ServeHost(thread, { outDir, host, port, command: program, mostBytes });
    const onStart = (rank: number): void => {
      hasStartedMpi = true;
      setOwnRank(rank);
    };
    const serving = start("serveClient", request, {
      host: server,
      ranks: 1 + ranks,
      checkLaunched: (processes) => checkRanks(flags, processes),
      sharing: { greeting: resolve(outDir), onStart, endsBoth: () => !server.hasAcceptedStep },
      onSignal: announceSignal(progress, "asking the simulation to write a checkpoint and stop"),
    });
    return server.outlast(serving);
  });
  if (outcome?.earlierFailures) process.exitCode = 1;
  if (outcome?.isUnfinished) exitStopped("The run is not finished. Give the same command with --restart to go on.");
}

/** Until MPI has started, no process of a shared launch knows whether it is our first, and the other program waits. */
function speakForAll(): void {
  setOwnRank(0);
  process.once("exit", (status) => {
    if (status !== 0 && !hasStartedMpi) abortWithoutMpi(status);
  });
}

export function addServeCommand(boxcar: Command): void {
  boxcar.hook("preSubcommand", (_, command) => {
    if (command.name() === "serve") speakForAll();
  });
  const command = boxcar
    .command("serve")
    .description("be the sidecars of a simulation that is another program, in C, C++, Fortran or Python")
    .argument("[deck]", "an inputs file, which may be the simulation's own")
    .argument("[key=value...]", "overrides of its keys, and after -- a program to start")
    .usage("[options] [deck] [key=value...] [-- program args...]")
    .option("--ranks <P>", "ranks that analyse; under an MPI launcher, as many as it started", wholeFrom(1))
    .option("--receivers <R>", "how many of an MPI launcher's ranks receive the data (default: 1)", wholeFrom(1))
    .addOption(outFlag("boxcar-out"))
    .option("--restart", "go on in the run's folder, with a simulation that restarts or is still running")
    .option("--host <address>", "the address to listen on; 0.0.0.0 for a simulation on other nodes", "127.0.0.1")
    .option("--port <port>", "the first receiver's port (default: any that is free)", wholeFrom(0))
    .option(
      "--wait <time>",
      `how long to wait for the simulation to call (default: ${DEFAULT_WAIT_SECONDS / 60}m, or until its program ends)`,
      duration,
    )
    .option("--max-offer <bytes>", "the most that one rank may offer at a step (default: half the memory)", size);
  withStepFlags(command)
    .addHelpText(
      "after",
      example(
        "boxcar serve analysis.tasks=halos analysis.every=10 --ranks 2 -- mpirun -n 6 ./code inputs",
        "boxcar serve inputs --out run &  BOXCAR_SERVER=run ./code inputs",
        "mpirun -n 6 ./code inputs : -n 2 boxcar serve inputs",
      ),
    )
    .action(() => serve(command.args, command.optsWithGlobals()));
}
