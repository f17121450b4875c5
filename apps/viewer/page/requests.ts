/** Sends steering requests, and says what became of them. */
import type { Reply, SteeringRequest } from "../protocol.ts";
import { h, setText } from "./dom.ts";
import type { Source } from "./source.ts";

/** Gives whether the request was taken. A refusal is also written into `beside`, near the control that made it. */
export type Steer = (request: SteeringRequest, beside?: HTMLElement) => Promise<boolean>;

const TAKEN_MS = 5000;
const REFUSED_MS = 15_000;

function isOnScreen(element: HTMLElement): boolean {
  const { top, bottom, height } = element.getBoundingClientRect();
  const covered = document.querySelector(".top")?.getBoundingClientRect().bottom ?? 0;
  return height > 0 && element.checkVisibility() && top >= Math.max(0, covered) && bottom <= innerHeight;
}

/** There is one message at a time, about the latest request, so that no stale one stays on the page. */
export class Requests {
  readonly element = h("p", { className: "toast", role: "status" });
  readonly #source: Source;
  #refusal: HTMLElement | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(source: Source) {
    this.#source = source;
    addEventListener("input", () => this.#refusal && this.#say(""));
    addEventListener("keydown", ({ key }) => key === "Escape" && this.#refusal && this.#say(""));
  }

  readonly steer: Steer = async (request, beside) => {
    this.#say("Waiting for the end of the step…");
    let reply: Reply | undefined;
    try {
      reply = await this.#source.steer?.(request);
    } catch (error) {
      this.#say(`No answer came, so the request may not have been taken: ${(error as Error).message}`, REFUSED_MS);
    }
    if (!reply) return false;
    if ("step" in reply) {
      this.#say(`Taken, ${request.set || request.analyze ? "for" : "before"} step ${reply.step}.`, TAKEN_MS);
      return true;
    }
    this.#say(`Refused: ${reply.refusal}`, REFUSED_MS);
    this.#refusal = beside ?? this.element;
    if (beside) setText(beside, reply.refusal);
    // The toast would only cover a refusal that can be seen.
    if (beside && isOnScreen(beside)) setText(this.element, "");
    return false;
  };

  #say(text: string, milliseconds?: number): void {
    clearTimeout(this.#timer);
    if (this.#refusal) setText(this.#refusal, "");
    this.#refusal = undefined;
    setText(this.element, text);
    if (milliseconds) this.#timer = setTimeout(() => this.#say(""), milliseconds);
  }
}
