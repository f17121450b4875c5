/**
 * The build's second step, given kernel sources as arguments. A `.as.ts` file is AssemblyScript as it stands.
 * A `.kernel.ts` file is loaded, and each `Kernel` that it exports is traced and compiled.
 */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { wasmSource } from "../backends/wasm/wasm-source.ts";
import { avx2Code } from "../backends/x86/avx2-code.ts";
import { planMemory } from "../compiler/memory-plan.ts";
import { programsOf } from "../compiler/program.ts";
import { schedule } from "../compiler/trace.ts";
import { compiledFile, Kernel } from "../runtime/kernel.ts";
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
    const stages = schedule(definition);
    const plan = planMemory(definition, stages);
    const programs = programsOf(definition, stages, plan);
    writeFileSync(compiledFile(definition, "avx2"), avx2Code(programs, plan));
    // Traced code is already inlined and free of repeats, which is all that the optimiser would do.
    writeFileSync(compiledFile(definition, "wasm"), await assemble(wasmSource(definition, programs, plan), "-O0"));
    writeFileSync(compiledFile(definition, "json"), JSON.stringify(plan.manifest));
  }
}
