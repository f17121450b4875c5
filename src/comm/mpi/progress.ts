/// <reference lib="es2024.sharedmemory" />
/** MPI moves a long message only inside its calls, and a rank that is computing makes none. So its service thread does. */

/** A rank's shared numbers: its long messages under way, and a count of the calls that it has made for such messages. */
export const IN_FLIGHT = 0;
export const EFFORTS = 1;

export const sharedTraffic = (): Int32Array => new Int32Array(new SharedArrayBuffer(8));

const PUMP_INTERVAL_MS = 2;
const PROBES_PER_PUMP = 32;
/** Each waking takes a core from some rank, so one that sees to its own messages is left alone for this long. */
const WATCH_INTERVAL_MS = 25;

/** Calls `probe` while a rank leaves a long message under way, and sleeps while it has none. Gives the way to stop. */
export function startPump(traffic: Int32Array, probe: () => void): () => void {
  let efforts = 0;
  let isStopped = false;
  let timer: NodeJS.Timeout | undefined;
  const lookIn = (milliseconds: number): void => {
    efforts = Atomics.load(traffic, EFFORTS);
    if (!isStopped) timer = setTimeout(look, milliseconds);
  };
  const look = (): void => {
    if (Atomics.load(traffic, EFFORTS) !== efforts) lookIn(WATCH_INTERVAL_MS);
    else if (Atomics.load(traffic, IN_FLIGHT) === 0)
      void Promise.resolve(Atomics.waitAsync(traffic, IN_FLIGHT, 0).value).then(() => lookIn(PUMP_INTERVAL_MS));
    else {
      for (let n = 0; n < PROBES_PER_PUMP; n++) probe();
      lookIn(PUMP_INTERVAL_MS);
    }
  };
  look();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
