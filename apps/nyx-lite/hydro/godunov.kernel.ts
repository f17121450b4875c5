/**
 * One step of comoving gas dynamics: unsplit corner-transport upwind with full corner coupling (Colella 1990).
 *
 *   d(rho)/dt       = -(1/a) div(rho u)
 *   d(a rho u)/dt   = -div(rho u u) - grad p + rho g
 *   d(a^2 rho E)/dt = a [ -div(rho u E + p u) + rho u.g + a' (5 - 3 gamma) rho e ]
 *   d(a^2 rho e)/dt = a [ -div(rho u e) - p div u       + a' (5 - 3 gamma) rho e ]
 * Gravity is that of the old time. `gravity/` later centres it in time, so half of its work is taken back here.
 * Heating is applied afterwards too, but the predictor feels its last rate, I_R. A pass on faces gives the low face of
 * each cell.
 */
import { AXES } from "../../../src/amr/index.ts";
import {
  along,
  type Cell,
  input,
  Kernel,
  type Lane,
  type Lanes,
  max,
  min,
  type Offset,
  type Pass,
  pass,
  pow,
  recordOf,
  uniforms,
} from "../../../src/kernel/index.ts";
import { CONSERVED, GRAVITY, MOMENTA } from "../fields.ts";
import {
  type Conserved,
  dot,
  floored,
  GAS_LAW,
  halfWorkFactor,
  momentumOf,
  type Primitive,
  withDensityFloor,
  withDualEnergy,
} from "./gas.ts";
import {
  type Line,
  limitedSlope,
  linearProfile,
  type Profile,
  parabolicProfile,
  type Reconstruction,
  shockStrength,
  traceToFace,
} from "./reconstruction.ts";
import { acousticStar, type StarSolver, stateAtFace, twoShockStar } from "./riemann.ts";

export const HYDRO_GHOSTS = 4;

const VISCOSITY = 0.1;
const HERE: Offset = [0, 0, 0];

const state = input(...CONSERVED);
const sources = input(...GRAVITY, "I_R");
const step = uniforms(...GAS_LAW, "dt", "dx", "aOld", "aNew");
type Step = Lanes<(typeof step.names)[number]>;

/** The flux of each conserved quantity through a face, with the normal velocity and the pressure there. */
type Flux = Conserved & Lanes<"velocity" | "pressure">;

const midScale = ({ aOld, aNew }: Step): Lane => 0.5 * (aOld + aNew);
const courant = (s: Step): Lane => s.dt / (midScale(s) * s.dx);
const otherAxes = (axis: number): number[] => AXES.filter((other) => other !== axis);
const gravityAt = (cell: Cell): Lane[] => GRAVITY.map((name) => cell.read(sources)[name]);

/** The state as it is at the start of the step, in which shocks and compression are looked for. */
const primitives = pass("present", (cell): Primitive => {
  const u = cell.read(state);
  const s = cell.uniforms(step);
  const velocity = momentumOf(u).map((momentum) => momentum * (1 / u.density));
  return floored({ density: u.density, velocity, pressure: (s.gamma - 1) * u.rho_e }, s);
});

/** Sources act for half a step before reconstruction, so that the faces get their own share of them. */
const withSources = pass("sources", (cell): Primitive => {
  const q = cell.read(primitives);
  const s = cell.uniforms(step);
  const gravity = gravityAt(cell);
  const halfStep = (0.5 * s.dt) / s.aOld;
  const halfExpansion = (0.5 * (s.aNew - s.aOld)) / midScale(s);
  const velocity = q.velocity.map((u, axis) => u * (1 - halfExpansion) + halfStep * gravity[axis]);
  const pressure =
    q.pressure * (1 - 3 * (s.gamma - 1) * halfExpansion) + halfStep * (s.gamma - 1) * cell.read(sources).I_R;
  // The lagged rate can far exceed what is left to radiate.
  return { density: q.density, velocity, pressure: max(pressure, 0.5 * q.pressure) };
});

const shocks = pass("shocks", (cell) =>
  AXES.map((axis) => {
    const at = (distance: number): Primitive => cell.read(primitives, along(axis, distance));
    return shockStrength(
      (d) => at(d).pressure,
      (d) => at(d).velocity[axis],
    );
  }),
);

/** 1 in smooth flow, falling to 0 in and just behind a strong shock, where steep profiles would ring. */
const flattening = pass("flattening", (cell) => {
  const strengths = AXES.map((axis) => {
    const pressure: Line = (distance) => cell.read(primitives, along(axis, distance)).pressure;
    const strength: Line = (distance) => cell.read(shocks, along(axis, distance))[axis];
    return max(strength(0), pressure(1) > pressure(-1) ? strength(-1) : strength(1));
  });
  return { value: 1 - strengths.reduce(max) };
});

/** dx div u at the low corner of each cell. */
const divergence = pass("divergence", (cell) => {
  const differences = AXES.flatMap((axis) => {
    const velocity = (offset: Offset): Lane => cell.read(primitives, offset).velocity[axis];
    return cornersAcross(axis, -1).map((offset) => velocity(offset) - velocity(along(axis, -1, offset)));
  });
  return { value: 0.25 * differences.reduce((sum, difference) => sum + difference) };
});

/** The four offsets of 0 or `distance` along the two axes across this one. */
function cornersAcross(axis: number, distance: number): Offset[] {
  const [a, b] = otherAxes(axis);
  return [HERE, along(a, distance), along(b, distance), along(a, distance, along(b, distance))];
}

function fluxOf({ density, velocity, pressure }: Primitive, axis: number, { gamma }: Step): Flux {
  const normal = velocity[axis];
  const mass = density * normal;
  const internal = normal * pressure * (1 / (gamma - 1));
  return {
    density: mass,
    ...recordOf(MOMENTA, (_, component) =>
      component === axis ? mass * normal + pressure : mass * velocity[component],
    ),
    rho_E: 0.5 * mass * dot(velocity, velocity) + gamma * internal,
    rho_e: internal,
    velocity: normal,
    pressure,
  };
}

interface Transverse {
  readonly axis: number;
  readonly flux: Pass<Flux>;
}

/** What a cell loses of its density, its momentum and its pressure. */
type Loss = Lanes<"density" | "pressure"> & { readonly momentum: readonly Lane[] };

/**
 * The loss by the fluxes across a cell for a `fraction` of the step. The pressure follows its own equation, not the total
 * energy's, so that cold fast gas keeps a sound one.
 */
const lossBy = (transverse: readonly Transverse[], fraction: number): Pass<Loss> =>
  pass(`loss ${transverse.map(({ flux }) => flux.name)}`, (cell) => {
    const s = cell.uniforms(step);
    const loss = (difference: (low: Flux, high: Flux) => Lane): Lane =>
      fraction *
      courant(s) *
      transverse
        .map(({ axis, flux }) => difference(cell.read(flux), cell.read(flux, along(axis, 1))))
        .reduce((sum, term) => sum + term);
    return {
      density: loss((low, high) => high.density - low.density),
      momentum: MOMENTA.map((name) => loss((low, high) => high[name] - low[name])),
      pressure: loss(
        (low, high) =>
          high.velocity * high.pressure -
          low.velocity * low.pressure +
          0.5 * (s.gamma - 1) * (high.pressure + low.pressure) * (high.velocity - low.velocity),
      ),
    };
  });

/** A face state, less the loss of its cell, unless that would leave too little. */
function corrected(q: Primitive, loss: Loss, s: Step): Primitive {
  const density = q.density - loss.density;
  const volume = 1 / density;
  const velocity = q.velocity.map((u, n) => (q.density * u - loss.momentum[n]) * volume);
  const pressure = q.pressure - loss.pressure;
  return density > s.smallDensity
    ? { density, velocity, pressure: pressure > s.smallPressure ? pressure : q.pressure }
    : q;
}

/** Diffusion where the flow converges, which damps the noise behind slow strong shocks. */
function withViscosity(cell: Cell, flux: Flux, axis: number): Flux {
  const corners = cornersAcross(axis, 1).map((offset) => cell.read(divergence, offset).value);
  const strength = 0.25 * VISCOSITY * min(corners[0] + corners[3] + (corners[1] + corners[2]), 0);
  const left = cell.read(state, along(axis, -1));
  const right = cell.read(state);
  return { ...flux, ...recordOf(CONSERVED, (name) => flux[name] + strength * (right[name] - left[name])) };
}

function update(cell: Cell, fluxes: readonly Pass<Flux>[]): Conserved {
  const u = cell.read(state);
  const s = cell.uniforms(step);
  const gravity = gravityAt(cell);
  const { aOld, aNew, dt, gamma } = s;
  const aMid = midScale(s);
  const outflow = (name: keyof Flux): Lane =>
    (dt / s.dx) *
    fluxes
      .map((flux, axis) => cell.read(flux, along(axis, 1))[name] - cell.read(flux)[name])
      .reduce((sum, term) => sum + term);
  const scaled = (value: Lane, change: Lane): Lane =>
    ((aOld * aOld) / (aNew * aNew)) * value + (aMid / (aNew * aNew)) * change;
  const heat = -(outflow("rho_e") + (gamma - 1) * u.rho_e * outflow("velocity"));
  // Left alone, a^2 rho e goes as a^(5 - 3 gamma). What arrives during the step feels half of that.
  const expansion = (pow(aNew / aOld, 5 - 3 * gamma) - 1) * scaled(u.rho_e, 0.5 * heat);
  const next = {
    density: u.density - outflow("density") * (1 / aMid),
    ...recordOf(
      MOMENTA,
      (name, axis) => (aOld / aNew) * u[name] + (dt * u.density * gravity[axis] - outflow(name)) * (1 / aNew),
    ),
    rho_E: scaled(u.rho_E, dt * dot(momentumOf(u), gravity) - outflow("rho_E")) + expansion,
    rho_e: scaled(u.rho_e, heat) + expansion,
  };
  const consistent = withDualEnergy(withDensityFloor(next, s), s);
  return { ...consistent, rho_E: consistent.rho_E - halfWorkFactor(s) * dot(momentumOf(u), gravity) };
}

/** Per axis, each primitive quantity's limited slope. */
const slopes = AXES.map((axis) =>
  pass(`slopes ${axis}`, (cell): Primitive => {
    const slope = (quantity: (q: Primitive) => Lane): Lane =>
      limitedSlope((distance) => quantity(cell.read(withSources, along(axis, distance))), 0);
    return {
      density: slope((q) => q.density),
      velocity: AXES.map((component) => slope((q) => q.velocity[component])),
      pressure: slope((q) => q.pressure),
    };
  }),
);

function godunov(name: string, reconstruct: Reconstruction): Kernel<keyof Step> {
  const traced = AXES.map((axis) =>
    pass(`trace ${axis}`, (cell) => {
      const s = cell.uniforms(step);
      const profile = (quantity: (q: Primitive) => Lane): Profile => {
        const [line, slope] = [withSources, slopes[axis]].map(
          (source): Line =>
            (distance) =>
              quantity(cell.read(source, along(axis, distance))),
        );
        return reconstruct(line, slope, cell.read(flattening).value);
      };
      const face = (side: number): Primitive =>
        floored(traceToFace(cell.read(withSources), profile, { axis, side, gamma: s.gamma, courant: courant(s) }), s);
      return { low: face(-1), high: face(1) };
    }),
  );
  const flux = (cell: Cell, axis: number, loss: Pass<Loss> | undefined, solve: StarSolver): Flux => {
    const s = cell.uniforms(step);
    const state = (at: Offset, side: "low" | "high"): Primitive => {
      const q = cell.read(traced[axis], at)[side];
      return loss ? corrected(q, cell.read(loss, at), s) : q;
    };
    return fluxOf(stateAtFace(state(along(axis, -1), "high"), state(HERE, "low"), axis, s, solve), axis, s);
  };
  const transverse = (name: string, axis: number, loss?: Pass<Loss>): Transverse => ({
    axis,
    flux: pass(name, (cell) => flux(cell, axis, loss, acousticStar), { interleave: 2 }),
  });

  // Three rounds of Riemann problems: from each axis alone, then corrected by one other, then by both.
  const first = AXES.map((axis) => lossBy([transverse(`flux ${axis}`, axis)], 1 / 3));
  const second = (axis: number, across: number): Transverse =>
    transverse(`flux ${axis} ${across}`, axis, first[across]);
  const final = AXES.map((axis) => {
    const [a, b] = otherAxes(axis);
    const loss = lossBy([second(a, b), second(b, a)], 1 / 2);
    const compute = (cell: Cell): Flux => withViscosity(cell, flux(cell, axis, loss, twoShockStar), axis);
    return pass(`final flux ${axis}`, compute, { interleave: 2 });
  });

  return new Kernel({
    module: import.meta.url,
    name,
    inputs: [state, sources],
    uniforms: step,
    outputs: [pass("update", (cell) => update(cell, final))],
    faceOutputs: final,
  });
}

export const linearGodunov = godunov("linear-godunov", linearProfile);
export const parabolicGodunov = godunov("parabolic-godunov", parabolicProfile);
