/** The account of the parcels that have been sent and are not finished with: which are in memory, and which on disk. */
import { readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { commitParcel, MANIFEST_FILE, uncommitParcel } from "./spill-files.ts";

export interface QueueLimits {
  /** Of snapshots in memory, over all of the simulation's ranks. */
  readonly bytes: number;
  /** Past this many, they are moved to the disk. */
  readonly highWater: number;
  readonly spillFolder: string;
  readonly spillBytes: number;
}

/** The depots of all processes. Each call ends when all have done it. */
export type Depots = (order: "save" | "evict" | "discard", parcel: string) => Promise<unknown>;

/** One snapshot on its way. */
export interface Parcel {
  /** Also the name of its folder on the disk. */
  readonly id: string;
  readonly bytes: number;
  /** The process of each writer. Undefined for a parcel that an earlier run left on the disk. */
  readonly holders: readonly number[] | undefined;
}

interface Whereabouts {
  /** Undefined until the writers have finished, and again once it is only on the disk. */
  manifest?: string;
  saving?: Promise<void>;
  /** Whether `saving` has come to the manifest and label, after which it is not cut short. */
  hasBegunCommit?: boolean;
  isSaved?: boolean;
}

export class ParcelQueue {
  readonly limits: QueueLimits;
  /** Oldest first. */
  readonly inMemory = new Set<Parcel>();
  memoryBytes = 0;
  diskBytes = 0;
  readonly #depots: Depots;
  readonly #parcels = new Map<Parcel, Whereabouts>();

  constructor(limits: QueueLimits, depots: Depots) {
    this.limits = limits;
    this.#depots = depots;
  }

  get length(): number {
    return this.#parcels.size;
  }

  /** One that is larger than the whole queue is admitted alone. While any is only on the disk, room is kept to read it. */
  hasRoomFor(bytes: number): boolean {
    const readBack = this.#parcels.size > this.inMemory.size ? bytes : 0;
    return this.inMemory.size === 0 || this.memoryBytes + bytes + readBack <= this.limits.bytes;
  }

  isSaved(parcel: Parcel): boolean {
    return this.#parcels.get(parcel)?.isSaved ?? false;
  }

  fitsOnDisk(parcel: Parcel): boolean {
    return this.isSaved(parcel) || this.diskBytes + parcel.bytes <= this.limits.spillBytes;
  }

  add(parcel: Parcel): void {
    this.#parcels.set(parcel, { isSaved: !parcel.holders });
    if (parcel.holders) {
      this.inMemory.add(parcel);
      this.memoryBytes += parcel.bytes;
    } else this.diskBytes += parcel.bytes;
  }

  seal(parcel: Parcel, manifest: string): void {
    this.#whereabouts(parcel).manifest = manifest;
  }

  manifestOf(parcel: Parcel): string {
    return this.#whereabouts(parcel).manifest ?? readFileSync(join(this.#folderOf(parcel), MANIFEST_FILE), "utf8");
  }

  /** After this a crash cannot lose it. `label` says what it is for. One that is removed meanwhile is not saved. */
  save(parcel: Parcel, label: string): Promise<void> {
    const state = this.#whereabouts(parcel);
    const write = async (): Promise<void> => {
      this.diskBytes += parcel.bytes;
      await this.#depots("save", parcel.id).catch((error: unknown) => {
        // A process that has discarded it may remove its folder just before another opens a file there.
        if (this.#parcels.has(parcel)) throw error;
      });
      if (!this.#parcels.has(parcel)) return;
      state.hasBegunCommit = true;
      await commitParcel(this.#folderOf(parcel), state.manifest as string, label);
      state.isSaved = true;
    };
    state.saving ??= write();
    return state.saving;
  }

  /** Frees the memory of one that has been saved. */
  async evict(parcel: Parcel): Promise<void> {
    this.#whereabouts(parcel).manifest = undefined;
    await this.#depots("evict", parcel.id);
    this.#leaveMemory(parcel);
  }

  async remove(parcel: Parcel): Promise<void> {
    const state = this.#whereabouts(parcel);
    const folder = this.#folderOf(parcel);
    this.#parcels.delete(parcel);
    // The depots remove the folder once it is empty, and so could take it from under a commit. `save` reports a failure.
    if (state.hasBegunCommit) await state.saving?.catch(() => undefined);
    const { saving, isSaved } = state;
    if (isSaved) await uncommitParcel(folder);
    await this.#depots("discard", parcel.id);
    this.#leaveMemory(parcel);
    if (!saving && !isSaved) return;
    await saving?.catch(() => undefined);
    await rm(folder, { recursive: true, force: true }).catch(() => undefined);
    this.diskBytes -= parcel.bytes;
  }

  #leaveMemory(parcel: Parcel): void {
    if (this.inMemory.delete(parcel)) this.memoryBytes -= parcel.bytes;
  }

  #whereabouts(parcel: Parcel): Whereabouts {
    return this.#parcels.get(parcel) as Whereabouts;
  }

  #folderOf({ id }: Parcel): string {
    return join(this.limits.spillFolder, id);
  }
}
