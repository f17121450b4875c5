// Plotfiles as other AMReX codes write them, made without our own writer.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./process.js";

const FLOAT64 = "((8, (64 11 52 0 1 12 0 1023)),(8, (8 7 6 5 4 3 2 1)))";

const boxText = (lo, hi, type) => `((${lo}) (${hi}) (${type}))`;

/** Every index from `lo` to `hi`, the first axis fastest. */
function indicesIn(lo, hi) {
  if (lo.length === 0) return [[]];
  const row = Array.from({ length: hi[0] - lo[0] + 1 }, (_, n) => lo[0] + n);
  return indicesIn(lo.slice(1), hi.slice(1)).flatMap((rest) => row.map((i) => [i, ...rest]));
}

/** A region in pieces of up to `side` cells. */
function chopped([lo, hi], side) {
  const counts = lo.map((low, axis) => Math.floor((hi[axis] - low) / side));
  return indicesIn(
    lo.map(() => 0),
    counts,
  ).map((place) => {
    const corner = place.map((n, axis) => lo[axis] + n * side);
    return [corner, corner.map((low, axis) => Math.min(low + side - 1, hi[axis]))];
  });
}

/** Each of `components` is a function of the position of a value. `placeOf` gives that from a fractional index. */
function writeMultiFab(prefix, boxes, type, components, placeOf) {
  const parts = [];
  const lines = { boxes: [], offsets: [], min: [], max: [] };
  let offset = 0;
  for (const [lo, top] of boxes) {
    const hi = top.map((index, axis) => index + type[axis]);
    const places = indicesIn(lo, hi).map((index) => index.map((n, axis) => placeOf(axis, n + (type[axis] ? 0 : 0.5))));
    const values = components.map((value) => Float64Array.from(places, (place) => value(...place)));
    const head = Buffer.from(`FAB ${FLOAT64}${boxText(lo, hi, type)} ${components.length}\n`);
    const bytes = Buffer.concat([head, ...values.map(({ buffer }) => Buffer.from(buffer))]);
    lines.boxes.push(boxText(lo, hi, type));
    lines.offsets.push(`FabOnDisk: ${prefix.split("/").at(-1)}_D_00000 ${offset}`);
    for (const end of ["min", "max"]) lines[end].push(values.map((list) => `${Math[end](...list)},`).join(""));
    parts.push(bytes);
    offset += bytes.length;
  }
  const count = boxes.length;
  const extrema = ["min", "max"].flatMap((end) => ["", `${count},${components.length}`, ...lines[end]]);
  const header = [1, 1, components.length, 0, `(${count} 0`, ...lines.boxes, ")", count, ...lines.offsets, ...extrema];
  writeFileSync(`${prefix}_H`, `${header.join("\n")}\n`);
  writeFileSync(`${prefix}_D_00000`, Buffer.concat(parts));
}

/** All in the first box of level 0. A particle is its position and then its `reals`. */
function writeParticles(folder, dimensions, { reals, rows }) {
  mkdirSync(join(folder, "Level_0"), { recursive: true });
  const header = [
    "Version_Two_Dot_Zero_double",
    dimensions,
    reals.length,
    ...reals,
    0,
    1,
    rows.length,
    rows.length + 1,
  ];
  writeFileSync(join(folder, "Header"), `${[...header, 0, 1, `0 ${rows.length} 0`].join("\n")}\n`);
  const ids = Int32Array.from(rows.flatMap((_, n) => [n + 1, 0]));
  const data = [ids, Float64Array.from(rows.flat())].map(({ buffer }) => Buffer.from(buffer));
  writeFileSync(join(folder, "Level_0/DATA_00000"), Buffer.concat(data));
}

/**
 * Gives the path. `cells` has a number for each dimension. `fields` has, by name or as pairs, functions of the position,
 * and so has `shifts`, for the nodes. `refined` is the region of level 1, which is twice as fine. `files` are texts.
 */
export function foreignPlotfile({
  cells,
  lo = cells.map(() => 0),
  hi = cells,
  fields = {},
  coordinates = 0,
  indexType = cells.map(() => 0),
  refined,
  shifts,
  side = 4,
  step = 0,
  particles = {},
  files = {},
  path = join(scratchFolder(), "plt"),
}) {
  const named = Array.isArray(fields) ? fields : Object.entries(fields);
  const zeros = cells.map(() => 0);
  const levels = (refined ? [1, 2] : [1]).map((ratio, level) => {
    const top = cells.map((count) => ratio * count - 1);
    const sides = cells.map((count, axis) => (hi[axis] - lo[axis]) / count / ratio);
    const boxes = chopped(level === 0 ? [zeros, top] : refined, side);
    return { top, sides, boxes, placeOf: (axis, index) => lo[axis] + index * sides[axis] };
  });
  const header = ["HyperCLaw-V1.1", named.length, ...named.map(([name]) => name), cells.length, step / 10];
  header.push(levels.length - 1, lo.join(" "), hi.join(" "), refined ? "2" : "");
  header.push(levels.map(({ top }) => boxText(zeros, top, zeros)).join(" "), levels.map(() => step).join(" "));
  header.push(...levels.map(({ sides }) => sides.join(" ")), coordinates, 0);
  for (const [level, { boxes, placeOf }] of levels.entries()) {
    const folder = join(path, `Level_${level}`);
    mkdirSync(folder, { recursive: true });
    header.push(`${level} ${boxes.length} ${step / 10}`, step);
    for (const [low, high] of boxes)
      header.push(...low.map((index, axis) => `${placeOf(axis, index)} ${placeOf(axis, high[axis] + 1)}`));
    if (named.length === 0) continue;
    header.push(`Level_${level}/Cell`);
    writeMultiFab(
      join(folder, "Cell"),
      boxes,
      indexType,
      named.map(([, value]) => value),
      placeOf,
    );
    if (shifts)
      writeMultiFab(
        join(folder, "Nu_nd"),
        boxes,
        cells.map(() => 1),
        shifts,
        placeOf,
      );
  }
  if (shifts) {
    header.push(1, shifts.length, ...shifts.map((_, axis) => `amrexvec_nu_${"xyz"[axis]}`));
    header.push(...levels.map((_, level) => `Level_${level}/Nu_nd`));
  }
  writeFileSync(join(path, "Header"), `${header.join("\n")}\n`);
  for (const [name, species] of Object.entries(particles)) writeParticles(join(path, name), cells.length, species);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(path, name), text);
  return path;
}
