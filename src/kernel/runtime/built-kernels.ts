/** The build compiles our own kernels for every back end, and puts the results beside their modules. */
import { readFileSync, writeFileSync } from "node:fs";
import type { KernelDefinition } from "../compiler/graph.ts";
import type { BackendName, CompiledKernel } from "../compiler/manifest.ts";

function fileOf({ module, name }: KernelDefinition, backend: BackendName, extension: "json" | "bin"): URL {
  if (!module) throw new Error(`kernel ${name} names no module, so the build has not compiled it`);
  return new URL(`${name}.${backend}.${extension}`, module);
}

export function writeBuilt(definition: KernelDefinition, { manifest, code }: CompiledKernel): void {
  writeFileSync(fileOf(definition, manifest.backend, "json"), JSON.stringify(manifest));
  writeFileSync(fileOf(definition, manifest.backend, "bin"), code);
}

export function readBuilt(definition: KernelDefinition, { name }: { readonly name: BackendName }): CompiledKernel {
  return {
    manifest: JSON.parse(readFileSync(fileOf(definition, name, "json"), "utf8")),
    code: readFileSync(fileOf(definition, name, "bin")),
  };
}
