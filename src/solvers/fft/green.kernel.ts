import { input, Kernel, pass, uniforms } from "../../kernel/index.ts";

const modes = input("part", "alongX", "alongZ");
const plane = uniforms("factor", "alongY");

/** Divides the real or the imaginary part of a mode by the Laplacian's eigenvalue, the sum of one for each axis. */
export const greensFunction = new Kernel({
  module: import.meta.url,
  name: "greens-function",
  inputs: [modes],
  uniforms: plane,
  tile: [256, 32, 1],
  outputs: [
    pass("divide", (cell) => {
      const { part, alongX, alongZ } = cell.read(modes);
      const { factor, alongY } = cell.uniforms(plane);
      return { part: part * (factor / (alongX + (alongY + alongZ))) };
    }),
  ],
});
