import type { z } from "zod";
import type { Geometry } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import type { Deck } from "../../../src/io/index.ts";
import type { ProblemName, Settings } from "../settings.ts";
import { lymanAlpha, pancake, pancakeKeys, particleTest, santaBarbara } from "./cosmological.ts";
import { sedov, sedovKeys, sod, sodKeys, soundWave, soundWaveKeys } from "./hydro-tests.ts";
import type { Problem } from "./problem.ts";
import { shell, shellKeys } from "./shell.ts";

interface ProblemReader {
  readonly read: (deck: Deck, geometry: Geometry, settings: Settings, comm: Communicator) => Problem;
  /** Its keys under `prob`. */
  readonly keys?: z.ZodObject;
}

const PROBLEMS: Record<ProblemName, ProblemReader> = {
  lya: { read: lymanAlpha },
  "santa-barbara": { read: santaBarbara },
  pancake: { read: pancake, keys: pancakeKeys },
  "particle-test": { read: particleTest },
  sod: { read: sod, keys: sodKeys },
  sedov: { read: sedov, keys: sedovKeys },
  shell: { read: shell, keys: shellKeys },
  "sound-wave": { read: soundWave, keys: soundWaveKeys },
};

/** A key of another problem suggests that the deck was meant for that one. */
export function readProblem(deck: Deck, geometry: Geometry, settings: Settings, comm: Communicator): Problem {
  const own = PROBLEMS[settings.problem];
  for (const key of deck.keys("prob")) {
    const isOf = ({ keys }: ProblemReader): boolean => Object.hasOwn(keys?.shape ?? {}, key.slice("prob.".length));
    const [other] = Object.entries(PROBLEMS).find(([, reader]) => isOf(reader)) ?? [];
    if (other === undefined || isOf(own)) continue;
    deck.flagIgnored(
      key,
      ["nyx.problem", "prob.prob_type"],
      `it is a key of the ${other} problem, and has no effect on ${settings.problem}; nyx.problem chooses between them`,
    );
  }
  return own.read(deck, geometry, settings, comm);
}
