import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { rotateLoops } from "./rotate-loops.ts";

const CACHE = "node_modules/.cache/boxcar";

// Imported without its own declarations, which would put AssemblyScript's globals in the whole project.
const COMPILER: string = "assemblyscript/asc";

interface Compiler {
  main(
    args: string[],
    files: {
      readFile(name: string): string | null;
      writeFile(name: string, contents: Uint8Array | string): void;
      listFiles(): string[];
      transforms: object[];
    },
  ): Promise<{ error: Error | null; stderr: object }>;
}

const FLAGS = ["--runtime", "stub", "--enable", "simd", "--importMemory", "--noAssert", "--use", "abort=", "--debug"];

/** Compiles one self-contained AssemblyScript source to WebAssembly that imports its memory as `env.memory`. */
export async function assemble(source: string, optimisation: "-O0" | "-O3"): Promise<Uint8Array> {
  const flags = [...FLAGS, optimisation];
  const cached = join(CACHE, `${createHash("sha256").update(`${flags}${rotateLoops}${source}`).digest("hex")}.wasm`);
  if (existsSync(cached)) return readFileSync(cached);

  const asc: Compiler = (await import(COMPILER)).default;
  let binary: Uint8Array | undefined;
  const { error, stderr } = await asc.main(["kernel.ts", "--outFile", "kernel.wasm", ...flags], {
    readFile: (name) => (name === "kernel.ts" ? source : null),
    writeFile: (_name, contents) => {
      if (contents instanceof Uint8Array) binary = contents;
    },
    listFiles: () => [],
    transforms: [await rotateLoops()],
  });
  if (error || !binary) throw new Error(`AssemblyScript refused a kernel:\n${stderr.toString()}`);
  mkdirSync(CACHE, { recursive: true });
  writeFileSync(cached, binary);
  return binary;
}
