/**
 * Joins a mesh across periodic faces. A surface that crosses one is put in one piece, which then sticks out of the
 * domain. A surface that winds round the domain has no such form, and stays cut.
 */
import { type IntVect, perAxis, type RealVect } from "../../../src/amr/index.ts";
import { componentsOf, countTo, type Mesh, renumber } from "./mesh.ts";
import type { PeriodicImage } from "./weld.ts";

/** By piece: each neighbouring piece, with the periods by which that must move to meet it. */
type Links = Map<number, Map<string, { piece: number; periods: IntVect }>>;

/** It reuses the mesh's arrays. */
export function unwrap(mesh: Mesh, images: readonly PeriodicImage[], lengths: RealVect): Mesh {
  if (images.length === 0) return mesh;
  const pieces = componentsOf(mesh);
  const shifts = shiftsOf(linksOf(images, pieces), pieces);
  const isJoined = new Uint8Array(pieces.length);
  for (const piece of shifts.keys()) isJoined[piece] = 1;

  const firsts = countTo(pieces.length);
  for (const { vertex, image } of images) firsts[image] = Math.min(firsts[image], vertex);
  for (const { vertex, image } of images) firsts[vertex] = firsts[image];

  const { points, triangles, values } = mesh;
  const numbers = new Int32Array(pieces.length);
  const original = images.some(({ vertex }) => !isJoined[pieces[vertex]]) ? new Int32Array(pieces.length) : undefined;
  let count = 0;
  for (let vertex = 0; vertex < pieces.length; vertex++) {
    const periods = isJoined[pieces[vertex]] ? shifts.get(pieces[vertex]) : undefined;
    if (periods && firsts[vertex] < vertex) {
      numbers[vertex] = numbers[firsts[vertex]];
      continue;
    }
    for (let axis = 0; axis < 3; axis++)
      points[3 * count + axis] = points[3 * vertex + axis] + (periods ? periods[axis] * lengths[axis] : 0);
    values[count] = values[vertex];
    numbers[vertex] = count;
    if (original) original[count] = numbers[firsts[vertex]];
    count++;
  }
  renumber(triangles, 0, numbers, triangles);
  return {
    points: points.subarray(0, 3 * count),
    triangles,
    values: values.subarray(0, count),
    original: original?.subarray(0, count),
  };
}

function linksOf(images: readonly PeriodicImage[], pieces: Int32Array): Links {
  const links: Links = new Map();
  const link = (from: number, piece: number, periods: IntVect): void => {
    links.set(from, (links.get(from) ?? new Map()).set(`${piece} ${periods}`, { piece, periods }));
  };
  let before: PeriodicImage | undefined;
  for (const pair of images) {
    const { vertex, image, periods } = pair;
    // Most pairs say what the one before them did.
    if (before && pieces[before.vertex] === pieces[vertex] && pieces[before.image] === pieces[image]) {
      if (before.periods[0] === periods[0] && before.periods[1] === periods[1] && before.periods[2] === periods[2])
        continue;
    }
    link(pieces[vertex], pieces[image], periods);
    link(pieces[image], pieces[vertex], [0 - periods[0], 0 - periods[1], 0 - periods[2]]);
    before = pair;
  }
  return links;
}

/** By how many periods to move each piece of the surfaces that do not wind. The largest piece of each stays. */
function shiftsOf(links: Links, pieces: Int32Array): Map<number, IntVect> {
  const sizes = new Int32Array(pieces.length);
  for (let vertex = 0; vertex < pieces.length; vertex++) sizes[pieces[vertex]]++;
  const shifts = new Map<number, IntVect>();
  const seen = new Set<number>();
  for (const largest of [...links.keys()].sort((a, b) => sizes[b] - sizes[a] || a - b)) {
    if (seen.has(largest)) continue;
    const surface = new Map<number, IntVect>([[largest, [0, 0, 0]]]);
    let winds = false;
    for (const [piece, move] of surface) {
      seen.add(piece);
      for (const link of links.get(piece)?.values() ?? []) {
        const wanted = perAxis((axis) => move[axis] + link.periods[axis]);
        const held = surface.get(link.piece);
        if (held) winds ||= held.some((periods, axis) => periods !== wanted[axis]);
        else surface.set(link.piece, wanted);
      }
    }
    if (!winds) for (const [piece, move] of surface) shifts.set(piece, move);
  }
  return shifts;
}
