/** Advice as text and as a picture. */
import { linePlot, type Series } from "../../io/index.ts";
import { formatSeconds } from "../../quantities.ts";
import type { Partition, Prediction, Scaling } from "../../scheduler/index.ts";
import type { Advice, Choice, Spending } from "./advise.ts";

const partitionText = ({ compute, sidecars }: Partition): string => `${compute} + ${sidecars}`;
const percent = (part: number): string => `${(100 * part).toFixed(0)}%`;

/** One more digit than elsewhere, since choices are told apart by it. */
const time = (seconds: number): string =>
  seconds < 6000 ? `${Number(seconds.toPrecision(3))} s` : `${Number((seconds / 3600).toPrecision(3))} h`;

function table(rows: readonly (readonly string[])[]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) => `  ${row.map((cell, n) => cell.padEnd(width(n))).join("  ")}`.trimEnd());
}

function whereTimeWent({ total, simulation, tasks }: Spending): string[] {
  const names = {
    compute: "steps, with their plotfiles",
    analysis: "tasks in situ",
    transfer: "copies for the sidecars",
    wait: "waiting, and resizes",
    drain: "the queue after the last step",
  };
  const parts = Object.entries(simulation).map(([part, seconds]) => [
    names[part as keyof typeof names],
    formatSeconds(seconds),
    percent(seconds / total),
  ]);
  const own = tasks.map(({ name, insitu, sidecar, times }) => [
    name,
    `${times} times`,
    [insitu > 0 && `${formatSeconds(insitu)} in situ`, sidecar > 0 && `${formatSeconds(sidecar)} on the sidecars`]
      .filter(Boolean)
      .join(", "),
  ]);
  return ["The simulation's time", ...table(parts), "", "The tasks", ...table(own)];
}

function whoWaited({ simulation: { wait, drain }, sidecars }: Spending): string[] {
  if (sidecars.length === 0) return [];
  const lines = sidecars.map(
    ({ group, transfer, idle }) =>
      `  The sidecars${sidecars.length > 1 ? ` of ${group}` : ""} waited ${formatSeconds(idle)} for the simulation, and ${formatSeconds(transfer)} for data to arrive.`,
  );
  return ["", "Who waited", `  The simulation waited ${formatSeconds(wait + drain)} for the sidecars.`, ...lines];
}

const scalingText = ({ serial, range, ranks, isFitted }: Scaling): string =>
  isFitted
    ? `${(100 * serial).toPrecision(2)}% serial, from timings on ${ranks.join(", ")} ranks`
    : `taken to scale perfectly, or to be up to ${(100 * range[1]).toPrecision(2)}% serial: it was timed on ${ranks.join(", ")} only`;

function choiceLines(choices: readonly Choice[]): string[] {
  const rows = table(
    choices.map(({ mode, partition, seconds, interval, imbalance }) => [
      mode,
      partitionText(partition),
      `${time(seconds)} (${interval.map(time).join(" to ")})`,
      imbalance > 1
        ? "there are too few boxes for so many ranks"
        : imbalance >= 0.005
          ? `whole boxes cost ${percent(imbalance)}`
          : "",
    ]),
  );
  return choices.flatMap(({ command, extrapolated }, n) => [
    rows[n],
    `      ${command}`,
    ...(extrapolated.length > 0 ? [`      This extrapolates ${extrapolated.join("; ")}.`] : []),
  ]);
}

export function formatAdvice({ steps, partitions, spent, scalings, choices }: Advice): string {
  const [best] = choices.filter(({ mode }) => mode !== "CS").sort((a, b) => a.seconds - b.seconds);
  const ranks = best.partition.compute + best.partition.sidecars;
  const isAssumed = Object.values(scalings).some(({ isFitted }) => !isFitted);
  return [
    `Steps ${steps.join(" to ")} took ${time(spent.total)}, with simulation + sidecars = ${[...new Set(partitions.map(partitionText))].join(", ")}.`,
    "",
    ...whereTimeWent(spent),
    ...whoWaited(spent),
    "",
    "Scaling",
    ...table(Object.entries(scalings).map(([name, scaling]) => [name, scalingText(scaling)])),
    "",
    "The same steps would take",
    ...choiceLines(choices),
    "",
    `On ${ranks} ${ranks === 1 ? "rank" : "ranks"} in all, the best is ${best.mode === "CT" ? partitionText(best.partition) : "in situ"}.`,
    ...(isAssumed
      ? ["To measure the scaling, run a few steps with --sidecars auto, or name a run on another partition too."]
      : []),
    "",
  ].join("\n");
}

/** Figure 8 of Friesen et al. (2016): the whole run, its analysis and its steps, against the number of sidecars. */
export function drawAdvice({ sweeps, choices, spent, partitions }: Advice): string {
  const [inSitu] = choices;
  const curve = (label: string, points: Advice["sweeps"]["CT"], part: keyof Prediction): Series[] =>
    points.length === 0
      ? []
      : [
          {
            label,
            dashed: !label.startsWith("whole"),
            x: points.map(({ partition }) => partition.sidecars),
            y: points.map((point) => point[part]),
            style: points.length > 1 ? "line" : "points",
          },
        ];
  const ends = [1, Math.max(2, ...sweeps.CS.slice(-1).map(({ partition }) => partition.sidecars))];
  const level = (label: string, seconds: number): Series => ({
    label,
    dashed: !label.startsWith("whole"),
    x: ends,
    y: [seconds, seconds],
  });
  const advised = choices.filter(({ partition }) => partition.sidecars > 0);
  const isFixed =
    partitions.length === 1 &&
    partitions[0].sidecars > 0 &&
    [partitions[0].compute, partitions[0].compute + partitions[0].sidecars].includes(inSitu.partition.compute);
  const series: Series[] = [
    ...curve("whole run, CT", sweeps.CT, "seconds"),
    ...curve("whole run, CS", sweeps.CS, "seconds"),
    level("whole run, in situ", inSitu.seconds),
    ...curve("tasks, on sidecars", sweeps.CS, "analysis"),
    level("tasks, in situ", inSitu.analysis),
    ...curve("steps, CT", sweeps.CT, "compute"),
    level("steps, CS and in situ", inSitu.compute),
    {
      label: "advised",
      style: "points",
      x: advised.map(({ partition }) => partition.sidecars),
      y: advised.map(({ seconds }) => seconds),
      bars: [advised.map(({ interval }) => interval[0]), advised.map(({ interval }) => interval[1])],
    },
    ...(isFixed
      ? [
          {
            label: `measured, ${partitionText(partitions[0])}`,
            style: "points",
            x: [partitions[0].sidecars],
            y: [spent.total],
          } as const,
        ]
      : []),
  ];
  return linePlot({
    title: `Predicted times with ${inSitu.partition.compute} ranks (CT), or that many and the sidecars (CS)`,
    x: { label: "sidecars", log: true },
    y: { label: "seconds", log: true },
    series,
  });
}
