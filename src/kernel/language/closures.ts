/**
 * What JavaScript itself does not tell about a function: the variables that it takes from outside, and where it was
 * written. V8's inspector tells both. The session is within this thread: it opens no port and pauses nothing.
 */
import type { Debugger, Runtime, Session } from "node:inspector";
import { createRequire, findSourceMap, type SourceMapping } from "node:module";
import { relative } from "node:path";
import { fileURLToPath } from "node:url";

export type AnyFunction = (...operands: never[]) => unknown;

export const isNative = (target: unknown): boolean => String(target).endsWith("{ [native code] }");

interface Closure {
  /** The innermost first, without the global one. Each holds its variables' present values. */
  readonly scopes: readonly Readonly<Record<string, unknown>>[];
  readonly location: Debugger.Location;
  /** Whether its module's scope is its only one. */
  readonly isAtTopLevel: boolean;
}

const GROUP = "boxcar-closure";

/** The inspector names objects by id. Values pass between it and us as a property of one object that both know. */
class Inspector {
  readonly session: Session = new (createRequire(import.meta.url)("node:inspector").Session)();
  readonly #shared: { value?: unknown } = {};
  readonly #sharedId: string | undefined;

  constructor() {
    this.session.connect();
    Reflect.set(globalThis, GROUP, this.#shared);
    const expression = `globalThis["${GROUP}"]`;
    this.#sharedId = this.post<Runtime.EvaluateReturnType>("Runtime.evaluate", { expression }).result.objectId;
    Reflect.deleteProperty(globalThis, GROUP);
  }

  /** Within one thread the answer comes before `post` returns. */
  post<Answer>(method: string, parameters: object = {}): Answer {
    let failure: Error | null = null;
    let answer: object | undefined;
    this.session.post(method, parameters, (error, result) => {
      failure = error;
      answer = result;
    });
    if (failure) throw failure;
    return answer as Answer;
  }

  idOf(value: unknown): string | undefined {
    this.#shared.value = value;
    return this.#onShared("function () { return this.value; }").objectId;
  }

  valueOf(objectId: string | undefined): unknown {
    this.#onShared("function (value) { this.value = value; }", [{ objectId }]);
    return this.#shared.value;
  }

  #onShared(functionDeclaration: string, operands: object[] = []): Runtime.RemoteObject {
    const call = { objectId: this.#sharedId, functionDeclaration, arguments: operands, objectGroup: GROUP };
    return this.post<Runtime.CallFunctionOnReturnType>("Runtime.callFunctionOn", call).result;
  }
}

let inspector: Inspector | undefined;

interface Scope {
  readonly description: string;
  readonly object: Record<string, unknown>;
}

function closureOf(target: AnyFunction): Closure {
  inspector ??= new Inspector();
  const { internalProperties = [] } = inspector.post<Runtime.GetPropertiesReturnType>("Runtime.getProperties", {
    objectId: inspector.idOf(target),
    ownProperties: true,
  });
  const internal = (name: string): Runtime.RemoteObject | undefined =>
    internalProperties.find((property) => property.name === name)?.value;
  const list = inspector.valueOf(internal("[[Scopes]]")?.objectId) as ArrayLike<Scope>;
  inspector.post("Runtime.releaseObjectGroup", { objectGroup: GROUP });
  const scopes = Array.from(list).slice(0, -1);
  return {
    scopes: scopes.map((scope) => scope.object),
    location: internal("[[FunctionLocation]]")?.value,
    isAtTopLevel: scopes.length === 1 && scopes[0].description === "Module",
  };
}

/** What never changes about a function. */
const origins = new WeakMap<AnyFunction, { readonly script: string; readonly isAtTopLevel: boolean }>();

function noteOrigin(target: AnyFunction): Closure {
  const closure = closureOf(target);
  origins.set(target, { script: closure.location.scriptId, isAtTopLevel: closure.isAtTopLevel });
  return closure;
}

export const scriptIdOf = (target: AnyFunction): string =>
  origins.get(target)?.script ?? noteOrigin(target).location.scriptId;

/** The values of outer variables at one moment. Asking costs tens of microseconds, so each module is asked once. */
export class OuterVariables {
  readonly #modules = new Map<string, Closure>();

  /** Those of the names that are outer variables of the function. */
  of(target: AnyFunction, names: readonly string[]): Record<string, unknown> {
    const origin = origins.get(target);
    const closure = (origin?.isAtTopLevel && this.#modules.get(origin.script)) || noteOrigin(target);
    if (closure.isAtTopLevel) this.#modules.set(closure.location.scriptId, closure);
    const outer: Record<string, unknown> = {};
    for (const name of names) {
      const scope = closure.scopes.find((each) => Object.hasOwn(each, name));
      if (scope) outer[name] = scope[name];
    }
    return outer;
  }
}

/** The URL and text of a script. Only the debugger knows them, so this is for messages alone. */
function scriptOf(scriptId: string): { url: string; text: string } {
  const own = new Inspector();
  let url = "";
  own.session.on("Debugger.scriptParsed", ({ params }) => {
    if (params.scriptId === scriptId) url = params.url;
  });
  own.post("Debugger.enable");
  const { scriptSource } = own.post<Debugger.GetScriptSourceReturnType>("Debugger.getScriptSource", { scriptId });
  own.session.disconnect();
  return { url, text: scriptSource };
}

/** The file and line, as the user wrote them, of an offset in a function's text. */
export function placeIn(target: AnyFunction, offset: number): string {
  const { scriptId, lineNumber, columnNumber = 0 } = closureOf(target).location;
  const { url, text } = scriptOf(scriptId);
  // V8's location is that of the parameters, which may come after a name.
  const parameters = text.split("\n", lineNumber).reduce((sum, line) => sum + line.length + 1, columnNumber);
  const lines = text.slice(0, text.lastIndexOf(String(target), parameters) + offset).split("\n");
  const line = lines.length - 1;
  const entry: Partial<SourceMapping> = findSourceMap(url)?.findEntry(line, lines[line].length) ?? {};
  const { originalSource = url, originalLine = line } = entry;
  const file = originalSource.startsWith("file:") ? fileURLToPath(originalSource) : originalSource;
  const path = relative(".", file);
  return `${path.startsWith("..") ? file : path}:${originalLine + 1}`;
}
