import { abs, input, Kernel, max, pass, sqrt, uniforms } from "../../../src/kernel/index.ts";
import { CONSERVED } from "../fields.ts";
import { momentumOf } from "./gas.ts";

const state = input(...CONSERVED);
const law = uniforms("gamma");

/** The greatest |u| + c along any axis. With corner coupling the axes limit the step one at a time, not together. */
export const signalSpeed = new Kernel({
  module: import.meta.url,
  name: "signal-speed",
  inputs: [state],
  uniforms: law,
  outputs: [
    pass("speed", (cell) => {
      const u = cell.read(state);
      const { gamma } = cell.uniforms(law);
      const volume = 1 / u.density;
      return { speed: momentumOf(u).map(abs).reduce(max) * volume + sqrt(gamma * (gamma - 1) * u.rho_e * volume) };
    }),
  ],
});
