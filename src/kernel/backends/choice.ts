import { InputError } from "../../errors.ts";
import type { BackendName } from "../compiler/manifest.ts";
import type { Backend } from "./backend.ts";
import { wasm } from "./wasm/backend.ts";
import { avx2, avx512 } from "./x86/backend.ts";

/** Fastest first. */
export const BACKENDS: Readonly<Record<BackendName, Backend>> = { avx512, avx2, wasm };

/** The back end that a value of `BOXCAR_KERNELS` stands for. */
export function backendFor(choice: string, backends: readonly Backend[] = Object.values(BACKENDS)): Backend {
  const usable = (): Backend[] => backends.filter((backend) => !backend.obstacle());
  const listed = (some: readonly Backend[]): string => ["auto", ...some.map(({ name }) => name)].join(", ");
  if (choice === "auto") return usable()[0];
  const named = backends.find(({ name }) => name === choice);
  if (!named) throw new InputError(`BOXCAR_KERNELS is "${choice}", not one of ${listed(backends)}`);
  const obstacle = named.obstacle();
  if (obstacle) throw new InputError(`BOXCAR_KERNELS is ${choice}, but ${obstacle}; use one of ${listed(usable())}`);
  return named;
}

let chosen: Backend | undefined;

/** The one that `BOXCAR_KERNELS` names, or else the fastest that this machine can run. */
export function chosenBackend(): Backend {
  chosen ??= backendFor(process.env.BOXCAR_KERNELS || "auto");
  return chosen;
}
