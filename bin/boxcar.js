#!/usr/bin/env node
// What cannot wait until the package has loaded comes first, so this file imports nothing of it at the top.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";

// SIGUSR1 is a batch system's warning to stop. Until something listens for it, Node opens its debugger instead. So we
// listen from the start, and keep the signal for the run, which may begin to listen later.
let isWarned = process.env.BOXCAR_WARNED === String(process.pid);
process.on("SIGUSR1", () => {
  isWarned = true;
});
process.on("newListener", (event, listener) => {
  if (event === "SIGUSR1" && isWarned) queueMicrotask(() => listener(event));
});

/** A debugger that nobody asked for was opened by a SIGUSR1 that came before this file ran. */
function closeStrayDebugger() {
  if (!process.features.inspector || /--inspect(?!-port)/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`))
    return;
  const inspector = createRequire(import.meta.url)("node:inspector");
  if (inspector.url() === undefined) return;
  inspector.close();
  process.emit("SIGUSR1", "SIGUSR1");
}

closeStrayDebugger();

const limits = existsSync("/proc/self/limits") ? readFileSync("/proc/self/limits", "utf8") : "";
const addressSpace = /^Max address space +(\d+)/m.exec(limits)?.[1];
if (addressSpace) {
  const { fitAddressSpace } = await import("./address-space.js");
  fitAddressSpace(Number(addressSpace), isWarned ? { BOXCAR_WARNED: String(process.pid) } : {});
}

const { main } = await import("../dist/src/cli/index.js");
// Node opens it from another thread, which may have been slow.
setImmediate(closeStrayDebugger);
await main(process.argv.slice(2));
