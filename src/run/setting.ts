/** What a run is given, and what it gives back. */
import type { ResizePolicy, Resumption } from "./resize.ts";
import type { StopLimits } from "./restart/stop-clock.ts";
import type { SteeringSetting } from "./steering/steering.ts";
import type { Tracer } from "./tracer.ts";

export interface RunSetting extends SteeringSetting {
  readonly deckPath: string | undefined;
  readonly overrides: readonly string[];
  readonly transport: string;
  /** On rank 0, the fingerprint of a user's simulation. */
  readonly code: string | undefined;
  /** Rank 0 calls it before it writes in the run's folder. */
  readonly requireLock: () => void;
  /** The most ranks on one node. */
  readonly ranksPerNode: number;
  readonly restart: boolean;
  readonly limits: StopLimits;
  readonly resizes: ResizePolicy | undefined;
  readonly tracer: Tracer | undefined;
  readonly isSignalled: () => boolean;
}

/** Known on rank 0. */
export interface RunOutcome {
  /** Work is left, which a restart will do. */
  readonly isUnfinished: boolean;
  /** Tasks that failed before a restart, and have no products still. */
  readonly earlierFailures: number;
  /** Given if the run goes on with another partition. */
  readonly resumption?: Resumption;
}
