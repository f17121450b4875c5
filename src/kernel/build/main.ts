/**
 * The build's second step, given kernel sources as arguments. A `.as.ts` file is AssemblyScript as it stands.
 * A `.kernel.ts` file is loaded, and each `Kernel` that it exports is traced and compiled.
 */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { BACKENDS } from "../backends/choice.ts";
import { compileKernel } from "../compiler/compile.ts";
import { traceKernel } from "../compiler/trace.ts";
import { writeBuilt } from "../runtime/built-kernels.ts";
import { Kernel } from "../runtime/kernel.ts";
import { assemble } from "./assemble.ts";

for (const source of process.argv.slice(2)) {
  if (source.endsWith(".as.ts")) {
    const target = join("dist", source.replace(/\.as\.ts$/, ".wasm"));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, await assemble(readFileSync(source, "utf8"), "-O3"));
    continue;
  }
  const exported: object = await import(pathToFileURL(join("dist", source.replace(/\.ts$/, ".js"))).href);
  for (const { definition } of Object.values(exported).filter((value) => value instanceof Kernel)) {
    const graph = traceKernel(definition);
    for (const backend of Object.values(BACKENDS)) writeBuilt(definition, compileKernel(graph, backend));
  }
}
