/** Until the work is done, Ctrl-C aborts its signal instead of ending the process. */
export async function interruptibly<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  process.once("SIGINT", abort).once("SIGTERM", abort);
  return work(controller.signal).finally(() => process.off("SIGINT", abort).off("SIGTERM", abort));
}
