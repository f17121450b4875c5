// Lognormal gas at z = 3, in cells of the size that a box of 28.5 Mpc has at 256³.
import { Array3, Box, BoxArray, DistributionMap, Geometry, MultiFab, Snapshot } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { builtInBackground, Cosmology } from "#src/physics/index";
import { lognormalField } from "../support.js";

export const redshift = 3;
export const cosmology = new Cosmology({ omegaMatter: 0.31, omegaBaryon: 0.049, omegaRadiation: 0, h: 0.675 });

/** T = 1e4 K at the mean density, with gamma = 1.55, and velocities of 100 km/s rms that do not follow the density. */
export function forestBox(size, maxGridSize) {
  const geometry = new Geometry(Box.ofSize(size), { hi: Array(3).fill((28.5 * size) / 256) });
  const comm = Communicator.solo();
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize });
  const owners = DistributionMap.balanced(boxes, 1);
  const onBoxes = (data) => {
    const field = new MultiFab(comm, boxes, owners);
    for (const fab of field.localFabs()) fab.write().copy(new Array3(geometry.domain, data), fab.box);
    return field;
  };
  const [ratio, other] = [1, 2].map((seed) => lognormalField(geometry.domain.size, { seed, sigma: 1 }));
  const meanDensity = cosmology.criticalDensity * cosmology.parameters.omegaBaryon;
  const velocity = onBoxes(other.map((value) => 100 * (Math.log(value) + 0.5)));
  const fields = {
    density: onBoxes(ratio.map((value) => meanDensity * value)),
    Temp: onBoxes(ratio.map((value) => 1e4 * value ** 0.55)),
    x_velocity: velocity,
    y_velocity: velocity,
    z_velocity: velocity,
  };
  const attributes = {
    scaleFactor: 1 / (1 + redshift),
    cosmology: cosmology.parameters,
    uvRates: builtInBackground(redshift),
  };
  const header = {
    step: 0,
    time: 0,
    attributes,
    fields: Object.keys(fields).map((name) => ({ name, unit: "" })),
    species: [],
  };
  return new Snapshot(comm, header, [{ geometry, boxes, owners, step: 0 }], { field: (name) => fields[name] });
}
