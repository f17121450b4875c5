/** The face of this folder for a process's main thread. */

export { fingerprintOf } from "./fingerprint.ts";
export { holdsSimulation, LOCK_FILE, liveJobIn, lockFolder, reasonLockIsLost, requireLock } from "./folder-lock.ts";
export { byNumber } from "./name-order.ts";
export { shellWord } from "./shell.ts";
export { reading, reasonOf, writing } from "./system-error.ts";
export { flushFile, replaceFile } from "./whole-file.ts";
export { setAside } from "./whole-folder.ts";
