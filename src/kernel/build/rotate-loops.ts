/**
 * Rewrites `for (start; test; step) body` as `start; if (test) do body while (step, test)`. V8 moves each expression
 * down to its first use, and lifts it out of a loop only if every way out passes that use. With the test at the top
 * none does, so all that a function works out before a loop would be worked out again in each turn.
 */

// Imported without its own declarations, which would put AssemblyScript's globals in the whole project.
const LIBRARY: string = "assemblyscript";

interface For {
  readonly initializer: object | null;
  readonly condition: object | null;
  readonly incrementor: object | null;
  readonly body: object;
  readonly range: object;
}

type Create = (...parts: unknown[]) => object;

interface Library {
  readonly ForStatement: new () => For;
  readonly Statement: new () => object;
  readonly Node: Record<`create${"BlockStatement" | "IfStatement" | "DoStatement" | "CommaExpression"}`, Create>;
}

interface Parser {
  readonly sources: readonly { readonly isLibrary: boolean; statements: object[] }[];
}

/** A transform for AssemblyScript's compiler. */
export async function rotateLoops(): Promise<{ afterParse(parser: Parser): void }> {
  const { ForStatement, Statement, Node }: Library = await import(LIBRARY);

  function rotated(statement: object): object {
    for (const [key, part] of Object.entries(statement)) {
      if (part instanceof Statement) Reflect.set(statement, key, rotated(part));
      else if (key === "statements") Reflect.set(statement, key, part.map(rotated));
    }
    if (!(statement instanceof ForStatement && statement.condition)) return statement;
    const { initializer, condition, incrementor, body, range } = statement;
    const again = incrementor ? Node.createCommaExpression([incrementor, condition], range) : condition;
    const loop = Node.createIfStatement(condition, Node.createDoStatement(body, again, range), null, range);
    return Node.createBlockStatement(initializer ? [initializer, loop] : [loop], range);
  }

  return {
    afterParse({ sources }) {
      for (const source of sources) if (!source.isLibrary) source.statements = source.statements.map(rotated);
    },
  };
}
