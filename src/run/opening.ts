/** Brings a simulation to its first step: from its deck, from a checkpoint, or from the ranks before a resize. */

import type { Amr } from "../amr/index.ts";
import { Backlog } from "../scheduler/index.ts";
import { Conductor, type Stepper } from "./conductor.ts";
import { checkTagging, describeRefinement, prefixesReadInSetUp } from "./deck-checks.ts";
import type { RunnableSimulation } from "./definition.ts";
import { describeRun, inputsOf } from "./description.ts";
import { requireMemory } from "./footprint.ts";
import { Logs } from "./logs.ts";
import { Plotter } from "./plotter.ts";
import { type Resumption, restoreState } from "./resize.ts";
import { Checkpointer } from "./restart/checkpointer.ts";
import { physicsTest } from "./restart/deck-match.ts";
import { InputFiles } from "./restart/input-files.ts";
import { openFolder } from "./restart/open-folder.ts";
import { findStartingPoint, type StartingPoint } from "./restart/starting-point.ts";
import type { Crew } from "./roster.ts";
import { analysedFields, buildAmr, type NamedDefinition, type SetUp, setUp } from "./set-up.ts";
import type { RunSetting } from "./setting.ts";
import { idleWarnings } from "./task-checks.ts";

export interface RunParts {
  readonly setting: RunSetting;
  readonly crew: Crew;
  readonly simulation: RunnableSimulation;
  readonly amr: Amr;
  readonly logs: Logs;
  readonly plotter: Plotter;
  readonly checkpointer: Checkpointer;
  readonly conductor: Conductor;
  readonly start: StartingPoint;
  readonly files: InputFiles;
  /** Whether the state comes from a resize. Its step has then been offered, and no checkpoint holds it. */
  readonly isResumed: boolean;
}

/** Collective. All input is checked before anything is written. */
export function openRun(
  definition: NamedDefinition,
  setting: RunSetting,
  crew: Crew,
  resumption: Resumption | undefined,
): RunParts {
  const { deck, tasks, outDir, restart, emit } = setting;
  const { comm } = crew;
  const logs = new Logs(outDir, comm.rank === 0, (text) => emit({ type: "message", text }));
  const made = setUp(definition, comm, setting, logs);
  if (!resumption) requireMemory(comm, deck, made, setting.ranksPerNode);
  const { simulation, times, steerables } = made;
  const amr = buildAmr(comm, deck, made);
  const analysed = analysedFields(made, amr.snapshot(), deck);
  const plotter = new Plotter(deck, amr, outDir, simulation, analysed);
  plotter.requireLock = setting.requireLock;
  const checkpointer = new Checkpointer(deck, amr, outDir);
  checkTagging(deck, made, amr);
  const warnings = idleWarnings(times, amr, crew.lanes.length > 0);
  const warn = (text: string): void => logs.say(`warning: ${text}`);
  const files = new InputFiles(comm, deck);
  const start = resumption
    ? startAfter(resumption)
    : findStartingPoint({ amr, simulation, deck, files, tasks, outDir, prefix: checkpointer.prefix, restart, warn });
  const timesByName = new Map([...times].map(([{ name }, list]) => [name, list]));
  const stepper: Stepper = {
    clock: amr,
    logs,
    steerables,
    attributes: simulation.attributes?.bind(simulation),
    checkpointTiming: checkpointer,
    writeCheckpoint() {
      const path = checkpointer.write(logs.lengths(), setting.requireLock);
      if (path) emit({ type: "checkpoint", path });
    },
    timesOf: ({ name }) => timesByName.get(name) ?? [],
  };
  const isResumed = resumption !== undefined;
  const conductor = new Conductor(setting, crew, stepper, {
    backlog: start.backlog,
    spill: start.spill.path,
    goesOn: isResumed || start.backlog !== undefined,
  });
  const parts = { setting, crew, simulation, amr, logs, plotter, checkpointer, conductor, start, files, isResumed };
  if (resumption) resume(parts, resumption);
  else begin(parts, made, definition.name, warnings);
  return parts;
}

const startAfter = ({ backlog, spill }: Resumption): StartingPoint => ({
  checkpoint: undefined,
  isOwn: false,
  isFinished: false,
  backlog: backlog && new Backlog(backlog),
  spill,
});

function begin(parts: RunParts, made: SetUp, name: string, warnings: readonly string[]): void {
  const { setting, crew, amr, logs, plotter, checkpointer, start } = parts;
  const { desk, deck, outDir } = setting;
  const { checkpoint, isOwn, isFinished, spill } = start;
  const earlier = start.earlierDeck;
  deck.check({ prefixes: prefixesReadInSetUp(made.simulation), earlier });
  if (checkpoint) amr.restore(checkpoint.snapshot, checkpoint.clock);
  else if (!isFinished) {
    amr.initData();
    deck.check({ prefixes: [""], earlier });
  }
  for (const line of isFinished ? [] : describeRefinement(deck, made, amr)) logs.say(line);
  // A key that the simulation reads only for its initial data is not asked for on a restart.
  const prefixes = checkpoint || isFinished ? prefixesReadInSetUp(made.simulation) : [""];
  const unknown = prefixes.flatMap((prefix) => deck.warnings(prefix));
  for (const warning of [...unknown, ...warnings]) logs.say(`warning: ${warning}`);
  const workload = crew.comm.rank === 0 ? amr.workload : undefined;
  const { restartKeys = [] } = parts.simulation;
  const inputFiles = parts.files.records(physicsTest(restartKeys));
  const facts = { simulation: name, spill: spill.path, snapshot: amr.snapshot(), workload, inputFiles, restartKeys };
  const plan = {
    description: describeRun(setting, crew, facts),
    logs: logs.beginnings,
    series: [...plotter.series, checkpointer.prefix],
    hasSteps: true,
  };
  for (const line of openFolder(crew.comm, desk, outDir, plan, start)) logs.say(line);
  if (isOwn && checkpoint) {
    plotter.skipIfWritten();
    checkpointer.markWritten();
  }
  parts.conductor.open({
    step: isFinished ? Infinity : (checkpoint?.snapshot.step ?? -1),
    lastStep: amr.maxStep,
    inputs: inputsOf(setting, facts, { landingTimes: amr.landingTimes, stopTime: amr.stopTime }),
  });
}

function resume({ setting, amr, logs, plotter, conductor }: RunParts, resumption: Resumption): void {
  const { desk, resizes, tracer } = setting;
  restoreState(amr, desk, resumption);
  conductor.session.agenda.bookmark = resumption.bookmark;
  conductor.session.rejoin();
  plotter.skipIfWritten();
  logs.reopen(setting.requireLock);
  const { seconds, began } = resumption;
  const now = performance.now();
  const taken = amr.comm.rank === 0 ? (now - began) / 1000 : 0;
  amr.profile.resume({ ...seconds, resize: (seconds.resize ?? 0) + taken });
  conductor.timer.resume(amr.comm.rank === 0 ? began : now, taken);
  resizes?.noteResize?.(taken);
  if (amr.comm.rank === 0) tracer?.span("simulation", "resize", began, now);
}
