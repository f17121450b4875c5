/** Real Nyx's checkpoints, in AMReX's layout: a set of data files for each kind of state on each level. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  BoxArray,
  DistributionMap,
  Geometry,
  MultiFab,
  type PackedGeometry,
  perAxis,
  Snapshot,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import {
  describeForeign,
  holdsParticles,
  inspectMultiFab,
  inspectParticles,
  loadParticles,
  type Parameters,
  readMultiFab,
  type StoredMultiFab,
  type StoredParticles,
} from "../plotfile/index.ts";
import { readText } from "../text.ts";
import type { Checkpoint } from "./contents.ts";

/** The components of each kind of state. The fourth, gravity, is never stored. */
const STATES = [["density", "xmom", "ymom", "zmom", "rho_E", "rho_e"], ["Temp", "Ne"], ["phi_grav"], [], ["I_R"]];

interface Header {
  readonly time: number;
  readonly finest: number;
  readonly geometries: readonly PackedGeometry[];
  readonly dt: number;
  readonly steps: readonly number[];
  readonly sinceRegrid: readonly number[];
}

/** Collective. */
export function openNyxCheckpoint(comm: Communicator, path: string): Checkpoint {
  const { header, sets, particles, parameters, attributes } = comm.fromRoot(() => inspect(path));
  const levels = sets.map(([first], level) => {
    const boxes = BoxArray.unpack((first as StoredMultiFab).corners);
    const owners = DistributionMap.balanced(boxes, comm.size);
    return { geometry: Geometry.unpack(header.geometries[level]), boxes, owners, step: header.steps[level] };
  });
  const fields = STATES.flatMap((names, kind) => (sets[0][kind] ? names : [])).map((name) => ({ name, unit: "" }));
  const species = particles ? [{ name: "DM", reals: particles.names }] : [];
  const snapshot = new Snapshot(
    comm,
    { step: header.steps[0], time: header.time, attributes, fields, species },
    levels,
    {
      field: (name, level) =>
        comm.together(() => {
          const kind = STATES.findIndex((names) => names.includes(name));
          const field = new MultiFab(comm, levels[level].boxes, levels[level].owners, { components: [name] });
          readMultiFab(sets[level][kind] as StoredMultiFab, field, [STATES[kind].indexOf(name)]);
          return field;
        }),
      particles: (_, level) => loadParticles(comm, particles as StoredParticles, levels, level),
    },
  );
  const { dt, steps, sinceRegrid } = header;
  return {
    path,
    snapshot,
    clock: { dt, uncutDt: dt, steps, sinceRegrid, scalars: {} },
    logBytes: {},
    parameters,
    isForeign: true,
  };
}

interface Contents extends Pick<Snapshot, "attributes"> {
  readonly header: Header;
  /** By level and kind of state. */
  readonly sets: readonly (readonly (StoredMultiFab | undefined)[])[];
  readonly particles: StoredParticles | undefined;
  readonly parameters: Parameters;
}

function inspect(folder: string): Contents {
  const path = join(folder, "Header");
  const text = readText(path, "the checkpoint's header");
  const header = parseHeader(text, path);
  const sets = Array.from({ length: header.finest + 1 }, (_, level) =>
    STATES.map((names, kind) => {
      const name = `Level_${level}/SD_${kind}_New_MF`;
      // The gas is always there; a header that does not list it has been cut short.
      if (names.length === 0 || (kind > 1 && !text.includes(name))) return undefined;
      const stored = inspectMultiFab(join(folder, name));
      if (stored.components >= names.length) return stored;
      throw new InputError(
        `${join(folder, name)}_H has ${stored.components} components, where Nyx with gas has ${names.join(", ")}`,
      );
    }),
  );
  return {
    header,
    sets,
    particles: holdsParticles(join(folder, "DM")) ? inspectParticles(join(folder, "DM")) : undefined,
    parameters: readParameters(join(folder, "job_info")),
    attributes: describeForeign(folder, []).attributes,
  };
}

const GEOMETRY = /\(RealBox([^)]*)\)\s*\(\(([^)]*)\)\s*\(([^)]*)\)\s*\([^)]*\)\)\s*P\(([^)]*)\)/g;

const numbersIn = (text: string): number[] => (text.match(/[^\s,]+/g) ?? []).map(Number);

function parseHeader(text: string, path: string): Header {
  const [dimension, time, maxLevel, finest] = text.split("\n", 5).slice(1).map(Number);
  const matches = [...text.matchAll(GEOMETRY)].slice(0, maxLevel + 1);
  const last = matches.at(-1);
  const count = maxLevel + 1;
  // A line of ratios follows, then one each of steps, estimated steps, substeps, step counts and steps since a regrid.
  const lines = last
    ? text
        .slice(last.index + last[0].length)
        .split("\n", 7)
        .slice(2)
    : [];
  const rows = lines.flatMap(numbersIn);
  if (
    dimension !== 3 ||
    matches.length !== count ||
    !(finest <= maxLevel) ||
    rows.length !== 5 * count ||
    ![time, ...rows].every(Number.isFinite)
  ) {
    throw new InputError(`${path}: this is not the whole header of a 3-D Nyx checkpoint`);
  }
  const geometries = matches.map((match): PackedGeometry => {
    const [bounds, lo, hi, periodic] = match.slice(1).map(numbersIn);
    return {
      domain: [perAxis((axis) => lo[axis]), perAxis((axis) => hi[axis])],
      lo: perAxis((axis) => bounds[2 * axis]),
      hi: perAxis((axis) => bounds[2 * axis + 1]),
      periodic: perAxis((axis) => periodic[axis] === 1),
    };
  });
  return {
    time,
    finest,
    geometries,
    dt: rows[0],
    steps: rows.slice(3 * count, 4 * count),
    sinceRegrid: rows.slice(4 * count),
  };
}

/** Nyx ends `job_info` with every key that it read, a line each. */
function readParameters(path: string): Parameters {
  const [, listing = ""] = existsSync(path)
    ? readText(path, "the description of the job").split("Inputs File Parameters")
    : [];
  const definitions = [...listing.matchAll(/^(?:\[\*\])?\s*([A-Za-z][\w.]*) = (.*)$/gm)];
  return Object.fromEntries(definitions.map(([, key, values]) => [key, values.trim().split(/\s+/)]));
}
