import { input, Kernel, pass, pow, uniforms } from "../../../src/kernel/index.ts";

const gas = input("density", "Temp");
const law = uniforms("meanDensity", "factor", "tilt");

/** T factor (density / mean)^tilt, which moves the power law of temperature and keeps each cell's distance from it. */
export const rescaledTemperature = new Kernel({
  module: import.meta.url,
  name: "rescaled-temperature",
  inputs: [gas],
  uniforms: law,
  outputs: [
    pass("rescale", (cell) => {
      const { density, Temp } = cell.read(gas);
      const { meanDensity, factor, tilt } = cell.uniforms(law);
      return { Temp: Temp * factor * pow(density > 0 ? density / meanDensity : 1, tilt) };
    }),
  ],
});
