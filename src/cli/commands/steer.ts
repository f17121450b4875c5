/** `boxcar steer`. */
import { type Command, Option } from "commander";
import { InputError } from "../../errors.ts";
import type { SteeringRequest } from "../../steering/service.ts";
import { example, fieldList, folder } from "../flags.ts";
import { interruptibly } from "../interruptibly.ts";
import { printable } from "../printable.ts";

interface SteerFlags extends Omit<SteeringRequest, "set" | "analyze"> {
  readonly analyze?: true | string[];
  readonly reset?: string[];
  readonly resume?: boolean;
  readonly json?: boolean;
}

const PATIENCE_MS = 3000;

async function listControls(outDir: string, json: boolean): Promise<void> {
  const { liveJobIn } = await import("../../io/service.ts");
  const { readLiveStatus } = await import("../../steering/service.ts");
  const status = (await liveJobIn(outDir)) && readLiveStatus(outDir);
  if (!status) throw new InputError(`no run is live in ${outDir}`);
  const rows = status.controls.map(({ key, value, choices, min, max, unit, isSteered }) => {
    const range = [min !== undefined && `from ${min}`, max !== undefined && `to ${max}`, unit].filter(Boolean);
    const remarks = [choices?.join(", ") ?? range.join(" "), isSteered && "steered"].filter(Boolean);
    return `${`${key} = ${value}`.padEnd(48)} ${remarks.length > 0 ? `# ${remarks.join("; ")}` : ""}`.trimEnd();
  });
  const heading = `# ${status.paused ? "paused" : "running"}, at step ${status.step ?? 0}`;
  process.stdout.write(json ? `${JSON.stringify(status)}\n` : printable(`${[heading, ...rows].join("\n")}\n`));
}

async function steer(outDir: string, words: string[], flags: SteerFlags): Promise<void> {
  const { holdsSimulation } = await import("../../io/service.ts");
  const { describeEntry, STEERING_FORMAT, sendRequest } = await import("../../steering/service.ts");
  if (!holdsSimulation(outDir)) throw new InputError(`${outDir} is not the folder of a simulation`);
  const { analyze, reset = [], resume, pause = resume && false, checkpoint, stop, json = false } = flags;
  const given = words.length > 0 ? (await import("../../io/index.ts")).Deck.load(undefined, words).entries() : {};
  const set = { ...Object.fromEntries(reset.map((key) => [key, []])), ...given };
  const request = { set, analyze: analyze === true ? [] : analyze, pause, checkpoint, stop };
  if (Object.keys(set).length === 0 && [analyze, pause, checkpoint, stop].every((part) => part === undefined))
    return listControls(outDir, json);
  setTimeout(() => process.stderr.write("Waiting for the run to end its step...\n"), PATIENCE_MS).unref();
  const reply = await interruptibly((signal) =>
    sendRequest(outDir, request, signal).catch((error: unknown) => {
      throw signal.aborted ? new Error("the request is withdrawn, unless the run has just taken it") : error;
    }),
  );
  if ("refusal" in reply) throw new InputError(reply.refusal);
  const entry = { format: STEERING_FORMAT, ...reply, ...request, analyze: analyze === true ? ["every task"] : analyze };
  process.stdout.write(json ? `${JSON.stringify(reply)}\n` : printable(`${describeEntry(entry)}\n`));
}

export function addSteerCommand(boxcar: Command): void {
  boxcar
    .command("steer")
    .description("change a live run, at the end of its step; with no request, list what can be changed")
    .argument("<run>", "the run's folder", folder)
    .argument("[key=value...]", "options, intervals or places of tasks, and parameters that are declared steerable")
    .option("--analyze [tasks]", "make these tasks, or all, due at the next step", fieldList)
    .option("--reset <keys>", "give these keys the deck's values again", fieldList)
    .option("--pause", "hold the run at the end of its step")
    .addOption(new Option("--resume", "let it go on").conflicts("pause"))
    .option("--checkpoint", "write a checkpoint")
    .option("--stop", "write a checkpoint and stop, to be restarted")
    .option("--json", "print one JSON object")
    .addHelpText("after", example("boxcar steer boxcar-out analysis.contour.isovalue=4e10 --analyze contour"))
    .action(steer);
}
