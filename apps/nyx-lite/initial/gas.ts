/** The gas at step 0. */
import {
  type CloudInCell,
  type Geometry,
  type MultiFab,
  type ParticleContainer,
  type ParticleTile,
  Scratch,
} from "../../../src/amr/index.ts";
import { CONSERVED, MOMENTA, VELOCITIES } from "../fields.ts";
import type { Settings } from "../settings.ts";
import type { Problem } from "./problem.ts";

export function setGasFromFormula(state: MultiFab, geometry: Geometry, gasAt: NonNullable<Problem["gasAt"]>): void {
  for (const fab of state.localFabs()) {
    const arrays = fab.writeAll();
    fab.box.forEachCell((i, j, k) => {
      const gas = gasAt(geometry.cellCenter(i, j, k), geometry.cellSize[0]);
      for (const name of CONSERVED) arrays[name].set(i, j, k, gas[name]);
    });
  }
}

/** Collective. Takes the baryons' share of each particle's mass, and spreads it on the grid with its momentum. */
export function setGasFromParticles(
  state: MultiFab,
  particles: ParticleContainer,
  cloudInCell: CloudInCell,
  { keys }: Settings,
): void {
  const share = keys.comoving_OmB / keys.comoving_OmM;
  depositGas(state, cloudInCell, share, keys.init_sb_vels);
  for (const tile of particles.localTiles()) {
    const masses = tile.column("mass");
    for (let n = 0; n < masses.length; n++) masses[n] *= 1 - share;
  }
}

/** Collective. Spreads a share of each particle's mass on the grid, with its momentum if the gas `isMoving`. */
export function depositGas(state: MultiFab, cloudInCell: CloudInCell, share: number, isMoving: boolean): void {
  const scratch = new Scratch(Float64Array);
  const gasIn = (tile: ParticleTile, times?: string): Float64Array => {
    const masses = tile.column("mass");
    const factors = times && tile.column(times);
    const amounts = scratch.take(tile.count);
    for (let n = 0; n < amounts.length; n++) amounts[n] = share * masses[n] * (factors ? factors[n] : 1);
    return amounts;
  };
  cloudInCell.deposit(gasIn, state.select(["density"]));
  if (!isMoving) return;
  for (const [axis, momentum] of MOMENTA.entries())
    cloudInCell.deposit((tile) => gasIn(tile, VELOCITIES[axis]), state.select([momentum]));
}

/** Gives every cell one specific energy, after raising any that no particle reached to the least density. */
export function setUniformEnergy(state: MultiFab, energy: number, smallDensity: number): void {
  for (const fab of state.localFabs()) {
    const [density, xmom, ymom, zmom, total, internal] = CONSERVED.map((name) => fab.write(name).data);
    fab.read().forEachRow(fab.box, (start, end) => {
      for (let n = start; n < end; n++) {
        if (density[n] < smallDensity) {
          density[n] = smallDensity;
          xmom[n] = 0;
          ymom[n] = 0;
          zmom[n] = 0;
        }
        internal[n] = density[n] * energy;
        total[n] = internal[n] + (0.5 * (xmom[n] * xmom[n] + ymom[n] * ymom[n] + zmom[n] * zmom[n])) / density[n];
      }
    });
  }
}
