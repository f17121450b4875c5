import { abs, input, Kernel, logOfPositive, pass, recordOf, uniforms } from "../../../src/kernel/index.ts";

const HOT_K = 1e5;
const HALO_OVERDENSITY = 120;

export const FRACTIONS = ["whimMass", "whim", "haloMass", "halo", "igmMass", "igm"] as const;
export const SUMS = [
  "temperature",
  "massTemperature",
  "massPerTemperature",
  "typical",
  "typicalLog",
  ...FRACTIONS,
] as const;

const gas = input("density", "Temp");
const mean = uniforms("meanDensity");

/** Each cell's term in the sums of Nyx's run log. Masses are in units of a cell of mean density. */
export const phases = new Kernel({
  module: import.meta.url,
  name: "phases",
  inputs: [gas],
  uniforms: mean,
  reductions: { hottest: "max", ...recordOf(SUMS, () => "sum" as const) },
  outputs: [
    pass("phases", (cell) => {
      const { density, Temp } = cell.read(gas);
      const mass = density * (1 / cell.uniforms(mean).meanDensity);
      const hot = Temp > HOT_K;
      const dense = mass > HALO_OVERDENSITY;
      const typical = abs(mass - 1) < 0.1 && !hot ? 1 : 0;
      const [whim, halo, igm] = [hot && !dense, hot && dense, !hot && !dense].map((member) => (member ? 1 : 0));
      return {
        hottest: Temp,
        temperature: Temp,
        massTemperature: mass * Temp,
        massPerTemperature: mass / Temp,
        typical,
        typicalLog: typical * logOfPositive(Temp),
        whimMass: whim * mass,
        whim,
        haloMass: halo * mass,
        halo,
        igmMass: igm * mass,
        igm,
      };
    }),
  ],
});
