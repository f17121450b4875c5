/**
 * Joins a mesh across periodic faces. A surface that crosses one is put in one piece, which then sticks out of the
 * domain. A surface that winds round the domain has no such form, and stays cut.
 */
import { type IntVect, perAxis, type RealVect } from "../../../src/amr/index.ts";
import { countTo, type Mesh, piecesOf, renumber } from "./mesh.ts";
import type { Twins } from "./weld.ts";

/** By piece, and then by neighbour and turns: the periods by which the neighbour must move to meet it. */
type Links = Map<number, Map<string, { piece: number; turns: IntVect }>>;

/** It reuses the mesh's arrays. */
export function unwrap(mesh: Mesh, twins: readonly Twins[], lengths: RealVect): Mesh {
  if (twins.length === 0) return mesh;
  const pieces = piecesOf(mesh);
  const moves = movesOf(linksOf(twins, pieces), pieces);
  const isJoined = new Uint8Array(pieces.length);
  for (const piece of moves.keys()) isJoined[piece] = 1;

  const firsts = countTo(pieces.length);
  for (const { vertex, twin } of twins) firsts[twin] = Math.min(firsts[twin], vertex);
  for (const { vertex, twin } of twins) firsts[vertex] = firsts[twin];

  const { points, triangles, values } = mesh;
  const numbers = new Int32Array(pieces.length);
  const original = twins.some(({ vertex }) => !isJoined[pieces[vertex]]) ? new Int32Array(pieces.length) : undefined;
  let count = 0;
  for (let vertex = 0; vertex < pieces.length; vertex++) {
    const turns = isJoined[pieces[vertex]] ? moves.get(pieces[vertex]) : undefined;
    if (turns && firsts[vertex] < vertex) {
      numbers[vertex] = numbers[firsts[vertex]];
      continue;
    }
    for (let axis = 0; axis < 3; axis++)
      points[3 * count + axis] = points[3 * vertex + axis] + (turns ? turns[axis] * lengths[axis] : 0);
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

function linksOf(twins: readonly Twins[], pieces: Int32Array): Links {
  const links: Links = new Map();
  const link = (from: number, piece: number, turns: IntVect): void => {
    links.set(from, (links.get(from) ?? new Map()).set(`${piece} ${turns}`, { piece, turns }));
  };
  let before: Twins | undefined;
  for (const pair of twins) {
    const { vertex, twin, turns } = pair;
    // Most pairs say what the one before them did.
    if (before && pieces[before.vertex] === pieces[vertex] && pieces[before.twin] === pieces[twin]) {
      if (before.turns[0] === turns[0] && before.turns[1] === turns[1] && before.turns[2] === turns[2]) continue;
    }
    link(pieces[vertex], pieces[twin], turns);
    link(pieces[twin], pieces[vertex], [0 - turns[0], 0 - turns[1], 0 - turns[2]]);
    before = pair;
  }
  return links;
}

/** By how many periods to move each piece of the surfaces that do not wind. The largest piece of each stays. */
function movesOf(links: Links, pieces: Int32Array): Map<number, IntVect> {
  const sizes = new Int32Array(pieces.length);
  for (let vertex = 0; vertex < pieces.length; vertex++) sizes[pieces[vertex]]++;
  const moves = new Map<number, IntVect>();
  const seen = new Set<number>();
  for (const largest of [...links.keys()].sort((a, b) => sizes[b] - sizes[a] || a - b)) {
    if (seen.has(largest)) continue;
    const surface = new Map<number, IntVect>([[largest, [0, 0, 0]]]);
    let winds = false;
    for (const [piece, move] of surface) {
      seen.add(piece);
      for (const link of links.get(piece)?.values() ?? []) {
        const wanted = perAxis((axis) => move[axis] + link.turns[axis]);
        const held = surface.get(link.piece);
        if (held) winds ||= held.some((turns, axis) => turns !== wanted[axis]);
        else surface.set(link.piece, wanted);
      }
    }
    if (!winds) for (const [piece, move] of surface) moves.set(piece, move);
  }
  return moves;
}
