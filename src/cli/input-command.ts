/** What the commands that look at one plotfile or array have in common. */
import { type Command, InvalidArgumentError, Option } from "commander";
import type { InputOptions } from "../io/index.ts";
import { cellSizeFlag, example, folder, ranksFlag } from "./flags.ts";
import { printable } from "./printable.ts";
import { query } from "./start.ts";

export interface PeriodicityFlags {
  readonly periodic?: boolean;
  readonly periodicAxes?: readonly boolean[];
}

export interface Flags extends PeriodicityFlags {
  readonly ranks?: number;
  readonly cellSize?: number;
  readonly volumeFraction?: string;
  readonly allowMismatch?: boolean;
  readonly json?: boolean;
  readonly out?: string;
  readonly stats?: boolean;
}

const volumeFractionFlag = (): Option =>
  new Option(
    "--volume-fraction <name>",
    "the field that has the open part of each cell, or none (default: vfrac or the like)",
  );

export function inputCommand(boxcar: Command, name: string, description: string, sample: string): Command {
  return boxcar
    .command(name)
    .description(description)
    .argument("<input>", "a plotfile, an HDF5 file, or a .npy array or file.h5:/dataset indexed [x, y, z]")
    .addOption(ranksFlag())
    .addOption(cellSizeFlag())
    .addOption(volumeFractionFlag())
    .option("--allow-mismatch", "read a Gadget or SWIFT file whose particles do not fit its header")
    .option("--json", "print one JSON object")
    .addHelpText("after", example(`boxcar ${name} ${sample}`));
}

function axisFlags(text: string): boolean[] {
  if (!/^[xyz](,?[xyz]){0,2}$/.test(text)) throw new InvalidArgumentError("Expected some of x, y and z, as in x,y.");
  return [..."xyz"].map((axis) => text.includes(axis));
}

/** For a command that joins `things` across the faces of the domain, or with none for one that runs a deck's tasks. */
export const withPeriodicity = (command: Command, things?: string): Command =>
  command
    .option("--periodic", "for an input that does not say: every axis is periodic")
    .addOption(
      new Option("--periodic-axes <x,y>", "likewise: these axes are, and the others have walls")
        .argParser(axisFlags)
        .conflicts("periodic"),
    )
    .option(
      "--no-periodic",
      things ? `do not join ${things} across the domain's faces` : "likewise: every axis has walls",
    );

/** The same flags as deck keys, for a command that runs a deck's tasks. */
export function periodicityKeys({ periodic, periodicAxes }: PeriodicityFlags): string[] {
  const axes = periodicAxes ?? (periodic === undefined ? undefined : [periodic, periodic, periodic]);
  return axes ? [`geometry.is_periodic=${axes.map(Number).join(" ")}`] : [];
}

/** Parts the flags that describe the input from the others. `--no-periodic` overrides the input, and so is a task's. */
export function splitFlags<Given extends Flags>({
  cellSize,
  volumeFraction,
  allowMismatch,
  periodicAxes,
  ...rest
}: Given) {
  const periodic = periodicAxes ?? (rest.periodic ? [true, true, true] : undefined);
  const inputOptions: InputOptions = { cellSize, volumeFraction, allowMismatch, periodic };
  return { inputOptions, ...rest };
}

/** A command for a built-in task. Its other flags are the task's options, and are checked against the same schema. */
export const taskCommand = (...args: Parameters<typeof particleTaskCommand>): Command =>
  particleTaskCommand(...args).option("--field <name>", "a field, or a sum such as density+particle_mass_density");

/** The same for a task that reads no field. */
export function particleTaskCommand(boxcar: Command, type: string, description: string, sample: string): Command {
  return inputCommand(boxcar, type, `${description}, as an ECSV table`, sample)
    .option("--out <dir>", "also write the table and its picture into this folder", folder)
    .action(async (input: string, flags: Flags) => {
      const { inputOptions, ranks, json = false, out, ...options } = splitFlags(flags);
      const pieces = await query("runTask", ranks, { type, input, inputOptions, options, json, out });
      for (const piece of pieces ?? []) process.stdout.write(json ? piece : printable(Buffer.from(piece).toString()));
    });
}
