/** A blast within a dense shell that is scored into plates, along which it breaks. */
import { z } from "zod";
import { type Geometry, perAxis, type RealVect } from "../../../src/amr/index.ts";
import type { Deck } from "../../../src/io/index.ts";
import { cosPi, sinPi } from "../../../src/kernel/index.ts";
import { dot } from "../hydro/gas.ts";
import type { Settings } from "../settings.ts";
import type { Problem } from "./problem.ts";

const positive = z.number().positive();

export const shellKeys = z.object({
  r_inner: positive.default(0.14).describe("The radius of the hot gas"),
  r_outer: positive.default(0.22).describe("The shell's outer radius"),
  p_blast: positive.default(100).describe("The pressure within the shell; it is 1 elsewhere"),
  dens_shell: positive.default(100).describe("The plates' density; it is 1 within the shell and outside it"),
  dens_groove: positive.default(30).describe("The density between the plates"),
  groove_width: z.number().min(0).default(0.06).describe("The width of that gap"),
  plates: z.int().min(2).max(10000).default(12).describe("How many plates there are"),
});

/** Directions spread evenly by the golden angle. Each plate is the part of the shell that is nearest to one. */
function directions(count: number): RealVect[] {
  return Array.from({ length: count }, (_, n) => {
    const z = 1 - (2 * n + 1) / count;
    const halfTurns = n * (3 - Math.sqrt(5));
    const across = Math.sqrt(1 - z * z);
    return [across * cosPi(halfTurns), across * sinPi(halfTurns), z];
  });
}

export function shell(deck: Deck, { lo, hi }: Geometry, { keys: { gamma } }: Settings): Problem {
  const keys = deck.read("prob", shellKeys);
  if (keys.r_outer <= keys.r_inner) throw deck.error("prob.r_outer", `it must exceed prob.r_inner, ${keys.r_inner}`);
  const plates = directions(keys.plates);
  const isInGroove = (offset: RealVect): boolean => {
    const own = plates.reduce((best, plate) => (dot(plate, offset) > dot(best, offset) ? plate : best));
    return plates.some((other) => {
      const normal = perAxis((axis) => own[axis] - other[axis]);
      return other !== own && dot(normal, offset) < 0.5 * keys.groove_width * Math.sqrt(dot(normal, normal));
    });
  };
  return {
    gasAt(center) {
      const offset = perAxis((axis) => center[axis] - 0.5 * (lo[axis] + hi[axis]));
      const radius = Math.sqrt(dot(offset, offset));
      const isInShell = radius >= keys.r_inner && radius < keys.r_outer;
      const density = isInShell ? (isInGroove(offset) ? keys.dens_groove : keys.dens_shell) : 1;
      const energy = (radius < keys.r_inner ? keys.p_blast : 1) / (gamma - 1);
      return { density, xmom: 0, ymom: 0, zmom: 0, rho_E: energy, rho_e: energy };
    },
  };
}
