/**
 * JavaScript has no operator overloading, so a formula cannot be run on symbolic lanes as it stands. This rewrites a
 * function's text so that its operators, tests and calls go through `Hooks`, each with its offset in that text.
 */
import { createRequire } from "node:module";
import type { AnyNode, CallExpression, MemberExpression } from "acorn";
import { assigns, childrenOf, isFunction, targetsOf, variablesOf } from "./syntax.ts";

/** What rewritten code calls. `at` is an offset in the original text. */
export interface Hooks {
  binary(at: number, operator: string, left: unknown, right: unknown): unknown;
  unary(at: number, operator: string, operand: unknown): unknown;
  logical(at: number, operator: "&&" | "||", left: unknown, right: () => unknown): unknown;
  choose(at: number, test: unknown, yes: () => unknown, no: () => unknown): unknown;
  /** The time of a function's call, for `assigned`. */
  now(at: number): number;
  /** Passes on the value of an assignment to variables whose functions were called at these times. */
  assigned(at: number, births: readonly number[], value: unknown): unknown;
  /** These pass on an object that has just been made, and one whose member is about to be set. */
  made(at: number, object: unknown): unknown;
  changing(at: number, object: unknown): unknown;
  caught(at: number): never;
  /** Passes on a value that must be the same in every cell. */
  known(at: number, use: string, value: unknown): unknown;
  /** A function to call in place of `callee`. A `?` before the name says that it may be missing, as in `f?.()`. */
  call(at: number, name: string, callee: unknown): unknown;
  method(at: number, name: string, object: unknown, key: PropertyKey): unknown;
  construct(at: number, name: string, type: unknown): unknown;
  outerThis(at: number): never;
}

export interface Rewritten {
  /** An expression for the function, in which `HOOKS` names the hooks. */
  readonly code: string;
  /** Every variable that it mentions. Those that it takes from outside are among them. */
  readonly names: readonly string[];
}

export const HOOKS = "$boxcar";

/** Stands in the text of every rewritten function, nested ones included. */
export const MARK = "/*traced*/";

const TESTS: Readonly<Record<string, string>> = {
  IfStatement: "if",
  SwitchStatement: "switch",
  SwitchCase: "switch",
  ForStatement: "loop",
  WhileStatement: "loop",
  DoWhileStatement: "loop",
};

/** Undefined for a function that cannot stand alone: a native or bound one, or a method with private names. */
export function rewriteFunction(text: string): Rewritten | undefined {
  const { parseExpressionAt }: typeof import("acorn") = createRequire(import.meta.url)("acorn");
  // The text of a method is an expression only inside an object.
  for (const [before, after] of [
    ["(", ")"],
    ["Object.values({", "})[0]"],
  ]) {
    const source = before + text + after;
    try {
      const tree = parseExpressionAt(source, 0, { ecmaVersion: "latest", preserveParens: true });
      return new Rewriter(source, before.length).rewritten(tree);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
  return undefined;
}

/** A function that surrounds the node in hand. */
interface Enclosing {
  readonly variables: readonly string[];
  /** The name of a constant for the time of its call, which it declares if one of its variables is assigned. */
  readonly birth: string;
  isAssigned: boolean;
  /** Default values of parameters cannot see that constant. */
  isInBody: boolean;
}

class Rewriter {
  readonly #source: string;
  /** Where the function's own text starts in the source. */
  readonly #start: number;
  readonly #names = new Set<string>();
  /** How many functions with a `this` of their own surround the node in hand. */
  #ownThis = 0;
  readonly #enclosing: Enclosing[] = [];
  /** Members that are assigned to. */
  readonly #changed = new Set<AnyNode>();

  constructor(source: string, start: number) {
    this.#source = source;
    this.#start = start;
  }

  rewritten(tree: AnyNode): Rewritten {
    return { code: this.#code(tree), names: [...this.#names] };
  }

  #hook(name: keyof Hooks, node: AnyNode, ...operands: string[]): string {
    // The space is for minified code, as in `return(a)*b`.
    return ` ${HOOKS}.${name}(${[node.start - this.#start, ...operands].join(", ")})`;
  }

  #value(node: AnyNode): string {
    return `(${this.#code(node)})`;
  }

  #known(node: AnyNode, use: string): string {
    return this.#hook("known", node, `"${use}"`, this.#value(node));
  }

  #code(node: AnyNode): string {
    if (node.start < this.#start) return this.#copy(node);
    switch (node.type) {
      case "Identifier":
        this.#names.add(node.name);
        break;
      case "Super":
      case "PrivateIdentifier":
        throw new SyntaxError("this function belongs to its class");
      case "ThisExpression":
        if (this.#ownThis === 0) return this.#hook("outerThis", node);
        break;
      case "BinaryExpression":
        return this.#hook("binary", node, `"${node.operator}"`, this.#value(node.left), this.#value(node.right));
      case "AssignmentExpression":
        return this.#setting(node, node.left, () => this.#assignment(node));
      case "UpdateExpression":
        return this.#setting(node, node.argument, () => this.#update(node));
      case "ObjectExpression":
      case "ArrayExpression":
        return this.#hook("made", node, this.#copy(node));
      case "CatchClause":
        return `catch { ${this.#hook("caught", node)}; }`;
      case "UnaryExpression":
        if (node.operator === "delete") return this.#setting(node, node.argument, () => this.#copy(node));
        if (node.operator === "void") break;
        return this.#hook("unary", node, `"${node.operator}"`, this.#value(node.argument));
      case "LogicalExpression": {
        if (node.operator === "??") break;
        const operands = [this.#value(node.left), `() => ${this.#value(node.right)}`];
        return this.#hook("logical", node, `"${node.operator}"`, ...operands);
      }
      case "ConditionalExpression": {
        const sides = [node.consequent, node.alternate];
        const thunks = sides.map((side) => `() => ${this.#value(side)}`);
        return this.#hook("choose", node, this.#value(node.test), ...thunks);
      }
      case "CallExpression":
        return `${this.#callee(node)}(${node.arguments.map((each) => this.#code(each))})`;
      case "NewExpression": {
        const type = this.#hook("construct", node, JSON.stringify(this.#textOf(node.callee)), this.#value(node.callee));
        return `${type}(${node.arguments.map((each) => this.#code(each))})`;
      }
      case "ArrowFunctionExpression":
      case "FunctionExpression":
      case "FunctionDeclaration": {
        const ownThis = node.type === "ArrowFunctionExpression" ? 0 : 1;
        const birth = `${HOOKS}Birth${this.#enclosing.length}`;
        this.#ownThis += ownThis;
        this.#enclosing.push({ variables: variablesOf(node), birth, isAssigned: false, isInBody: false });
        const code = this.#copy(node);
        this.#enclosing.pop();
        this.#ownThis -= ownThis;
        return code;
      }
    }
    return this.#copy(node);
  }

  #body(body: AnyNode): string {
    const own = this.#enclosing.at(-1) as Enclosing;
    own.isInBody = true;
    const code = this.#code(body);
    const { birth, isAssigned } = own;
    if (!isAssigned) return MARK + code;
    const rest = body.type === "BlockStatement" ? code.slice(1) : `return (${code}); }`;
    return `${MARK}{ const ${birth} = ${this.#hook("now", body)}; ${rest}`;
  }

  /** Wraps the code of anything that sets variables or members. */
  #setting(node: AnyNode, left: AnyNode, code: () => string): string {
    const births = targetsOf(left).flatMap((target) => {
      if (target.type === "MemberExpression") this.#changed.add(target);
      const owner = this.#enclosing.findLast(({ variables }) => "name" in target && variables.includes(target.name));
      if (owner) owner.isAssigned = true;
      return owner ? [owner.isInBody ? owner.birth : "0"] : [];
    });
    return this.#hook("assigned", node, `[${births}]`, `(${code()})`);
  }

  #update(node: AnyNode & { type: "UpdateExpression" }): string {
    if (assigns(node.argument)) return this.#copy(node);
    const target = this.#code(node.argument);
    const assignment = `${target} = ${this.#hook("binary", node, `"${node.operator[0]}"`, target, "1")}`;
    return node.prefix ? assignment : `[${target}, ${assignment}][0]`;
  }

  #assignment(node: AnyNode & { type: "AssignmentExpression" }): string {
    const operator = node.operator.slice(0, -1);
    if (operator === "" || operator === "??") return this.#copy(node);
    const target = this.#code(node.left);
    const value = this.#value(node.right);
    if (operator === "&&" || operator === "||")
      return `${target} = ${this.#hook("logical", node, `"${operator}"`, target, `() => ${value}`)}`;
    // A target such as `a[n++]` must not be worked out twice. `#copy` leaves it to JavaScript, which refuses a lane.
    if (assigns(node.left)) return this.#copy(node);
    return `${target} = ${this.#hook("binary", node, `"${operator}"`, target, value)}`;
  }

  #textOf(node: AnyNode): string {
    return this.#source.slice(node.start, node.end);
  }

  #callee({ callee, optional }: CallExpression): string {
    const isOptional = optional || (callee.type === "MemberExpression" && this.#textOf(callee).includes("?."));
    const name = JSON.stringify((isOptional ? "?" : "") + this.#textOf(callee));
    const code =
      callee.type === "MemberExpression"
        ? this.#hook("method", callee, name, this.#value(callee.object), this.#keyOf(callee))
        : this.#hook("call", callee, name, this.#value(callee));
    return isOptional ? `${code}?.` : code;
  }

  #nameOf(property: AnyNode): string {
    return property.type === "Identifier" ? property.name : this.#code(property);
  }

  #keyOf({ computed, property }: MemberExpression): string {
    return computed ? this.#known(property, "index") : JSON.stringify(this.#nameOf(property));
  }

  /** The node's own text, around the code of its children. */
  #copy(node: AnyNode): string {
    let text = "";
    let copied = node.start;
    for (const child of childrenOf(node)) {
      // A shorthand property holds its name twice.
      if (child.start < copied) continue;
      text += this.#source.slice(copied, child.start) + this.#child(node, child);
      copied = child.end;
    }
    return text + this.#source.slice(copied, node.end);
  }

  #child(parent: AnyNode, child: AnyNode): string {
    const parts = parent as Partial<Record<string, unknown>> & AnyNode;
    const { test, discriminant, body, computed, object, property, key, shorthand } = parts;
    if (child === test || child === discriminant) return this.#known(child, TESTS[parent.type]);
    if (child === property) return computed ? this.#known(child, "index") : this.#nameOf(child);
    if (child === key && !computed && !shorthand) return this.#nameOf(child);
    if (child === object && this.#changed.has(parent)) return this.#hook("changing", child, this.#value(child));
    return child === body && isFunction(parent) ? this.#body(child) : this.#code(child);
  }
}
