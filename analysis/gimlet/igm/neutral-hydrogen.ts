/** n_HI as a field that any statistic can take. */
import { type Needs, redshiftOf, type Snapshot, type SnapshotHeader } from "../../../src/amr/index.ts";
import { type Analysis, checkOptions, type Products } from "../../../src/task/index.ts";
import { Gas } from "./gas.ts";
import { type SourceOptions, sourceOptions } from "./options.ts";
import { NEUTRAL_HYDROGEN } from "./recipes.ts";

/** The snapshot with the field `n_HI`: atoms per proper cm^3 in ionisation equilibrium, unless it stores its own. */
export function withNeutralHydrogen(snapshot: Snapshot, options: SourceOptions = {}): Snapshot {
  return new Gas(snapshot, checkOptions(sourceOptions, options), [NEUTRAL_HYDROGEN]).viewOf(snapshot);
}

const isNeutral = (term: string): boolean => term.trim() === NEUTRAL_HYDROGEN;

/** The same task, with the options of `withNeutralHydrogen`, and able to name `n_HI` wherever it names a field. */
export function withNeutralHydrogenOption(task: Analysis): Analysis {
  type Options = Record<string, unknown>;
  const ownOf = (options: Options): Options =>
    Object.fromEntries(Object.entries(options).filter(([name]) => !(name in sourceOptions.shape)));
  const plan = (options: Options, header: SnapshotHeader): { needs: Needs; gas?: Gas } => {
    const needs = task.needs(ownOf(options), header);
    const terms = (needs.fields ?? []).flatMap((field) =>
      field.split("+").some(isNeutral) ? field.split("+") : field,
    );
    if (!terms.some(isNeutral)) return { needs };
    const gas = new Gas(header, options, [NEUTRAL_HYDROGEN]);
    return { needs: { ...needs, fields: [...terms.filter((term) => !isNeutral(term)), ...gas.fields] }, gas };
  };
  return {
    ...task,
    options: task.options?.extend(sourceOptions.shape),
    needs: (options, header) => plan(options, header).needs,
    run(context) {
      const { snapshot, options, out } = context;
      const { gas } = plan(options, snapshot);
      const seen = gas && { snapshot: gas.viewOf(snapshot), out: annotatedProducts(out, gas) };
      return task.run({ ...context, ...seen, options: ownOf(options) });
    },
  };
}

/** Products whose tables also say where the gas's quantities came from, and have the redshift that was supplied. */
export function annotatedProducts(out: Products, { attributes, conventions }: Gas): Products {
  return {
    table: (name, { columns, meta }) =>
      out.table(name, { columns, meta: { redshift: redshiftOf(attributes), ...meta, ...conventions } }),
    file: (name, contents) => out.file(name, contents),
    folder: () => out.folder(),
  };
}
