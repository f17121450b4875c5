import { input, Kernel, type KernelDefinition, pass, uniforms } from "../../kernel/index.ts";

const field = input("value");

/** It gives its input as it is, for a reduction of this kind to take. */
function reducer(kind: NonNullable<KernelDefinition["reductions"]>[string]): Kernel<never> {
  return new Kernel({
    module: import.meta.url,
    name: `field-${kind}`,
    inputs: [field],
    uniforms: uniforms(),
    outputs: [pass(kind, (cell) => cell.read(field))],
    reductions: { value: kind },
  });
}

export const fieldSum = reducer("sum");
export const fieldMin = reducer("min");
export const fieldMax = reducer("max");
