/** Where attached jobs meet the dispatcher, on rank 0's service thread. It is loaded only by a run that listens. */
import { hostname } from "node:os";
import type { Dispatcher, ListenSetting } from "../../scheduler/service.ts";
import {
  type Address,
  type Answer,
  type Answerer,
  type Channel,
  type Door,
  ProtocolError,
  removeContact,
  writeContact,
  writeSecret,
} from "../../sidecar/service.ts";
import { readGuests } from "./guest-list.ts";
import { Guests } from "./guests.ts";
import { type DoorRequest, openDoor, type Premises } from "./porter.ts";
import { CLAIM, type Claim, parsed, REPORT, type Welcome } from "./protocol.ts";

/** One attached job, once it has claimed its tasks. */
interface Session {
  readonly lane: string;
  readonly tasks: readonly string[];
  isAsking: boolean;
}

export class Gateway {
  readonly guests: Guests;
  readonly #setting: ListenSetting;
  readonly #dispatcher: Dispatcher;
  readonly #premises: Premises;
  readonly #sessions = new Map<Channel, Session>();
  #doors: Address[] = [];
  #door: Door | undefined;

  constructor(setting: ListenSetting, dispatcher: Dispatcher, premises: Premises) {
    this.#setting = setting;
    this.#dispatcher = dispatcher;
    this.#premises = premises;
    const { waitSeconds } = setting;
    dispatcher.attached.waitFor(waitSeconds, (tasks) =>
      premises.say(`no attached job has come to run ${tasks.join(", ")} within analysis.attach_wait, ${waitSeconds} s`),
    );
    const guests = readGuests(setting.outDir, setting);
    this.guests = new Guests({ ...setting, guests }, dispatcher, premises.say);
  }

  /**
   * Has the aggregators listen, each for an equal run of the processes (GLEAN), and then says where. `askFor` has another
   * process open a door.
   */
  async open(askFor: (process: number, request: DoorRequest) => Promise<Address | undefined>): Promise<void> {
    const { outDir, host, port, idleSeconds } = this.#setting;
    const { processes } = this.#premises;
    const aggregators = Math.min(this.#setting.aggregators ?? processes, processes);
    const request = (n: number): DoorRequest => ({
      outDir,
      host,
      port: port && port + n,
      idleSeconds,
      node: hostname(),
    });
    writeSecret(outDir);
    const own = await openDoor(request(0), this.#premises, (channel) => this.#admit(channel));
    if (!own) throw new Error(`the secret in ${outDir} has been removed`);
    this.#door = own.door;
    const addresses = await Promise.all(
      Array.from(
        { length: aggregators },
        (_, n) => n > 0 && askFor(Math.ceil((n * processes) / aggregators), request(n)),
      ),
    );
    this.#doors = Array.from(
      { length: processes },
      (_, p) => addresses[Math.floor((p * aggregators) / processes)] || own.address,
    );
    writeContact(outDir, own.address);
    this.#premises.say(`listening on ${own.address.host}, port ${own.address.port}, for: boxcar attach ${outDir}`);
  }

  /** A job that has work left is told that the run has stopped, so that its status says that there is more to do. */
  close(ownsFolder: boolean): void {
    const { ending } = this.#dispatcher;
    if (ownsFolder) removeContact(this.#setting.outDir);
    for (const [channel, { lane }] of this.#sessions) {
      channel.close(ending === "finished" && this.#dispatcher.attached.isOwed(lane) ? "stopped" : ending);
      this.#end(channel, false, "the run has ended");
    }
    this.guests.close();
    this.#door?.close(ending);
  }

  #admit(channel: Channel): Answerer {
    void channel.closed.then(({ reason, farewell }) => {
      const tasks = this.#sessions.get(channel)?.tasks.join(", ");
      const died = farewell !== "leaving";
      if (tasks) this.#premises.say(`the attached job that ran ${tasks} has ${died ? `gone: ${reason}` : "left"}`);
      this.#end(channel, died, died ? `its reader has gone: ${reason}` : "its reader has left");
    });
    return (name, args) => this.#answer(channel, name, args);
  }

  #answer(channel: Channel, name: string, args: unknown): Answer | Promise<Answer> {
    const session = this.#sessions.get(channel);
    const { header, attached, others } = this.#setting;
    if (name === "welcome") return { result: { header, attached, others, doors: this.#doors } satisfies Welcome };
    if (name === "claim" && !session) return { result: this.#claim(channel, parsed(CLAIM, args, "a list of tasks")) };
    if (session && !session.isAsking) {
      const isRunning = this.#dispatcher.attached.isRunning(session.lane);
      if (name === "next" && !isRunning) return this.#next(channel, session);
      if (name === "finish" && isRunning) {
        const report = parsed(REPORT, args, "a report");
        return this.#orFail(() => this.#dispatcher.attached.finish(session.lane, report));
      }
    }
    throw new ProtocolError("it made a call out of turn");
  }

  /** Gives the name of a task that another job holds, if there is one; then nothing is claimed. */
  #claim(channel: Channel, claim: Claim): string | undefined {
    const { attached, others } = this.#setting;
    const unknown = claim.tasks.find((name) => !attached.includes(name));
    const clash = claim.guests.find(({ name }) => attached.includes(name) || others.includes(name));
    if (unknown) throw new Error(`the run has no task ${unknown} whose place is attach`);
    if (clash) throw new Error(`the run has a task called ${clash.name}; give this one another name`);
    const objection = this.guests.objectionTo(claim.guests);
    if (objection) throw new Error(objection);
    const tasks = [...new Set([...claim.tasks, ...claim.guests.map(({ name }) => name)])];
    const held = tasks.find((name) => [...this.#sessions.values()].some((other) => other.tasks.includes(name)));
    if (held) return held;
    this.#orFail(() => this.guests.hold(claim.guests));
    this.#sessions.set(channel, {
      lane: this.#dispatcher.attached.open(tasks, claim.definitions),
      tasks,
      isAsking: false,
    });
    this.#premises.say(`a job has attached, to run ${tasks.join(", ")}`);
    return undefined;
  }

  /** A job that is dismissed hears nothing until the run's last word, which says why. */
  async #next(channel: Channel, session: Session): Promise<Answer> {
    session.isAsking = true;
    const job = await this.#dispatcher.next(session.lane, true).catch((error: unknown) => this.#dispatcher.fail(error));
    if (!job) await channel.closed;
    session.isAsking = false;
    return { result: job };
  }

  #end(channel: Channel, died: boolean, error: string): void {
    const session = this.#sessions.get(channel);
    if (!session) return;
    this.#sessions.delete(channel);
    // The tasks that it brought lapse before the simulation would give up waiting for them.
    this.guests.release(session.tasks);
    try {
      this.#dispatcher.attached.close(session.lane, died, error);
    } catch (failure) {
      this.#dispatcher.fail(failure);
    }
  }

  /** For work that fails only if the run's own files cannot be written. */
  #orFail(work: () => void): Answer {
    try {
      work();
    } catch (error) {
      this.#dispatcher.fail(error);
    }
    return {};
  }
}
