import { dirname, join } from "node:path";
import { type FieldInfo, METRIC_FIELDS, MultiFab, type Snapshot, storedMetricFields } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { writeLines } from "../binary-file.ts";
import { excerpt } from "../text.ts";
import { makeFolder, writeWholeFolder } from "../whole-folder.ts";
import { DESCRIPTION_FILE, formatDescription, isFolderName, type Parameters } from "./description.ts";
import { headerLines, levelPath } from "./header.ts";
import { writeJobInfo } from "./job-info.ts";
import { writeMultiFab } from "./multifab/multifab-writer.ts";
import { writeParticles } from "./particles/particle-writer.ts";

export interface PlotfileOptions {
  /** Stored or derived fields, or sums of them. */
  readonly fields: readonly string[];
  /** Species. Default: none. */
  readonly particles?: readonly string[];
  /** The most data files a level, and so the most ranks that write at once. Default 64. */
  readonly files?: number;
  /** The deck's keys, for the record. */
  readonly parameters?: Parameters;
  /** @internal Throws, on rank 0, if the folder may no longer be written. */
  readonly beforeCommit?: () => void;
}

/**
 * Collective. Writes an AMReX plotfile from which `openPlotfile` gives the same snapshot back. It appears whole or not
 * at all, and anything that was at `path` is set aside.
 */
export function writePlotfile(snapshot: Snapshot, path: string, options: PlotfileOptions): void {
  writeWholeFolder(snapshot.comm, path, plotfileWriter(snapshot, path, options), options.beforeCommit);
}

/** Collective. Checks the options and gathers the data; the result writes it into a folder. */
export function plotfileWriter(
  snapshot: Snapshot,
  path: string,
  options: PlotfileOptions,
  { atOnce = false }: { readonly atOnce?: boolean } = {},
): (comm: Communicator, folder: string) => void {
  const { files = 64, parameters } = options;
  const fields = [...new Set(options.fields)];
  const species = [...new Set(options.particles)];
  const levels = [...snapshot.levels.keys()];
  const particles = species.map((name) => levels.map((level) => snapshot.particles(name, level)));
  const problem = problemOf(
    fields,
    species,
    particles.flatMap(([{ reals }]) => reals),
    files,
  );
  if (problem) throw new InputError(`${path}: ${problem}`);
  const components = [...new Set([...fields, ...storedMetricFields(snapshot.attributes)])];
  const data = levels.map((level) => MultiFab.join(components.map((field) => snapshot.field(field, level))));
  const description = {
    step: snapshot.step,
    periodic: snapshot.geometry.periodic,
    fields: fields.filter((name) => !METRIC_FIELDS.includes(name)).map((name) => infoOf(snapshot, name)),
    species,
    attributes: snapshot.attributes,
  };

  return (comm, folder) => {
    for (const level of levels) {
      const prefix = join(folder, levelPath(level));
      makeFolder(comm, dirname(prefix));
      writeMultiFab(comm, data[level], prefix, { files, atOnce });
    }
    for (const [n, name] of species.entries())
      writeParticles(comm, particles[n], join(folder, name), { files, atOnce });
    if (comm.rank !== 0) return;
    writeLines(join(folder, DESCRIPTION_FILE), [formatDescription(description, parameters)]);
    writeJobInfo(folder, snapshot, parameters);
    writeLines(join(folder, "Header"), headerLines(snapshot, components));
  };
}

function infoOf(snapshot: Snapshot, name: string): FieldInfo {
  const stored = snapshot.fields.find((field) => field.name === name);
  const isDerived = stored ? stored.derived : snapshot.fieldNames.includes(name);
  return { name, unit: snapshot.unitOf(name), ...(isDerived && { derived: true }) };
}

const OWN_FILES = /^(Header|Level_\d+|job_info|comoving_a|boxcar\.json|checkpoint\.json)$/i;

function problemOf(
  fields: readonly string[],
  species: readonly string[],
  reals: readonly string[],
  files: number,
): string | undefined {
  if (fields.length === 0) return "a plotfile needs at least one field";
  if (!Number.isInteger(files) || files < 1) return `the number of files must be a whole number from 1, not ${files}`;
  const name = [...fields, ...reals].find((name) => name === "" || name !== name.trim() || /\p{Cc}/u.test(name));
  if (name !== undefined) return `the name "${excerpt(name)}" must be one line, without spaces at its ends`;
  // AMReX reads a field's name as a line, and a particle component's as a word.
  const spaced = reals.find((name) => /\s/.test(name));
  if (spaced !== undefined) return `the particle component "${excerpt(spaced)}" must be named by one word`;
  const folder = species.find((name) => !isFolderName(name) || OWN_FILES.test(name));
  return folder === undefined ? undefined : `the species "${excerpt(folder)}" needs a name that a folder can have`;
}
