export { RATE_TABLE } from "./atomic-rates.ts";
export {
  ENVIRONMENT,
  type Environment,
  equilibrium,
  heliumPerHydrogen,
  netHeating,
  temperaturePerEnergy,
} from "./chemistry.ts";
export { Cosmology } from "./cosmology.ts";
export { withGasFields } from "./derived-fields.ts";
export { hubbleRateOf } from "./hubble-rate.ts";
export { environmentOf, neutralHydrogen, temperatureOfEnergy } from "./ionization.ts";
export { freeStreaming, linearSpectrum, topHatVariance } from "./linear-spectrum.ts";
export { readSpectrumTable, type SpectrumTable } from "./spectrum-table.ts";
export { ATOMIC_MASS_G, GRAVITATIONAL_CONSTANT, MPC_CM, PROTON_MASS_G, YEARS_PER_TIME_UNIT } from "./units.ts";
export {
  builtInBackground,
  openTreecool,
  readTreecool,
  tabulatedBackground,
  type UvBackground,
} from "./uv-background.ts";
