/** SIGHUP comes when a terminal or an ssh session closes, and SIGUSR1 is the usual warning of a batch system. */
const STOP_SIGNALS = ["SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1"] as const;

/** One signal can arrive twice: from the terminal or the batch system, and passed on by npm or a launcher. */
const ECHO_MS = 1000;

/**
 * Raises a flag that ranks can see when the process is asked to stop. A second signal ends it at once, after the
 * `onSecond` of the latest watcher.
 */
export function watchSignals(
  flag: Int32Array,
  onFirst: (signal: NodeJS.Signals) => void,
  onSecond?: () => void,
): () => void {
  let first: number | undefined;
  const handle = (signal: NodeJS.Signals): void => {
    Atomics.store(flag, 0, 1);
    if (first === undefined) onFirst(signal);
    first ??= performance.now();
    if (performance.now() - first < ECHO_MS) return;
    onSecond?.();
    // An orderly exit would wait for the ranks.
    process.removeAllListeners(signal).kill(process.pid, signal);
  };
  for (const signal of STOP_SIGNALS) process.prependListener(signal, handle);
  return () => {
    for (const signal of STOP_SIGNALS) process.off(signal, handle);
  };
}
