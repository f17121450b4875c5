import { exp, input, Kernel, min, pass, uniforms } from "../../../src/kernel/index.ts";

const depth = input("tau");
const scaling = uniforms("scale", "least");

/** The flux relative to that of a pixel of depth `least`, and minus its derivative with respect to the scale. */
export const transmission = new Kernel({
  module: import.meta.url,
  name: "transmission",
  inputs: [depth],
  uniforms: scaling,
  tile: [256, 8, 1],
  outputs: [
    pass(
      "flux",
      (cell) => {
        const { tau } = cell.read(depth);
        const { scale, least } = cell.uniforms(scaling);
        const exponent = scale * (tau - least);
        // Subnormal results would take a hundred times as long.
        const flux = exponent > 700 ? 0 : exp(-min(exponent, 700));
        return { flux, absorbed: flux * tau };
      },
      { interleave: 2 },
    ),
  ],
});
