/**
 * Takes a client's steps through the adaptor. The client waits for the plan of a step, and then only for its own copy of
 * the data. It is told how long nothing will be due, and reports those steps without waiting at all. Where the next
 * plan can be foreseen, it is told that too. It waits for a
 * step's end only when the server has something to tell it then: a steered value, a checkpoint or a stop.
 */
import type { Attributes } from "../../amr/index.ts";
import { WaitError } from "../../comm/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import { fingerprintOf } from "../../io/index.ts";
import {
  type AdaptedRun,
  type AdaptedSetting,
  type AdaptedStep,
  driveAdapted,
  inputOptionsOf,
  type Run,
  type RunOutcome,
  type StepData,
  Stopped,
} from "../../run/index.ts";
import { LEDGER } from "../../sidecar/index.ts";
import type { Steerable } from "../../steering/index.ts";
import { type Description, LONGEST_QUIET, type StepMessage } from "../messages.ts";
import type { Quiet } from "../protocol.ts";
import { checkDescriptions, checkOffers, modelOf } from "./agreement.ts";
import { Client, type From } from "./client.ts";
import { missedTasks } from "./missed-steps.ts";
import { ServedMesh } from "./served-mesh.ts";

/** Collective over the receiving ranks. */
export function receiveSteps(run: Run, waitSeconds: number): RunOutcome {
  const client = new Client(run);
  const options = inputOptionsOf(run.job.deck);
  const opening = tellingClient(client, () => {
    client.meet(run, waitSeconds);
    const description = client.fromFirst("describe", "finish");
    if (description.type === "finish") throw new InputError("the simulation has finished without offering a step");
    checkDescriptions(description, client.fromOthers("describe"));
    const first = client.fromFirst("step");
    return { description, first, mesh: new ServedMesh(description, first.attributes, options) };
  });
  // The program itself cannot be seen from here, so only its mesh tells it from another.
  const { domain, periodic, fields, species } = opening.description;
  const code = fingerprintOf([domain, periodic, fields, species]);
  let served: ServedRun | undefined;
  try {
    return driveAdapted({ ...run, code }, (setting) =>
      tellingClient(client, () => {
        served = new ServedRun(run, client, setting, opening);
        served.takeSteps();
      }),
    );
  } catch (error) {
    throw served?.refusal ?? error;
  }
}

/**
 * The client hears of a failure at once, and not only when the sidecars have finished what they hold. Another rank's
 * failure is not known here, and is told when the job ends.
 */
function tellingClient<Result>(client: Client, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Stopped || error instanceof WaitError)) client.dismiss(messageOf(error));
    throw error;
  }
}

interface Opening {
  readonly description: Description;
  readonly first: From<"step">;
  readonly mesh: ServedMesh;
}

const finite = (limit: number): number | undefined => (limit < Infinity ? limit : undefined);

class ServedRun {
  /** A mistake in the first step. It counts as bad input, although the run has begun by then. */
  refusal: InputError | undefined;
  readonly #run: Run;
  readonly #client: Client;
  readonly #opening: Opening;
  readonly #adapted: AdaptedRun;
  readonly #parameters: readonly Steerable[];
  #attributes: Attributes;
  #time = -Infinity;
  #isCheckpointDue = false;
  #hasHadLastStep = false;
  /** Whether the client may be taking steps without asking. */
  #isQuiet = false;
  #previewedStep: number | undefined;

  constructor(run: Run, client: Client, { connect, steerables }: AdaptedSetting, opening: Opening) {
    const { description, first, mesh } = opening;
    this.#run = run;
    this.#client = client;
    this.#opening = opening;
    this.#attributes = mesh.attributesOf(first.attributes);
    this.#parameters = description.parameters.map(({ name, value, min, max }) =>
      steerables.declare(name, { min, max, default: value }),
    );
    const checkpoint = (): void => {
      this.#isCheckpointDue = true;
    };
    this.#adapted = connect({ ...mesh.mesh, attributes: () => this.#attributes, checkpoint }, "analysis");
  }

  takeSteps(): void {
    const client = this.#client;
    client.onIdle = () => this.#recallIfNeeded();
    this.#firstStep();
    for (;;) {
      const message = client.fromFirst("step", "pass", "secure", "finish");
      if (message.type === "finish") break;
      if (message.type === "step") this.#step(message);
      else if (message.type === "pass") this.#pass(message);
      else {
        this.#adapted.boundary?.flushQueue(false);
        client.send({ type: "secured" });
      }
    }
    client.fromOthers("finish");
    client.dismiss(null);
    const missed = this.#hasHadLastStep ? [] : this.#run.job.tasks.filter(({ last }) => last);
    for (const { name } of missed)
      this.#run.job.say(
        `warning: ${name} is due at the last step, but the simulation never said that a step was its last`,
      );
  }

  #firstStep(): void {
    const { first } = this.#opening;
    const { job, group, request } = this.#run;
    const missed = request.restart && group.comm.rank === 0 ? missedTasks(job, first) : [];
    try {
      this.#step(first, () => {
        for (const entry of missed) job.service.notify(LEDGER).record(entry);
      });
    } catch (error) {
      if (error instanceof InputError) this.refusal = error;
      throw error;
    }
  }

  #plan(step: number, time: number, isLast: boolean): AdaptedStep {
    if (time < this.#time)
      throw new InputError(`the simulation's time goes back from ${this.#time} to ${time} at step ${step}`);
    this.#time = time;
    return this.#adapted.plan(step, time, isLast);
  }

  #step({ step, time, last, previewed, attributes }: StepMessage, onPlanned?: () => void): void {
    const isFirst = !this.#adapted.isOpen;
    if (previewed && step !== this.#previewedStep)
      throw new InputError(`the simulation offers step ${step} without asking, and had no preview of it`);
    this.#isQuiet = previewed;
    this.#hasHadLastStep ||= last;
    this.#attributes = this.#opening.mesh.attributesOf(attributes);
    try {
      const planned = this.#plan(step, time, last);
      onPlanned?.();
      const { fields, particles, isIdle } = planned;
      const wait = !previewed && (isFirst || this.#anyWantsAttention());
      if (!previewed) {
        const quiet = wait ? undefined : this.#grantQuiet(step);
        this.#client.send({ type: "plan", offer: !isIdle, fields, particles, wait, quiet });
      }
      planned.finish(isIdle && !previewed ? {} : this.#receive(planned, step), !wait);
      if (wait) this.#sendVerdict(this.#grantQuiet(step));
    } catch (error) {
      if (error instanceof Stopped) this.#sendVerdict(undefined);
      throw error;
    }
    if (this.#opening.description.previews && !last) this.#preview(step);
  }

  /** Collective. So when it returns, every receiver has done with the last offer. */
  #anyWantsAttention(): boolean {
    return this.#run.group.comm.max(Number(this.#adapted.boundary?.wantsAttention())) > 0;
  }

  /** Collective. Tells the client what its next due step will need, so that it need not ask even then. */
  #preview(now: number): void {
    const { step } = this.#quietAfter(now);
    const needs = this.#anyWantsAttention() || step <= now ? undefined : this.#adapted.foresee(step);
    this.#previewedStep = needs && step;
    if (needs) this.#client.send({ type: "preview", step, ...needs, quiet: this.#quietAfter(step) });
  }

  #receive(planned: AdaptedStep, step: number): StepData {
    const { comm } = this.#run.group;
    const offers = this.#client.fromEach("offer");
    const model = comm.broadcast(comm.rank === 0 ? modelOf(offers[0]) : undefined);
    if (model.step !== step)
      throw new InputError(`the simulation asked about step ${step}, and offers step ${model.step}`);
    checkOffers(model, offers, planned);
    return this.#opening.mesh.dataOf(model, offers);
  }

  #pass({ steps }: From<"pass">): void {
    for (const [step, time, scaleFactor] of steps) {
      if (scaleFactor !== undefined) this.#attributes = { ...this.#attributes, scaleFactor };
      const planned = this.#plan(step, time, false);
      if (!planned.isIdle)
        throw new InputError(`the simulation passed step ${step} without asking, and a task was due`);
      planned.finish({}, true);
    }
    if (this.#run.group.comm.rank === 0) this.#recallIfNeeded();
  }

  #quietAfter(step: number): Quiet {
    const horizon = this.#adapted.boundary?.horizon(step) ?? { step, time: Infinity, scaleFactor: Infinity };
    return {
      step: Math.min(horizon.step, step + LONGEST_QUIET),
      time: finite(horizon.time),
      scaleFactor: finite(horizon.scaleFactor),
    };
  }

  #grantQuiet(now: number): Quiet {
    this.#isQuiet = true;
    return this.#quietAfter(now);
  }

  /** Without a quiet stretch to go on to, it is a stop. */
  #sendVerdict(quiet: Quiet | undefined): void {
    const parameters = this.#parameters.map(({ value }) => value);
    this.#client.send({ type: "verdict", checkpoint: this.#isCheckpointDue, stop: !quiet, parameters, quiet });
    this.#isCheckpointDue = false;
  }

  /**
   * On rank 0. Has the client ask at its next step. It runs while a call waits, and so must make none. Before the first
   * step has ended, and so before any quiet stretch, looking at the queue would be one.
   */
  #recallIfNeeded(): void {
    if (!this.#isQuiet || !this.#adapted.boundary?.wantsAttention()) return;
    this.#isQuiet = false;
    this.#client.send({ type: "recall" });
  }
}
