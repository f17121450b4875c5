import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { didYouMean } from "../../suggest.ts";
import type { Array3, ReadonlyArray3 } from "../grid/array3.ts";
import type { Box, IntVect } from "../grid/box.ts";
import { coarsened, ratioBetween } from "../grid/coverage.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { Layout } from "../grid/layout.ts";
import { MultiFab } from "../grid/multifab.ts";
import { fillPatch } from "../levels/coarse-fine/fill-patch.ts";
import type { ParticleContainer } from "../particles/particle-container.ts";
import { type Attributes, redshiftOf } from "./attributes.ts";
import { setCellVolumes } from "./cell-volumes.ts";
import {
  CELL_CENTER,
  CELL_VOLUME,
  hasUniformCells,
  METRIC_FIELDS,
  NonUniformGeometry,
  refuseUnknownPeriodicity,
  storedMetricFields,
} from "./grid-shape.ts";
import { openRuns } from "./open-runs.ts";

export class UnknownFieldError extends InputError {}

export interface FieldInfo {
  readonly name: string;
  /** As astropy reads it; empty if unknown or dimensionless. */
  readonly unit: string;
  /** @internal Whether a plotfile stores what its simulation derived from other fields. */
  readonly derived?: boolean;
}

export interface SpeciesInfo {
  readonly name: string;
  readonly reals: readonly string[];
}

export interface SnapshotLevel extends Layout {
  readonly geometry: Geometry;
  /** The steps that this level has taken. */
  readonly step: number;
}

/** What can be known of a snapshot without touching its data. */
export interface SnapshotHeader {
  readonly step: number;
  readonly time: number;
  readonly attributes: Attributes;
  readonly fields: readonly FieldInfo[];
  readonly species: readonly SpeciesInfo[];
}

/** Where the data comes from: a simulation's memory, a sidecar's, or a file. Calls are collective. */
export interface SnapshotSource {
  field(name: string, level: number): MultiFab;
  particles(species: string, level: number): ParticleContainer;
}

/** A field computed cell by cell from stored ones, and so the same wherever it is computed. */
export interface DerivedField extends FieldInfo {
  readonly needs: readonly string[];
  /** `cell` holds the values of `needs`, in order. */
  value(cell: Float64Array, geometry: Geometry): number;
}

/** The same for a field that a kernel computes, a level at a time. */
export interface KernelField extends FieldInfo {
  readonly needs: readonly string[];
  /** `fields` are those of `needs`, in order. */
  compute(fields: readonly MultiFab[]): MultiFab;
}

type AnyDerived = DerivedField | KernelField;

/** Names of fields and particle species. */
export interface Needs {
  readonly fields?: readonly string[];
  readonly particles?: readonly string[];
}

/** A read-only view of a hierarchy at one step. It is all that an analysis sees, wherever it runs. */
export class Snapshot implements SnapshotHeader {
  readonly comm: Communicator;
  readonly step: number;
  readonly time: number;
  readonly attributes: Attributes;
  /** The stored fields. `field` also gives those derived from them. */
  readonly fields: readonly FieldInfo[];
  readonly species: readonly SpeciesInfo[];
  /** Coarsest first. */
  readonly levels: readonly SnapshotLevel[];
  readonly #source: SnapshotSource;
  readonly #derived: readonly AnyDerived[];
  readonly #loaded = new Map<string, MultiFab>();

  /** @internal A simulation, a sidecar or `openInput` makes one. */
  constructor(
    comm: Communicator,
    header: SnapshotHeader,
    levels: readonly SnapshotLevel[],
    source: SnapshotSource,
    derived: readonly AnyDerived[] = [],
  ) {
    this.comm = comm;
    this.step = header.step;
    this.time = header.time;
    this.attributes = header.attributes;
    this.fields = header.fields.filter(({ name }) => !METRIC_FIELDS.includes(name));
    this.species = header.species;
    this.levels = this.hasUniformCells
      ? levels
      : levels.map((level) => ({ ...level, geometry: new NonUniformGeometry(level.geometry) }));
    this.#source = source;
    this.#derived = derived.filter(
      ({ name, needs }) => !this.#stored(name) && needs.every((need) => this.#stored(need)),
    );
  }

  /** Level 0's. */
  get geometry(): Geometry {
    return this.levels[0].geometry;
  }

  get redshift(): number | undefined {
    return redshiftOf(this.attributes);
  }

  /** Whether each level's `geometry.cellVolume` holds for all its cells. If not, use `cellVolumes`. */
  get hasUniformCells(): boolean {
    return hasUniformCells(this.attributes);
  }

  /** Collective. The true volume of each cell of a level, on any grid. It is 0 in a cell that is solid. */
  cellVolumes(level = 0): MultiFab {
    return this.field(CELL_VOLUME, level);
  }

  /** The names of the stored fields, then of the derived ones. */
  get fieldNames(): string[] {
    return [...this.fields, ...this.#derived].map(({ name }) => name);
  }

  /** Collective. One level of a field, or of a sum such as "density+particle_mass_density". An exact name wins. */
  field(expression: string, level = 0): MultiFab {
    const key = `${level} ${expression}`;
    if (!this.levels[level])
      throw new InputError(`there is no level ${level}: the finest is ${this.levels.length - 1}`);
    if (!this.#loaded.has(key)) this.#loaded.set(key, this.#compute(expression, level).readOnly(this.comm));
    return this.#loaded.get(key) as MultiFab;
  }

  /**
   * Collective. A copy of one level of a field, with ghost cells for a stencil. They are filled from other boxes, across
   * periodic faces, and by interpolation from coarser levels. Beyond a wall they repeat the last cell.
   */
  fillPatch(expression: string, level = 0, ghosts: number | IntVect = 1): MultiFab {
    const field = this.field(expression, level);
    if (this.attributes.periodicityUnknown) refuseUnknownPeriodicity("that decides what the ghost cells hold");
    const copy = field.like({ components: field.components, ghosts });
    const sources = this.levels
      .slice(0, level + 1)
      .map(({ geometry, boxes }, each) => ({ geometry, boxes, data: () => this.field(expression, each) }));
    fillPatch(copy, sources, { ghosts: copy.ghosts, boundary: () => "outflow", time: this.time });
    return copy;
  }

  /** Lets go of the fields that have been loaded or derived, for a pass over more of them than memory holds. */
  release(): void {
    for (const key of this.#loaded.keys()) if (!key.endsWith(CELL_VOLUME)) this.#loaded.delete(key);
  }

  /** Empty if it is unknown, as for a sum of fields whose units differ. */
  unitOf(expression: string): string {
    const [{ unit }, ...others] = this.#terms(expression);
    return others.every((term) => term.unit === unit) ? unit : "";
  }

  /** Collective. The particles of a species that belong to one level. They are not to be changed. */
  particles(species: string, level = 0): ParticleContainer {
    return this.#source.particles(this.#speciesInfo(species).name, level);
  }

  /** How many cells of one level span a cell of a coarser one, per axis. */
  ratio(fine: number, coarse = fine - 1): IntVect {
    return ratioBetween(this.levels[fine].geometry, this.levels[coarse].geometry);
  }

  /** The parts of one of a level's boxes that no finer level covers. */
  leafRegions(level: number, box: Box): Box[] {
    const finer = this.levels[level + 1]?.boxes;
    if (!finer) return [box];
    return coarsened(finer, this.ratio(level + 1)).complementIn(box);
  }

  /**
   * Collective. Visits this rank's rows of cells that no finer level covers: `values[start]` to `values[end - 1]`. A row
   * stops at the solid cells of an embedded boundary, where codes leave any value.
   */
  forEachLeafRow(
    expression: string,
    visit: (values: Float64Array, start: number, end: number, level: number) => void,
  ): void {
    for (const level of this.levels.keys()) {
      const volumes = this.attributes.embeddedBoundary === undefined ? undefined : this.cellVolumes(level);
      for (const fab of this.field(expression, level).localFabs()) {
        const array = fab.read();
        const open = volumes?.fab(fab.index).read();
        for (const region of this.leafRegions(level, fab.box)) {
          array.forEachRow(region, (start, end, j, k) => {
            if (!open) return visit(array.data, start, end, level);
            const first = open.index(region.lo[0], j, k);
            for (const [from, to] of openRuns(open.data.subarray(first, first + end - start)))
              visit(array.data, start + from, start + to, level);
          });
        }
      }
    }
  }

  /** @internal The stored data behind some needs, in this snapshot's order. An unknown name is an `InputError`. */
  resolve({ fields = [], particles = [] }: Needs): Pick<SnapshotHeader, "fields" | "species"> {
    const names = fields
      .flatMap((field) => this.#terms(field))
      .flatMap((term) => ("needs" in term ? term.needs : term.name));
    const species = particles.map((name) => this.#speciesInfo(name));
    const metric = names.length > 0 ? storedMetricFields(this.attributes).map((name) => ({ name, unit: "" })) : [];
    return {
      fields: [...this.fields.filter(({ name }) => names.includes(name)), ...metric],
      species: this.species.filter((info) => species.includes(info)),
    };
  }

  /**
   * @internal Collective. Loads what is needed, and gives a snapshot of nothing else on another communicator of the
   * same ranks. A task then sees in situ just what it would see on a sidecar.
   */
  restrict(needs: Needs): (comm: Communicator) => Snapshot {
    const { fields, species } = this.resolve(needs);
    const containers = new Map<string, ParticleContainer>();
    for (const level of this.levels.keys()) {
      for (const { name } of fields) this.field(name, level);
      for (const { name } of species) containers.set(`${level} ${name}`, this.particles(name, level));
    }
    const header = { step: this.step, time: this.time, attributes: this.attributes, fields, species };
    return (comm) => {
      const source: SnapshotSource = {
        field: (name, level) => this.field(name, level),
        particles: (name, level) => (containers.get(`${level} ${name}`) as ParticleContainer).on(comm),
      };
      return new Snapshot(comm, header, this.levels, source, this.#derived);
    };
  }

  /**
   * @internal The same snapshot with more derived fields. Those whose name is stored, or whose needs are not, are left
   * out. One that a plotfile saved is derived again, so that a task sees the same fields offline as in situ.
   */
  withDerived(derived: readonly AnyDerived[]): Snapshot {
    const source = { field: this.field.bind(this), particles: this.particles.bind(this) };
    const derivable = derived.filter(({ needs }) => needs.every((need) => this.#stored(need))).map(({ name }) => name);
    const fields = this.fields.filter((field) => !(field.derived && derivable.includes(field.name)));
    const added = derived.filter(({ name }) => !this.#derived.some((known) => known.name === name));
    return new Snapshot(this.comm, { ...this, fields }, this.levels, source, [...this.#derived, ...added]);
  }

  #stored(name: string): FieldInfo | undefined {
    return this.fields.find((field) => field.name === name);
  }

  #speciesInfo(name: string): SpeciesInfo {
    const info = this.species.find((species) => species.name === name);
    if (info) return info;
    const known = this.species.map((species) => species.name).join(", ");
    throw new InputError(`there are no particles "${name}"; ${known ? `there are ${known}` : "there are none at all"}`);
  }

  #terms(expression: string): (FieldInfo | AnyDerived)[] {
    const named = (name: string): FieldInfo | undefined =>
      this.#stored(name) ?? this.#derived.find((field) => field.name === name);
    const exact = named(expression);
    if (exact) return [exact];
    if (METRIC_FIELDS.includes(expression)) return [{ name: expression, unit: "" }];
    return expression.split("+").map((part) => {
      const term = named(part) ?? named(part.trim());
      if (term) return term;
      const names = this.fieldNames;
      throw new UnknownFieldError(
        `there is no field "${part}"${didYouMean(part, names)}; there are: ${names.join(", ")}`,
      );
    });
  }

  /** A metric field that follows from the geometry. */
  #regularMetric(name: string, level: number): MultiFab {
    const { geometry, boxes, owners } = this.levels[level];
    const field = new MultiFab(this.comm, boxes, owners, { components: [name] });
    const axis = CELL_CENTER.indexOf(name);
    if (axis < 0) setCellVolumes(field, geometry, undefined);
    else field.setEach((...cell) => geometry.center(axis, cell[axis]));
    return field;
  }

  #compute(expression: string, level: number): MultiFab {
    if (METRIC_FIELDS.includes(expression) && !storedMetricFields(this.attributes).includes(expression))
      return this.#regularMetric(expression, level);
    const terms = this.#terms(expression);
    if (terms.length > 1) {
      const fields = terms.map(({ name }) => this.field(name, level));
      return sumOf(fields, expression);
    }
    const [term] = terms;
    if (!("needs" in term)) return this.#source.field(term.name, level);
    const needs = term.needs.map((name) => this.field(name, level));
    return "compute" in term ? term.compute(needs) : derive(term, needs, this.levels[level].geometry);
  }
}

function sumOf(terms: readonly MultiFab[], name: string): MultiFab {
  const sum = terms[0].like({ components: [name] });
  for (const fab of sum.localFabs()) for (const term of terms) fab.write().add(term.fab(fab.index).read(), fab.box);
  return sum;
}

function derive(field: DerivedField, needs: readonly MultiFab[], geometry: Geometry): MultiFab {
  const result = needs[0].like({ components: [field.name] });
  for (const fab of result.localFabs()) {
    const arrays = needs.map((need) => need.fab(fab.index).read());
    evaluate(field, arrays, geometry, fab.write());
  }
  return result;
}

/** On all of `target`, which has no ghost cells. */
function evaluate(field: DerivedField, needs: readonly ReadonlyArray3[], geometry: Geometry, target: Array3): void {
  const { lo, hi } = target.box;
  const sources = needs.map(({ data }) => data);
  const cell = new Float64Array(needs.length);
  const offsets = new Int32Array(needs.length);
  for (let k = lo[2], at = 0; k <= hi[2]; k++) {
    for (let j = lo[1]; j <= hi[1]; j++) {
      for (let n = 0; n < cell.length; n++) offsets[n] = needs[n].index(lo[0], j, k) - at;
      for (const end = at + target.jStride; at < end; at++) {
        for (let n = 0; n < cell.length; n++) cell[n] = sources[n][at + offsets[n]];
        target.data[at] = field.value(cell, geometry);
      }
    }
  }
}
