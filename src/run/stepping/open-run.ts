/** Begins a simulation's folder or takes it up again, and puts on record what the run is. */
import { resolve } from "node:path";
import { fingerprintOf } from "../../io/index.ts";
import { chosenBackend } from "../../kernel/index.ts";
import { describeTask, fingerprintOfTriggers, type Task } from "../../scheduler/index.ts";
import { byteSizer, claimSpillFolder, type RunInputs } from "../../sidecar/index.ts";
import { needsOf, partsOf } from "../../task/index.ts";
import { beginRunFolder, continueRunFolder, reopenRunFolder } from "../folder/run-folder.ts";
import { physicsOf, physicsTest } from "../restart/deck-match.ts";
import type { InputFiles } from "../restart/input-files.ts";
import type { StartingPoint } from "../restart/starting-point.ts";
import type { Run, SteppedSimulation } from "./run.ts";

/** What only this start of the simulation knows. */
export interface Opening {
  readonly start: StartingPoint;
  readonly files: InputFiles;
  /** The keys, beside those of any run, that do not count as physics. */
  readonly restartKeys: readonly string[];
  readonly inputFileKeys?: readonly string[];
  /** Steps are cut to land on these. */
  readonly landingTimes: readonly number[];
  /** The paths of plotfiles and checkpoints, before their step number. */
  readonly series: readonly string[];
}

/** Collective. Gives what decides the simulation's state, which is whole on rank 0. */
export function openRunFolder(run: Run, simulation: SteppedSimulation, opening: Opening): RunInputs {
  const { job, group, request, name, code } = run;
  const { deck, tasks, outDir } = job;
  const { comm } = group;
  const { clock, logs } = simulation;
  const { start, files, restartKeys, inputFileKeys = [], landingTimes, series } = opening;
  const inputFiles = files.records(physicsTest(restartKeys.filter((key) => !inputFileKeys.includes(key))));
  const snapshot = clock.snapshot();
  const bytesOf = (task: Task): number => {
    const parts = partsOf(snapshot, needsOf(task, snapshot));
    return byteSizer(snapshot, parts.particles)(parts);
  };
  const description = {
    simulation: name,
    code,
    transport: job.transport,
    kernels: chosenBackend().name,
    partition: group.partition,
    directory: resolve(),
    deckPath: request.deck && resolve(request.deck),
    overrides: request.overrides,
    spill: start.spill.path,
    deck: deck.entries(),
    restartKeys,
    inputFiles,
    tasks: tasks.map((task) => ({
      ...describeTask(task),
      fingerprint: job.definitions[task.name].fingerprint,
      bytes: bytesOf(task),
    })),
    workload: comm.rank === 0 ? clock.workload : undefined,
  };
  const plan = { description, logs: logs.beginnings, series, hasSteps: true, inputs: job.inputFiles };

  job.makeFolder(comm);
  const lines = comm.fromRoot(() => {
    const copied = claimSpillFolder(outDir, start.spill);
    if (!start.recovery) return [beginRunFolder(outDir, plan)];
    if (!start.isFinished) return [continueRunFolder(outDir, plan, start.step, start.logBytes), copied];
    reopenRunFolder(outDir, start.spill);
    return [copied];
  });
  for (const line of [...lines, start.message]) if (line !== undefined) logs.say(line);

  const contents = Object.entries(inputFiles).map(([key, { sha256 }]) => [key, sha256]);
  const physics = { ...physicsOf(deck.entries(), restartKeys), ...Object.fromEntries(contents) };
  return {
    landingTimes,
    stopTime: clock.stopTime,
    physics: fingerprintOf([physics, code]),
    triggers: fingerprintOfTriggers(tasks),
  };
}
