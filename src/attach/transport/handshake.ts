/**
 * Each end proves that it knows the run's secret, by an HMAC of both ends' random challenges. The reader goes first, so a
 * peer that does not know it is shown nothing that depends on it. The secret itself is never sent.
 */

import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { type Address, type CallHandler, Channel, Refusal } from "./channel.ts";
import { ProtocolError } from "./frames.ts";

/** The version of the frames, of the calls, and of the files that tell a reader where to call. */
export const PROTOCOL = 2;

/** The longest text of a frame: from a reader, which only describes its tasks, and from the run, which lists its boxes. */
const CALL_BYTES = 1024 * 1024;
const ANSWER_BYTES = 256 * 1024 * 1024;

export const newToken = (): string => randomBytes(32).toString("hex");

export const isToken = (value: unknown): value is string => typeof value === "string" && /^[\da-f]{64}$/.test(value);

/** With the port in it, a proof is of no use to a program that has taken over a dead run's port and passes it on. */
const proofOf = (secret: string, role: "reader" | "run", port: number, challenges: readonly string[]): string =>
  createHmac("sha256", secret)
    .update(["boxcar", PROTOCOL, role, port, ...challenges].join(" "))
    .digest("hex");

const matches = (given: unknown, proof: string): boolean =>
  isToken(given) && timingSafeEqual(Buffer.from(given), Buffer.from(proof));

export interface Terms {
  readonly secret: string;
  /** The limit on either end's silence. */
  readonly idleSeconds: number;
}

/** The run's side. `admit` is called once the peer has proved itself, and gives what answers its calls from then on. */
export function challenge(
  channel: Channel,
  port: number,
  { secret, idleSeconds }: Terms,
  admit: () => CallHandler,
): void {
  channel.handler = (name, args) => {
    const { version, challenge: theirs } = Object(args);
    if (name !== "hello") throw new ProtocolError("it did not begin with a greeting");
    if (version !== PROTOCOL) {
      const other = Number.isInteger(version) ? `version ${version}` : "another version";
      throw new ProtocolError(`the reader speaks ${other} of the protocol and the run ${PROTOCOL}; use one Boxcar`);
    }
    if (!isToken(theirs)) throw new ProtocolError("its greeting has no challenge");
    const challenges = [theirs, newToken()];
    channel.handler = (next, proof) => {
      if (next !== "prove" || !matches(proof, proofOf(secret, "reader", port, challenges)))
        throw new ProtocolError("the reader does not know the run's secret");
      channel.trust(CALL_BYTES, idleSeconds);
      channel.handler = admit();
      return { result: { proof: proofOf(secret, "run", port, challenges), idleSeconds } };
    };
    return { result: challenges[1] };
  };
}

/** The reader's side. It throws a `LinkError` if nothing answers, and a `Refusal` if either end fails its proof. */
export async function dial(address: Address, secret: string): Promise<Channel> {
  const channel = new Channel(address);
  const ours = newToken();
  try {
    const theirs = await channel.call("hello", { version: PROTOCOL, challenge: ours });
    if (!isToken(theirs)) throw new Refusal("what listens there gave no challenge");
    const challenges = [ours, theirs];
    const answer = await channel.call("prove", proofOf(secret, "reader", address.port, challenges));
    const { proof, idleSeconds } = Object(answer);
    if (!matches(proof, proofOf(secret, "run", address.port, challenges)) || !(idleSeconds > 0))
      throw new Refusal("what listens there does not know the run's secret");
    channel.trust(ANSWER_BYTES, idleSeconds);
    return channel;
  } catch (error) {
    channel.close();
    throw error;
  }
}
