/** `--dry-run`: what a run would be, on any number of ranks, without its grid. */
import { type Amr, firstLayout, type Layout, type Snapshot } from "../../amr/index.ts";
import { attachKeys } from "../../attach/index.ts";
import { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { type Deck, MissingFileError } from "../../io/index.ts";
import { formatBytes } from "../../quantities.ts";
import {
  checkMoments,
  describeSchedule,
  firstPartition,
  Groups,
  idleWarnings,
  type Partition,
  readTasks,
  type Task,
} from "../../scheduler/index.ts";
import { queueKeys } from "../../sidecar/index.ts";
import { needsOf, partsOf } from "../../task/index.ts";
import { readRunRecord } from "../folder/run-folder.ts";
import { loadDeck } from "../job.ts";
import { CheckpointWriter } from "../output/checkpoint-writer.ts";
import { Logs } from "../output/logs.ts";
import { PlotfileWriter } from "../output/plotfile-writer.ts";
import { readAmrParameters } from "../simulation/amr-keys.ts";
import { checkTagging, describeRefinement, prefixesReadInSetUp } from "../simulation/deck-checks.ts";
import { bytesByRank, fullSizeSnapshot, miniatureOf } from "../simulation/footprint.ts";
import { analysedFields, type SetUp, setUp } from "../simulation/set-up.ts";
import { listedResizes } from "../stepping/resize.ts";
import type { RunRequest } from "../stepping/run.ts";
import type { RunSources } from "./simulate.ts";

/** The list of boxes is all that is built. */
const MOST_BOXES = 4_000_000;

const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;

function range(values: ArrayLike<number>, format: (value: number) => string): string {
  const sorted = Float64Array.from(values).sort();
  return [...new Set([sorted[0], sorted[sorted.length - 1]].map(format))].join(" to ");
}

/** What is known only once all the input files are there. */
interface Known {
  readonly made: SetUp;
  readonly amr: Amr;
  readonly snapshot: Snapshot;
}

export interface DryRunReport {
  readonly text: string;
  readonly warnings: readonly string[];
}

/** `launched` is the number of ranks that an MPI launcher has started, if one has. */
export async function dryRun(
  request: RunRequest,
  sources: RunSources,
  launched: number | undefined,
): Promise<DryRunReport> {
  const comm = Communicator.solo();
  const deck = loadDeck(comm, request);
  const missing = deck.noteMissingFiles();
  const isAuto = request.partition.sidecars === "auto";
  const tasks = await readTasks(deck, sources.catalog, [], isAuto ? "auto" : "sidecar");
  const groups = new Groups(deck, tasks);
  const partition = firstPartition(request.partition, launched, (ranks) => groups.choices(ranks));
  const listed = listedResizes(deck, groups, partition.compute + partition.sidecars, isAuto);
  deck.read("analysis", queueKeys.extend(attachKeys.shape));
  const definition = await sources.loadSimulation();
  if ("main" in definition)
    throw new InputError(`${sources.name} makes its own mesh as it runs, so there is nothing for --dry-run to plan`);
  await definition.prepare?.(deck, comm);
  const parameters = readAmrParameters(deck);
  const { domain } = parameters.geometry;
  const side = [parameters.maxGridSize ?? 1].flat()[0];
  if (domain.size.reduce((count, cells) => count * Math.ceil(cells / side), 1) > MOST_BOXES)
    throw deck.error("amr.max_grid_size", `the grid would have over ${counted(MOST_BOXES, "box", "boxes")}; raise it`);
  const layout = firstLayout(parameters, partition.compute);

  const notes: string[] = [];
  const warnings: string[] = [];
  const logs = new Logs(request.outDir, (text) => notes.push(text));
  let known: Known | undefined;
  try {
    const made = setUp(definition, sources.name, comm, { deck, tasks }, logs);
    const amr = miniatureOf(deck, made);
    const snapshot = fullSizeSnapshot(amr, made, layout);
    const analysed = analysedFields(tasks, snapshot, deck);
    new PlotfileWriter({ deck, amr, outDir: request.outDir, simulation: made.simulation, analysed });
    new CheckpointWriter({ deck, amr, outDir: request.outDir, logs });
    if (deck.string("amr.restart", "") !== "") deck.fileIfPresent("amr.restart");
    checkTagging(deck, made, amr);
    const earlier = request.restart ? readRunRecord(request.outDir)?.deck : undefined;
    deck.check({ prefixes: prefixesReadInSetUp(made.simulation), earlier });
    if (!earlier) {
      made.simulation.checkInput?.();
      for (const line of describeRefinement(deck, made, amr)) logs.say(line);
    }
    known = { made, amr, snapshot };
    for (const task of missing.length > 0 ? [] : tasks)
      checkMoments(task, made.dueTimes.get(task.name) ?? [], amr, made.simulation);
    warnings.push(...deck.warnings(), ...idleWarnings(tasks, made.dueTimes, amr, partition.sidecars > 0));
  } catch (error) {
    if (!(error instanceof MissingFileError)) throw error;
    missing.push(error.message);
  }
  logs.open();

  const sizes = [...groups.sizes(partition.sidecars)].map(([name, ranks]) => `${name} ${ranks}`);
  const changes = isAuto || listed !== undefined;
  const rows = [
    ["Partition", describePartition(partition, changes) + (sizes.length > 1 ? ` (${sizes.join(", ")})` : "")],
    ...describeGrid(layout, partition.compute, parameters.maxLevel ?? 0),
    [
      "Memory",
      known
        ? describeMemory(bytesByRank(known.amr, known.made, layout, partition.compute))
        : "not known until the missing inputs are there",
    ],
    ...tasks.map((task, n) => [n === 0 ? "Tasks" : "", describeTask(task, partition, domain.numPoints, known, deck)]),
    ...(tasks.length === 0 ? [["Tasks", "none; name some in analysis.tasks"]] : []),
    ...missing.map((text, n) => [n === 0 ? "Missing" : "", text]),
  ];
  const lines = [...notes, ...rows.map(([name, text]) => `${name.padEnd(11)}${text}`), ""];
  return { text: lines.join("\n"), warnings };
}

const describePartition = ({ compute, sidecars }: Partition, changes: boolean): string =>
  `${counted(compute + sidecars, "rank")}: ${compute.toLocaleString("en")} for the simulation and ` +
  `${counted(sidecars, "sidecar")}${changes ? ", at first" : ""}`;

function describeGrid({ boxes, owners }: Layout, ranks: number, maxLevel: number): string[][] {
  const counts = new Float64Array(ranks);
  const cells = new Float64Array(ranks);
  for (const [index, box] of [...boxes].entries()) {
    counts[owners.owner(index)]++;
    cells[owners.owner(index)] += box.numPoints;
  }
  const excess = (cells.reduce((a, b) => Math.max(a, b)) * ranks) / boxes.numPoints - 1;
  const idle = counts.filter((count) => count === 0).length;
  const shapes = [...new Set([...boxes].map(({ size }) => size.join(" x ")))];
  const finer = maxLevel > 0 ? `; up to ${counted(maxLevel, "finer level")} will add to all that follows` : "";
  const shape = shapes.length > 1 ? `${shapes.length} sizes, such as ${shapes[0]}` : shapes[0];
  return [
    ["Level 0", `${counted(boxes.numPoints, "cell")} in ${counted(boxes.length, "box", "boxes")} of ${shape}${finer}`],
    [
      "Boxes",
      `${range(counts, String)} for each rank${idle > 0 ? `, so ${counted(idle, "rank has", "ranks have")} none` : ""}`,
    ],
    ["Imbalance", `${(100 * excess).toFixed(1)}%: the busiest rank has that much more than the mean`],
  ];
}

const describeMemory = (bytes: Float64Array): string =>
  `about ${range(bytes, formatBytes)} for each rank, and ${formatBytes(bytes.reduce((a, b) => a + b))} in all, beside the queue`;

function describeTask(
  task: Task,
  { sidecars }: Partition,
  cells: number,
  known: Known | undefined,
  deck: Deck,
): string {
  const queue = task.group === "main" ? "the sidecars" : `the sidecars of group ${task.group}`;
  const places = {
    insitu: "in situ",
    sidecar: sidecars > 0 ? `on ${queue}` : "in situ",
    auto: `in situ or on ${queue}`,
  };
  const place = task.place === "attach" ? "in an attached job" : places[task.place];
  const lastStep = deck.integer("max_step", -1);
  const schedule = describeSchedule(task, known?.made.dueTimes.get(task.name), lastStep < 0 ? Infinity : lastStep);
  if (!known) return `${task.name}: ${schedule}; ${place}`;
  const { snapshot } = known;
  const { fields, particles } = partsOf(snapshot, needsOf(task, snapshot));
  const data = [
    ...(fields.length > 0 ? [`${fields.join(", ")} (${formatBytes(8 * cells * fields.length)})`] : []),
    ...particles.map((name) => `the ${name} particles`),
  ];
  return `${task.name}: ${schedule}; ${place}${data.length > 0 ? `; takes ${data.join(" and ")}` : ""}`;
}
