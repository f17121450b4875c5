/** Kernels that are compiled while the program runs: once for each shape of graph, whatever its constants. */
import { readFileSync } from "node:fs";
import { deserialize, serialize } from "node:v8";
import type { Backend } from "../backends/backend.ts";
import { compileKernel } from "../compiler/compile.ts";
import type { KernelDefinition, KernelGraph } from "../compiler/graph.ts";
import type { CompiledKernel } from "../compiler/manifest.ts";
import { cached } from "./code-cache.ts";
import { Kernel } from "./kernel.ts";

/** The build's hash of all our source, so that no version runs the code of another. */
const BUILD_STAMP = new URL("../../../.sources", import.meta.url);

const kernels = new Map<string, Kernel>();

function compileOrRead(graph: KernelGraph, backend: Backend): CompiledKernel {
  const key = [readFileSync(BUILD_STAMP, "utf8"), process.versions.v8, backend.name, graph.fingerprint].join(" ");
  return deserialize(cached(key, () => serialize(compileKernel(graph, backend))));
}

/** Give its `run` the graph's `constants`. It keeps none of the definition's passes, which may hold on to much data. */
export function kernelFor(definition: KernelDefinition, graph: KernelGraph): Kernel {
  // Tables are not in the code, but a kernel loads them only once.
  const key = [graph.fingerprint, ...(definition.tables ?? []).map(({ digest }) => digest)].join();
  const known = kernels.get(key);
  if (known) return known;
  const kernel = new Kernel(
    { ...definition, outputs: [], scatters: undefined },
    { compile: (_, backend) => compileOrRead(graph, backend) },
  );
  kernels.set(key, kernel);
  return kernel;
}
