/** `job_info` and `comoving_a`: what Nyx and other AMReX codes say of a plotfile, and what yt looks for. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Attributes, Snapshot } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { writeLines } from "../binary-file.ts";
import { Deck, formatValues } from "../deck/index.ts";
import { reading } from "../system-error.ts";
import { excerpt, formatReal, parseReal, readText } from "../text.ts";
import type { Description, Parameters } from "./description.ts";
import { NYX_BASE_UNITS, NYX_UNITS } from "./nyx-units.ts";
import { DARK_MATTER, DARK_MATTER_DENSITY } from "./particles/dark-matter.ts";

const KEY = String.raw`geometry\.(?:is_periodic|dims)|boundary\.field_lo|nyx\.(?:comoving_\w+|gamma|h_species|do_dm_particles)`;

/** AMReX lists a key as `key = 1 1 1` or, if it was never read, `key(nvals = 3) :: [1, 1, 1]`. Castro has `key: 1 1 1`. */
const WANTED_KEY = new RegExp(String.raw`^(?:\[\*\])?\s*(${KEY})\s*(?:[=:]\s*(\S.*)|\(nvals = \d+\)\s*:: \[(.+)\])`);

/** WarpX writes Cartesian coordinates in `Header` whatever its `geometry.dims` are. */
const WARPX_COORDINATES = new Map<string, Attributes["coordinates"]>([
  ["RZ", "cylindrical"],
  ["RCYLINDER", "cylindrical"],
  ["RSPHERE", "spherical"],
]);

/** It is `job_info`, or has the code's name in front, as `warpx_job_info` and `PeleLMeX_job_info` do. */
function jobInfoIn(folder: string): string | undefined {
  const names = reading(folder, "the plotfile", () => readdirSync(folder)).filter((name) =>
    /^(\w+_)?job_info$/.test(name),
  );
  const name = names.includes("job_info") ? "job_info" : names.sort()[0];
  return name && join(folder, name);
}

/** The keys of use here, each on the line where it was. The rest of the file is free text, and not a deck. */
function keysOf(text: string, path: string): Deck {
  const lines = text.split("\n").map((line) => {
    const [, key, values, listed] = WANTED_KEY.exec(line) ?? [];
    return key ? `${key} = ${values ?? listed.replaceAll(",", " ")}` : "";
  });
  return Deck.parse(lines.join("\n"), path);
}

function readScaleFactor(path: string): number {
  const [text] = readText(path, "the scale factor").trim().split(/\s/, 1);
  const scaleFactor = parseReal(text) ?? 0;
  if (scaleFactor > 0 && scaleFactor < Infinity) return scaleFactor;
  throw new InputError(`${path}: expected the scale factor, a positive number, not "${excerpt(text)}"`);
}

function cosmologyOf(keys: Deck): Pick<Attributes, "cosmology"> {
  if (!["OmM", "OmB", "h"].every((name) => keys.has(`nyx.comoving_${name}`))) return {};
  const [omegaMatter, omegaBaryon, omegaRadiation, h] = ["OmM", "OmB", "OmR", "h"].map((name) =>
    keys.number(`nyx.comoving_${name}`, 0),
  );
  return { cosmology: { omegaMatter, omegaBaryon, omegaRadiation, h } };
}

/** By axis, or undefined if the text does not say. */
function periodicityOf(keys: Deck, text: string): boolean[] | undefined {
  const flags = keys.strings("geometry.is_periodic", []);
  if (flags.length > 0) return flags.map((flag) => !/^(0|f|false)$/i.test(flag));
  // Nyx, Castro, PeleC, ERF and REMORA also have a line for each face, such as "-x: interior". WarpX has a key.
  const listed = [...text.matchAll(/^\s*-[xyz]: +(\w+)/gm)].map(([, kind]) => kind);
  const faces = listed.length > 0 ? listed : keys.strings("boundary.field_lo", []);
  return faces.length > 0 ? faces.map((kind) => /^(interior|periodic)$/i.test(kind)) : undefined;
}

/** For a plotfile that is not ours. Nyx writes `comoving_a` even where h = 0 and nothing expands, as for a shock tube. */
export function describeForeign(folder: string, fields: readonly string[]): Description {
  const jobInfo = jobInfoIn(folder);
  const text = jobInfo ? readText(jobInfo, "the description of the job") : "";
  const keys = keysOf(text, jobInfo ?? folder);
  const comovingA = join(folder, "comoving_a");
  const expands = existsSync(comovingA) && keys.number("nyx.comoving_h", 1) !== 0;
  const isNyx = /^\s*Nyx Job Information/m.test(text);
  // The gas alone must never pass for all matter, even if the plotfile has nothing of the run's dark matter.
  const hasDarkMatter =
    fields.includes(DARK_MATTER_DENSITY) ||
    ((isNyx || expands) && (existsSync(join(folder, DARK_MATTER)) || keys.boolean("nyx.do_dm_particles", false)));
  const coordinates = WARPX_COORDINATES.get(keys.strings("geometry.dims", [""])[0]);
  const attributes: Attributes = {
    ...(expands && { units: NYX_BASE_UNITS, scaleFactor: readScaleFactor(comovingA), ...cosmologyOf(keys) }),
    ...(isNyx && {
      gas: { gamma: keys.number("nyx.gamma", 5 / 3), hydrogenFraction: keys.number("nyx.h_species", 0.76) },
    }),
    ...(fields.includes("density") && hasDarkMatter && { matterField: `density+${DARK_MATTER_DENSITY}` }),
    ...(coordinates && { coordinates }),
  };
  return {
    periodic: periodicityOf(keys, text),
    fields: expands ? Object.entries(NYX_UNITS).map(([name, unit]) => ({ name, unit })) : [],
    attributes,
    ...(hasDarkMatter && !fields.includes(DARK_MATTER_DENSITY) && { lacksDarkMatter: true }),
  };
}

const section = (title: string): string[] => ["=".repeat(78), ` ${title}`, "=".repeat(78)];

/**
 * yt picks its reader by which code's name occurs anywhere in `job_info`, and gives up if two do. So parameters that
 * name another code are left to `boxcar.json`, as are those that yt would take over the plotfile's own header.
 */
function parameterLines(parameters: Parameters, code: string): string[] {
  const others = ["nyx", "amrex", "castro", "maestro"].filter((name) => name !== code);
  return Object.entries(parameters)
    .filter(([key]) => !["amr.ref_ratio", "geometry.is_periodic", "Prob.lo_bc"].includes(key))
    .map(([key, values]) => `${key} = ${formatValues(values)}`.replace(/[^ -~]/gu, "?"))
    .filter((line) => !line.includes("(comoving)") && !others.some((name) => line.toLowerCase().includes(name)));
}

/** Writes what makes yt open a plotfile as a cosmological Nyx dataset, or else as plain AMReX data. */
export function writeJobInfo(folder: string, { attributes, geometry }: Snapshot, parameters: Parameters = {}): void {
  const { cosmology, scaleFactor } = attributes;
  const cosmological = cosmology !== undefined && scaleFactor !== undefined;
  const lines = [...section("Boxcar Job Information"), `layout: ${cosmological ? "Nyx" : "AMReX"} plotfile`, ""];
  if (cosmological) {
    writeLines(join(folder, "comoving_a"), [formatReal(scaleFactor)]);
    lines.push(
      ...section("Cosmology Information"),
      `Omega_m (comoving):      ${cosmology.omegaMatter}`,
      `Omega_lambda (comoving): ${1 - cosmology.omegaMatter - cosmology.omegaRadiation}`,
      `h (comoving):            ${cosmology.h}`,
      "",
    );
  }
  // yt 4.1 takes the periodic axes from the second of these keys alone.
  const keys = attributes.periodicityUnknown ? [] : ["geometry.is_periodic", "Prob.lo_bc"];
  const periodic = keys.map((key) => `${key} = ${geometry.periodic.map(Number).join(" ")}`);
  const given = parameterLines(parameters, cosmological ? "nyx" : "amrex");
  writeLines(join(folder, "job_info"), [lines, section("Inputs File Parameters"), periodic, given].flat());
}
