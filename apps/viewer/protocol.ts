/** What the server, or an exported report, gives the page. Arrays of numbers travel as little-endian base64. */
import type { Control, LiveStatus, Reply, SteeringRequest } from "../../src/steering/service.ts";

export type { Control, Reply, SteeringRequest };

export const STAGES = ["compute", "analysis", "transfer", "wait"] as const;
export type Stage = (typeof STAGES)[number];

export interface Moment {
  readonly step: number;
  readonly time?: number;
  readonly redshift?: number;
}

/** The low and high corners. */
export interface Domain {
  readonly lo: readonly number[];
  readonly hi: readonly number[];
}

export interface TaskView {
  readonly name: string;
  readonly type: string;
  /** The folders of its products, in order. */
  readonly labels: readonly string[];
  /** Offline, by label, the name of the input. */
  readonly inputs: Readonly<Record<string, string>>;
  /** Goes up whenever a label's products are made again. */
  readonly replacements: number;
  /** Work that has come to no end: it waits while the job is live, and is missing otherwise. */
  readonly unfinished: number;
  /** Its steps or inputs, in words. */
  readonly unfinishedAt: string;
  readonly skipped: number;
  readonly failed: number;
  /** Each error once, with its steps or inputs in words. */
  readonly failures: readonly { readonly at: string; readonly error: string }[];
  readonly howToRedo?: string;
  /** Seconds on the simulation's ranks, and on any others. */
  readonly insitu: number;
  readonly elsewhere: number;
}

const LIVE_STATES = ["running", "paused", "finishing"] as const;

export const isLive = ({ state }: RunView): boolean => LIVE_STATES.some((live) => live === state);

export interface RunView {
  readonly name: string;
  readonly kind: "simulation" | "analyze" | "follow";
  /** The simulation's name, or what is analysed. */
  readonly subject: string;
  /** Tells this run from an earlier one in the same folder. */
  readonly started: string;
  /** Its first job, and each restart. */
  readonly jobs: number;
  readonly state: (typeof LIVE_STATES)[number] | "finished" | "stopped" | "failed" | "interrupted";
  /** Of a job that ended before its work was done. */
  readonly reason?: string;
  readonly howToResume?: string;
  /** Of a report: when the run stood like this, in ISO 8601. */
  readonly exported?: string;
  readonly partition?: { readonly compute: number; readonly sidecars: number };
  readonly moment?: Moment;
  readonly fraction?: number;
  readonly queue?: LiveStatus["queue"];
  /** As the deck has it, for a mesh that does not have its own. */
  readonly domain?: Domain;
  /** Seconds in all, and the mean of a step in each of at most a few hundred intervals of `length` steps. */
  readonly spent: Readonly<Record<Stage, number>>;
  readonly timeline: Readonly<Record<Stage | "step", readonly number[]> & { length: number }>;
  readonly tasks: readonly TaskView[];
  /** Whether a job is there to take requests. */
  readonly isSteerable: boolean;
  readonly controls: readonly Control[];
  /** The latest lines of the steering log, in words. */
  readonly steering: readonly string[];
}

export interface ColumnView {
  readonly name: string;
  readonly unit?: string;
  readonly description?: string;
  readonly integer?: boolean;
  /** Doubles, or a text for each row. */
  readonly values: string | readonly string[];
}

export interface TableItem {
  readonly kind: "table";
  readonly columns: readonly ColumnView[];
  readonly meta: Readonly<Record<string, unknown>>;
  /** The file has more rows than these. */
  readonly isCut: boolean;
}

export interface PlaneItem {
  readonly kind: "plane";
  readonly field: string;
  readonly unit: string;
  readonly method: string;
  readonly weight?: string;
  readonly axis: string;
  readonly axes: readonly string[];
  readonly lengthUnit?: string;
  readonly depth: readonly number[];
  readonly window: readonly number[];
  readonly width: number;
  readonly height: number;
  /** An end of the range is null if no value can be shown. */
  readonly colourBar: { readonly log: boolean; readonly range: readonly (number | null)[]; readonly colormap: string };
  /** Doubles, indexed [right, up]. */
  readonly values: string;
}

export interface MeshItem {
  readonly kind: "mesh";
  /** Three doubles for each vertex, and three 32-bit vertices for each triangle. */
  readonly points: string;
  readonly triangles: string;
  /** By vertex. */
  readonly arrays: readonly (ColumnView & { readonly values: string })[];
  readonly lengthUnit?: string;
  readonly domain?: Domain;
  /** Of a contour: its field, with its unit and its values. */
  readonly field?: string;
  readonly unit?: string;
  readonly isovalues: readonly number[];
}

/** A picture is a `data:` address, for an `img`, in which no script runs. */
export type Item = { readonly name: string } & (
  | TableItem
  | PlaneItem
  | MeshItem
  | { readonly kind: "picture"; readonly address: string }
  | { readonly kind: "text"; readonly text: string; readonly isCut: boolean }
  | { readonly kind: "file"; readonly remark: string; readonly isFolder?: boolean }
);

/** A task's products at one step. */
export interface Frame {
  readonly moment: Moment;
  readonly items: readonly Item[];
  /** The number of files that are too many to be listed. */
  readonly unlisted: number;
}
