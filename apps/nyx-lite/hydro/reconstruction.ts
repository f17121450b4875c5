/** Limited profiles inside a cell, traced along characteristics to its faces at half time (Colella & Woodward 1984). */
import { abs, clamp, type Lane, max, min, sqrt } from "../../../src/kernel/index.ts";
import type { Primitive } from "./gas.ts";

/** A quantity along one axis, by distance in cells from the cell in hand. */
export type Line = (distance: number) => Lane;

/** The values at a cell's faces, less its mean. With the mean they fix a parabola. */
export interface Profile {
  readonly low: Lane;
  readonly high: Lane;
}

/** A cell's profile, from a quantity and its limited slopes along a line. */
export type Reconstruction = (line: Line, slopes: Line, flattening: Lane) => Profile;

const centredSlope = (line: Line, at: number): Lane => 0.5 * (line(at) - line(at - 1) + (line(at + 1) - line(at)));

/** A slope, cut to twice the lesser one-sided difference, and to 0 at an extremum. */
export function limitedSlope(line: Line, at: number, slope: Lane = centredSlope(line, at)): Lane {
  const below = line(at) - line(at - 1);
  const above = line(at + 1) - line(at);
  return clamp(slope, min(2 * max(below, above), 0), max(2 * min(below, above), 0));
}

/** The slope is of fourth order (Colella 1985), as in Nyx: the central difference, less its neighbours' excess. */
export function linearProfile(line: Line, slopes: Line, flattening: Lane): Profile {
  const slope = (4 / 3) * centredSlope(line, 0) - (1 / 6) * (slopes(-1) + slopes(1));
  const high = 0.5 * flattening * limitedSlope(line, 0, slope);
  return { low: -high, high };
}

/** Fourth-order face values, pulled in until the parabola has no extremum inside the cell. */
export function parabolicProfile(line: Line, slopes: Line, flattening: Lane): Profile {
  const face = (side: number): Lane =>
    flattening * (0.5 * (line(side) - line(0)) + (side / 6) * (slopes(0) - slopes(side)));
  const low = face(-1);
  const high = face(1);
  const bounded = (own: Lane, other: Lane): Lane => clamp(own, min(-2 * other, 0), max(-2 * other, 0));
  return { low: bounded(low, high), high: bounded(high, low) };
}

/** From 0 to 1: how far the cell is inside a shock along this line, judged by how abruptly the pressure jumps. */
export function shockStrength(pressure: Line, velocity: Line): Lane {
  const near = abs(pressure(1) - pressure(-1));
  const far = abs(pressure(2) - pressure(-2));
  const isShock = near > 0.33 * min(pressure(1), pressure(-1)) && velocity(-1) >= velocity(1);
  return isShock ? clamp(10 * (near / far - 0.75), 0, 1) : 0;
}

/** The profile's mean, less the cell's, over the part `swept` of the cell next to one face (side is -1 or 1). */
function sweptMean({ low, high }: Profile, side: number, swept: Lane): Lane {
  const [near, far] = side > 0 ? [high, low] : [low, high];
  return near - swept * (2 * near + far - swept * (near + far));
}

/**
 * The state at one face of a cell, half a step on. The sound wave that runs towards the face gives a reference state;
 * each slower wave that also gets there corrects it by its own share of the difference.
 * `courant` is dt / dx in the cell's own time, that is dt / (a dx).
 */
export function traceToFace(
  cell: Primitive,
  profile: (quantity: (state: Primitive) => Lane) => Profile,
  { axis, side, gamma, courant }: { axis: number; side: number; gamma: Lane; courant: Lane },
): Primitive {
  const soundSquared = (gamma * cell.pressure) / cell.density;
  const sound = sqrt(soundSquared);
  const perSoundSquared = 1 / soundSquared;
  const perImpedance = sound / (gamma * cell.pressure);
  const flow = side > 0 ? cell.velocity[axis] : -cell.velocity[axis];
  const carriedBy = (speed: Lane): Primitive => {
    const mean = (quantity: (state: Primitive) => Lane): Lane =>
      sweptMean(profile(quantity), side, courant * max(speed, 0));
    return {
      density: mean((q) => q.density),
      velocity: cell.velocity.map((_, component) => mean((q) => q.velocity[component])),
      pressure: mean((q) => q.pressure),
    };
  };
  const fast = carriedBy(flow + sound);
  const middle = carriedBy(flow);
  const slow = carriedBy(flow - sound);

  // Strengths of the backward sound wave, as a pressure, and of the entropy wave, as a density.
  const velocityJump = side > 0 ? slow.velocity[axis] - fast.velocity[axis] : fast.velocity[axis] - slow.velocity[axis];
  const acoustic = flow > sound ? 0.5 * (slow.pressure - fast.pressure - cell.density * sound * velocityJump) : 0;
  const entropy = flow > 0 ? middle.density - fast.density - (middle.pressure - fast.pressure) * perSoundSquared : 0;
  const normal =
    side > 0 ? fast.velocity[axis] - acoustic * perImpedance : fast.velocity[axis] + acoustic * perImpedance;
  return {
    density: cell.density + (fast.density + acoustic * perSoundSquared + entropy),
    velocity: cell.velocity.map((u, component) => u + (component === axis ? normal : middle.velocity[component])),
    pressure: cell.pressure + (fast.pressure + acoustic),
  };
}
