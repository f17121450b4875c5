import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { detectLauncher } from "../../../comm/service.ts";
import { InputError } from "../../../errors.ts";
import { duration, example, wholeFrom } from "../../flags.ts";
import { exitStopped, outFlag, splitWords } from "../../folder-job.ts";
import { printable } from "../../printable.ts";

interface SuiteFlags {
  readonly out: string;
  readonly jobs: number;
  readonly ranks?: number;
  readonly sidecars?: number;
  readonly launcher?: string;
  readonly exec?: string;
  readonly walltime?: number;
}

const say = (line: string): void => void process.stderr.write(printable(`${line}\n`));

async function suite(deck: string, table: string, words: string[], flags: SuiteFlags): Promise<void> {
  const { paths, overrides } = splitWords(words);
  if (paths.length > 0) throw new InputError(`"${paths[0]}" is neither a flag nor key=value; a suite takes one table`);
  if (detectLauncher())
    throw new InputError(
      'a suite is one process, which starts its members; give them a launcher, as in --launcher "mpirun -n 4"',
    );
  const [{ Deck }, { readMembers, requireOwnSpectra, runSuite }] = await Promise.all([
    import("../../../io/index.ts"),
    import("../../../suite/index.ts"),
  ]);
  // What would fail every member gets one message.
  Deck.load(deck, overrides);
  const members = readMembers(table);
  const repeated = Object.keys(members[0].parameters).find((key) => Deck.load(undefined, overrides).has(key));
  if (repeated) throw new InputError(`${repeated} is both a column of ${table} and on the command line; give it once`);
  requireOwnSpectra(members, deck, overrides);

  const { outcomes, tables } = await runSuite({
    members,
    command: [
      ...(flags.launcher?.match(/\S+/g) ?? []),
      process.execPath,
      fileURLToPath(new URL("../../../../../bin/boxcar.js", import.meta.url)),
      ...(flags.exec === undefined ? ["run"] : ["exec", flags.exec]),
      deck,
      ...overrides,
    ],
    flags: (["ranks", "sidecars"] as const).flatMap((name) =>
      flags[name] === undefined ? [] : `--${name}=${flags[name]}`,
    ),
    outDir: flags.out,
    jobs: flags.jobs,
    deadline: flags.walltime === undefined ? undefined : performance.timeOrigin + 1000 * flags.walltime,
    say,
  });
  const count = (status: string): number => outcomes.filter((outcome) => outcome.status === status).length;
  const failed = count("failed");
  say(
    `${count("done")} of ${members.length} members are done${failed > 0 ? `, and ${failed} failed` : ""}: ${tables.join(", ")}`,
  );
  if (count("done") + failed < members.length) exitStopped();
  else if (failed > 0) process.exitCode = 1;
}

export function addSuiteCommand(boxcar: Command): void {
  boxcar
    .command("suite")
    .description("run a deck for each row of a table of parameters, and gather the results; give it again to go on")
    .argument("<deck>", "the inputs file")
    .argument("<table>", "a line of deck keys, and a row of values for each member; a column `name` names them")
    .argument("[key=value...]", "overrides for all members")
    .option("--jobs <N>", "how many members run at once", wholeFrom(1), 1)
    .option("--ranks <P>", "ranks in all, for each member", wholeFrom(1))
    .option("--sidecars <M>", "those of them that only analyse", wholeFrom(0))
    .option("--launcher <words>", 'start each member under this, such as "srun --exact -n 8"')
    .option("--exec <module>", "run a simulation of your own in place of nyx-lite")
    .option("--walltime <time>", "checkpoint and stop in time to exit within this, such as 30m", duration)
    .addOption(outFlag("boxcar-suite"))
    .addHelpText("after", example("boxcar suite inputs members.txt --jobs 4 --out suite"))
    .action(suite);
}
