import { InputError } from "../../errors.ts";

const DIMENSIONS = 3;

const CONDITION = /^#\s*(if|elif)[\s(]+AMREX_SPACEDIM\s*(==|<=|>=|<|>)\s*(\d)[\s)]*$/;

function holds(comparison: string, dimensions: number): boolean {
  if (dimensions === DIMENSIONS) return comparison.includes("=");
  return comparison.includes(DIMENSIONS < dimensions ? "<" : ">");
}

/** An `#if` whose `#endif` has not come yet. */
interface Conditional {
  readonly line: number;
  readonly reachable: boolean;
  active: boolean;
  decided: boolean;
}

/** Empties the lines that are for other dimensions, and Fortran namelists. Line numbers stay as they were. */
export function activeLines(text: string, file: string): string {
  const open: Conditional[] = [];
  let namelist: number | undefined;
  const lines = text.split("\n").map((raw, index) => {
    const line = raw.trim();
    if (followDirective(line, index + 1, open, file) || open.at(-1)?.active === false) return "";
    if (namelist === undefined && !line.startsWith("&")) return raw;
    const ends = /^\/|^&end\b|^&.*\s\/$/i.test(line);
    namelist = ends ? undefined : (namelist ?? index + 1);
    return "";
  });
  if (open.length > 0) throw new InputError(`${file}:${open[0].line}: this #if has no #endif`);
  if (namelist) throw new InputError(`${file}:${namelist}: this Fortran namelist has no line "/" to end it`);
  return lines.join("\n");
}

/** Whether the line is one of `#if`, `#elif`, `#else` and `#endif`. */
function followDirective(text: string, line: number, open: Conditional[], file: string): boolean {
  const condition = CONDITION.exec(text);
  const directive = (condition ?? /^#\s*(else|endif)$/.exec(text))?.[1];
  if (!directive && /^#(if|elif)\b.*AMREX_SPACEDIM/.test(text)) {
    throw new InputError(`${file}:${line}: expected a condition such as #if AMREX_SPACEDIM == 3`);
  }
  if (!directive) return false;
  if (directive === "if") open.push({ line, reachable: open.at(-1)?.active ?? true, active: false, decided: false });
  const choice = open.at(-1);
  if (!choice) throw new InputError(`${file}:${line}: there is no #if AMREX_SPACEDIM before this #${directive}`);
  choice.active = choice.reachable && !choice.decided && (!condition || holds(condition[2], Number(condition[3])));
  choice.decided ||= choice.active;
  if (directive === "endif") open.pop();
  return true;
}
