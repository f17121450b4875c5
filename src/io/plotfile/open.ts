import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import {
  BoxArray,
  DistributionMap,
  Geometry,
  type MultiFab,
  ParticleContainer,
  Snapshot,
  type SnapshotLevel,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { InputFile } from "../binary-file.ts";
import type { InputOptions } from "../input-options.ts";
import { requireRoom } from "../memory-check.ts";
import { excerpt } from "../text.ts";
import { withoutFinalSlash } from "../whole-folder.ts";
import { inspectPlotfile } from "./contents.ts";
import { readMetric } from "./metric.ts";
import { readCells } from "./multifab/centering.ts";
import { DARK_MATTER, DARK_MATTER_DENSITY, depositDarkMatter } from "./particles/dark-matter.ts";
import { readParticles, type StoredParticles } from "./particles/particle-reader.ts";

/** The folder that a path ending in `/` or `/Header` stands for. */
export function plotfileFolder(given: string): string {
  // After a link, `..` leads to the target's parent. Joining paths would cancel it against the link's own name.
  const hasParentStep = /[^./\\][/\\]\.\.([/\\]|$)/.test(given) && existsSync(given);
  const path = withoutFinalSlash(hasParentStep ? realpathSync.native(given) : given);
  return basename(path) === "Header" && !existsSync(join(path, "Header")) ? dirname(path) : path;
}

/** What a folder's `Header` belongs to, if it has one. Codes put their own names in a plotfile's first line. */
export function kindOfFolder(folder: string): "plotfile" | "checkpoint" | "folder of particles" | undefined {
  const path = join(folder, "Header");
  if (!existsSync(path)) return undefined;
  const start = InputFile.with(path, "the header", (file) => file.peek(0, 16).toString("latin1"));
  return /^checkpoint/i.test(start)
    ? "checkpoint"
    : /^Version_(One|Two)/.test(start)
      ? "folder of particles"
      : "plotfile";
}

/** Collective. Every file is checked now, but a field is read only when asked for, each rank reading its own boxes. */
export function openPlotfile(comm: Communicator, path: string, options: InputOptions = {}): Snapshot {
  const contents = comm.fromRoot(() => {
    const folder = plotfileFolder(path);
    const kind = kindOfFolder(folder);
    if (kind && kind !== "plotfile") throw new InputError(`${folder}: this is a ${kind}, not a plotfile`);
    return inspectPlotfile(folder, options);
  });
  const { header, components, dimensions, data, nodeShifts, species } = contents;
  const levels = contents.levels.map(({ geometry, corners, step }): SnapshotLevel => {
    const boxes = BoxArray.unpack(corners);
    return { geometry: Geometry.unpack(geometry), boxes, owners: DistributionMap.balanced(boxes, comm.size), step };
  });
  const cells = levels.reduce((sum, { boxes }) => sum + boxes.numPoints, 0);

  const containers = new Map<string, ParticleContainer>();
  function particles(name: string, level: number): ParticleContainer {
    const key = `${level} ${name}`;
    if (!containers.has(key))
      containers.set(key, loadParticles(comm, species.get(name) as StoredParticles, levels, level));
    return containers.get(key) as ParticleContainer;
  }

  const read = (name: string, level: number): MultiFab =>
    readCells(comm, data[level], levels[level], components.indexOf(name), name);

  const metrics: MultiFab[] = [];
  function metric(level: number): MultiFab {
    const { coordinates, embeddedBoundary } = header.attributes;
    const fractions = (): MultiFab | undefined => (embeddedBoundary ? read(embeddedBoundary, level) : undefined);
    metrics[level] ??= readMetric(comm, levels[level], {
      coordinates,
      dimensions,
      nodeShifts: nodeShifts?.[level],
      fractions: fractions(),
    });
    return metrics[level];
  }

  function field(name: string, level: number): MultiFab {
    if (name === DARK_MATTER_DENSITY && !components.includes(name)) {
      return depositDarkMatter(
        comm,
        levels.map((_, source) => particles(DARK_MATTER, source)),
        level,
      );
    }
    return comm.together((ranks) => {
      requireRoom(ranks, path, `the field ${excerpt(name)}`, 8 * cells);
      return components.includes(name) ? read(name, level) : metric(level).select([name]);
    });
  }

  return new Snapshot(comm, header, levels, { field, particles });
}

/** Collective. Where the mesh was written with fewer levels than the particles, its finest level takes the rest. */
export function loadParticles(
  comm: Communicator,
  stored: StoredParticles,
  levels: readonly SnapshotLevel[],
  level: number,
): ParticleContainer {
  if (!levels[level]) throw new InputError(`there is no level ${level}: the finest is ${levels.length - 1}`);
  const { geometry, boxes, owners } = levels[level];
  const container = new ParticleContainer(comm, geometry, boxes, owners, stored.names);
  const sources = [...stored.levels.keys()].filter((source) => Math.min(source, levels.length - 1) === level);
  readParticles(comm, stored, sources, container);
  return container;
}
