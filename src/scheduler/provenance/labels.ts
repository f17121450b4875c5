/** The names of the folders that hold a task's products. */
import { existsSync, readdirSync } from "node:fs";
import { stepLabel } from "../ledger.ts";

export const isLabel = (name: string): boolean => /^\d{5,}(-\d+)?$/.test(name);

export const labelsIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder).filter(isLabel) : []);

/** Inputs of the same step, such as arrays, go to 00000, 00000-2, 00000-3 and so on. The ledger says which is which. */
export class Labels {
  readonly #counts = new Map<number, number>();
  readonly #given = new Map<string, string>();

  of(input: string, step: number): string {
    const key = `${step} ${input}`;
    if (!this.#given.has(key)) {
      const count = (this.#counts.get(step) ?? 0) + 1;
      this.#counts.set(step, count);
      this.#given.set(key, count === 1 ? stepLabel(step) : `${stepLabel(step)}-${count}`);
    }
    return this.#given.get(key) as string;
  }
}
