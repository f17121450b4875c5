/** The doctor's trials. Each gives a line about what it found, or throws. */
import { fileURLToPath } from "node:url";
import { detectLauncher, identifyMpi } from "../../comm/index.ts";
import { launch } from "../../comm/service.ts";
import { STARTER } from "../commands/init.ts";

/** Gives nothing in the other processes of a job. */
async function ranks(): Promise<string | undefined> {
  const module = new URL("ring.js", import.meta.url).href;
  const [report] = await launch<string>({ module, program: "ring", args: {}, ranks: 2 });
  return detectLauncher()?.rank ? undefined : report;
}

async function typescript(): Promise<string> {
  const { loadUserModule } = await import("../../run/index.ts");
  await loadUserModule(fileURLToPath(new URL("dense-gas.ts", STARTER)));
  return "an analysis loads";
}

async function koffi(): Promise<string> {
  return `version ${(await import("koffi")).default.version}, which binds MPI and FFTW`;
}

async function kernels(): Promise<string> {
  const { chosenBackend } = await import("../../kernel/index.ts");
  const { name, title } = chosenBackend();
  return name === "wasm" ? `${title}, which is slower than the machine code for Linux but has the same bits` : title;
}

async function fftw(): Promise<string> {
  const library = (await import("../../solvers/index.ts")).FftwLibrary.load();
  const memory = new Float64Array(new ArrayBuffer(128));
  memory.set([1, 2, 3, 4]);
  library.plan({ kind: "dft_r2c", n: 4, lines: 1, step: 1 }, memory)(0, 64);
  const modes = memory.subarray(8, 14);
  if (`${modes}` !== "10,0,-2,2,-2,0") throw new Error(`${library.version} transforms 1,2,3,4 into ${modes}`);
  return `${library.version} transforms correctly`;
}

export const trials = { ranks, typescript, kernels, koffi, fftw, library: identifyMpi };

export type Trial = keyof typeof trials;
