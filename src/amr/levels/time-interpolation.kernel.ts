import { input, Kernel, pass, uniforms } from "../../kernel/index.ts";

const ends = input("from", "to");
const time = uniforms("fraction");

/** A value part of the way through a step, linear between its ends. */
export const interpolateInTime = new Kernel({
  module: import.meta.url,
  name: "interpolate-in-time",
  inputs: [ends],
  uniforms: time,
  tile: [64, 16, 32],
  outputs: [
    pass("mix", (cell) => {
      const { from, to } = cell.read(ends);
      return { mix: from + cell.uniforms(time).fraction * (to - from) };
    }),
  ],
});
