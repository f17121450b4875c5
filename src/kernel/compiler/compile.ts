/** From a kernel's definition to code for one back end. It touches no file, and runs none of that code. */
import type { Offset } from "../language/pass.ts";
import { withReductions } from "./accumulators.ts";
import { type KernelDefinition, type KernelGraph, operandsOf } from "./graph.ts";
import type { BackendName, CompiledKernel, Manifest } from "./manifest.ts";
import { type MemoryPlan, planMemory, type Target } from "./memory-plan.ts";
import { withOutputPasses } from "./output-passes.ts";
import { type Program, stagePrograms } from "./program.ts";
import { schedule } from "./schedule.ts";
import { traceKernel } from "./trace.ts";
import { smallerTiles, workOf } from "./tuning.ts";
import { planPool } from "./uniform-pool.ts";

/** The half of a back end that works on any machine. */
export interface CodeGenerator extends Target {
  readonly name: BackendName;
  generate(program: Program): Uint8Array;
}

/** Takes a definition, or the graph that `traceKernel` has made of one. */
export function compileKernel(kernel: KernelDefinition | KernelGraph, backend: CodeGenerator): CompiledKernel {
  const traced = "fingerprint" in kernel ? kernel : traceKernel(kernel);
  const hasEffects = traced.grids.length > 0 || Object.keys(traced.reductions).length > 0;
  const { graph, reductions } = withReductions(backend.reachesArrays || hasEffects ? withOutputPasses(traced) : traced);
  const scheduled = schedule(graph);
  const results = scheduled.stages.map((stage) => [...stage.results.values(), ...operandsOf(stage.pass.effects)]);
  const { pool, places } = planPool(results.flat(), graph.constants, backend.uniformCopies);
  const planFor = (tile: Offset | undefined): MemoryPlan =>
    planMemory({ ...graph, tile }, scheduled, backend, pool.slots.length * pool.copies);
  const plan = planFor(graph.tile);
  const stages = stagePrograms(scheduled, plan);
  const takesTwoRows = stages.every(({ extra }) => extra[1] === 0) && stages.some(({ interleave }) => interleave > 1);
  const smaller = smallerTiles(plan.tile, plan.planes * plan.layout.kStride, takesTwoRows).map(planFor);
  const work = results.map(workOf);
  const manifest: Manifest = {
    name: graph.name,
    backend: backend.name,
    inputs: scheduled.inputs.map(({ port }) => port),
    outputs: scheduled.outputs.map(({ port }) => port),
    grids: graph.grids,
    reductions,
    tile: plan.tile,
    delay: plan.delay,
    work: {
      operations: work.reduce((sum, { operations }) => sum + operations, 0),
      divisions: work.reduce((sum, { divisions }) => sum + divisions, 0),
    },
    uniforms: pool,
    memory: plan.layout,
    // All plans start alike, with the pool and the tables, and differ only in their planes.
    smaller: smaller.map(({ tile, layout }) => ({ tile, memory: { ...layout, length: plan.layout.length } })),
  };
  const programs = smaller.map((each, n) => ({
    manifest: { ...manifest, ...manifest.smaller[n], smaller: [] },
    stages: stagePrograms(scheduled, each),
    pool: places,
    smaller: [],
  }));
  return { manifest, code: backend.generate({ manifest, stages, pool: places, smaller: programs }) };
}
