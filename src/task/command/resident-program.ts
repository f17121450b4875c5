/** A user's program that stays alive between steps, and answers messages on its descriptor 3. */
import { type ChildProcess, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { Channel, ChannelError, closeSocket, type Message, socketPair } from "./channel.ts";
import { failureText, type Report, supervision } from "./run-program.ts";

interface Running {
  readonly supervisor: ChildProcess;
  readonly channel: Channel;
  /** Gives the supervisor's `Report`, and closes, once the program and all that it started have ended. */
  readonly report: number;
}

/** It starts at the first message, and again after a crash or a time-out. It ends with this process. */
export class ResidentProgram {
  readonly #name: string;
  readonly #words: readonly string[];
  #running: Running | undefined;

  /** `name` starts the message of a failure. */
  constructor(name: string, words: readonly string[]) {
    this.#name = name;
    this.#words = words;
  }

  /** Throws if the program ends first, or the deadline passes. */
  ask<Head>(message: Message<object>, deadline: number, reviver?: Parameters<Channel["receive"]>[1]): Message<Head> {
    if (this.#running?.channel.hasClosed) this.#end(this.#running, false);
    const running = this.#running ?? this.#start();
    this.#running = running;
    try {
      running.channel.send(message, deadline);
      return running.channel.receive<Head>(deadline, reviver);
    } catch (error) {
      const isLate = Date.now() >= deadline;
      const { failure, endOfStderr } = this.#end(running, isLate || !(error instanceof ChannelError));
      if (!(error instanceof ChannelError)) throw error;
      const cause = isLate ? "ran out of time" : (failure ?? "ended without an answer");
      throw new Error(failureText(this.#name, cause, endOfStderr));
    }
  }

  #start(): Running {
    const [channel, theirChannel] = socketPair();
    const [report, theirReport] = socketPair();
    const { args, options } = supervision({ words: this.#words, limit: null, hasChannel: true });
    const supervisor = spawn(process.execPath, args, {
      ...options,
      stdio: ["ignore", "inherit", "inherit", theirReport, theirChannel],
    });
    // If it could not be started, the channel closes.
    supervisor.on("error", () => undefined).unref();
    closeSocket(theirChannel);
    closeSocket(theirReport);
    return { supervisor, channel: new Channel(channel), report };
  }

  #end({ supervisor, channel, report }: Running, isByForce: boolean): Report {
    this.#running = undefined;
    channel.close();
    if (isByForce) supervisor.kill("SIGUSR2");
    const text = readFileSync(report, "utf8");
    closeSocket(report);
    return text ? JSON.parse(text) : { failure: "lost the process that watched it", endOfStderr: "" };
  }
}
