// Running under `ulimit -v`. V8 reserves 10 GiB of addresses round each WebAssembly memory, to catch stray reads
// without checking each one, and a rank has some twenty memories. Only a flag at Node's start turns that off.
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { setFlagsFromString } from "node:v8";

const FLAG = "--disable-wasm-trap-handler";
const PAGE_BYTES = 65536;
const MOST_PAGES = 65536;
const F_SETFD = 2;

/** Replaces this process with Node under the flag. A launcher still has its child, and its sockets to it. */
function restart(variables) {
  const libc = createRequire(import.meta.url)("koffi").load(null);
  const fcntl = libc.func("int fcntl(int, int, int)");
  // Node has marked the descriptors that it inherited to be closed now.
  for (const descriptor of readdirSync("/proc/self/fd")) fcntl(Number(descriptor), F_SETFD, 0);
  Object.assign(process.env, variables, { NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ""} ${FLAG}`.trim() });
  const words = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  libc.func("int execv(const char *, const char **)")(process.execPath, [...words, null]);
}

/** `variables` are for the process that goes on in this one's place, if that is needed. */
export function fitAddressSpace(limitBytes, variables) {
  if (!process.allowedNodeEnvironmentFlags.has(FLAG)) {
    process.stderr.write(`boxcar: warning: under ulimit -v, most commands need Node 20.15 or later\n`);
    return;
  }
  if (!`${process.execArgv} ${process.env.NODE_OPTIONS}`.includes(FLAG)) restart(variables);
  // Even so, a memory reserves the 4 GiB that it might grow to. Ours ask for less (src/kernel/wasm.ts), and this is for
  // those of Node and of libraries.
  setFlagsFromString(`--wasm-max-mem-pages=${Math.min(Math.ceil(limitBytes / 32 / PAGE_BYTES), MOST_PAGES)}`);
}
