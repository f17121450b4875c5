import { input, Kernel, pass, uniforms } from "../../../src/kernel/index.ts";
import { CONSERVED } from "../fields.ts";
import { signalSpeedOf } from "./gas.ts";

const state = input(...CONSERVED);
const law = uniforms("gamma");

/** For gas that has not been through a temperature kernel, as after a restart. */
export const signalSpeed = new Kernel({
  module: import.meta.url,
  name: "signal-speed",
  inputs: [state],
  uniforms: law,
  outputs: [pass("speed", (cell) => ({ speed: signalSpeedOf(cell.read(state), cell.uniforms(law).gamma) }))],
});
