/** Keeps count of the queued snapshots: which are in memory, and which on the disk. */
import { readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { QueueLimits } from "../protocol.ts";
import { commitSnapshot, MANIFEST_FILE, uncommitSnapshot } from "./spill-files.ts";
import type { QueuedSnapshot } from "./task-queues.ts";

/** The block stores of all processes. Each call ends when all have done it. */
export type BlockStores = (method: "save" | "evict" | "discard", snapshot: string) => Promise<unknown>;

interface SnapshotState {
  /** Undefined until the writers have finished, and again once it is only on the disk. */
  manifest?: string;
  saving?: Promise<void>;
  /** Whether `saving` has come to the manifest and label, after which it is not cut short. */
  hasBegunCommit?: boolean;
  isSaved?: boolean;
}

export class SnapshotStore {
  readonly limits: QueueLimits;
  /** Oldest first. */
  readonly inMemory = new Set<QueuedSnapshot>();
  memoryBytes = 0;
  diskBytes = 0;
  readonly #blockStores: BlockStores;
  readonly #snapshots = new Map<QueuedSnapshot, SnapshotState>();

  constructor(limits: QueueLimits, blockStores: BlockStores) {
    this.limits = limits;
    this.#blockStores = blockStores;
  }

  get length(): number {
    return this.#snapshots.size;
  }

  /** One that is larger than the whole queue is admitted alone. While any is only on the disk, room is kept to read it. */
  hasRoomFor(bytes: number): boolean {
    const readBack = this.#snapshots.size > this.inMemory.size ? bytes : 0;
    return this.inMemory.size === 0 || this.memoryBytes + bytes + readBack <= this.limits.bytes;
  }

  isSaved(snapshot: QueuedSnapshot): boolean {
    return this.#snapshots.get(snapshot)?.isSaved ?? false;
  }

  fitsOnDisk(snapshot: QueuedSnapshot): boolean {
    return this.isSaved(snapshot) || this.diskBytes + snapshot.bytes <= this.limits.spillBytes;
  }

  add(snapshot: QueuedSnapshot): void {
    this.#snapshots.set(snapshot, { isSaved: !snapshot.holders });
    if (snapshot.holders) {
      this.inMemory.add(snapshot);
      this.memoryBytes += snapshot.bytes;
    } else this.diskBytes += snapshot.bytes;
  }

  seal(snapshot: QueuedSnapshot, manifest: string): void {
    this.#stateOf(snapshot).manifest = manifest;
  }

  manifestOf(snapshot: QueuedSnapshot): string {
    return this.#stateOf(snapshot).manifest ?? readFileSync(join(this.#folderOf(snapshot), MANIFEST_FILE), "utf8");
  }

  /** After this a crash cannot lose it. `label` says what it is for. One that is removed meanwhile is not saved. */
  save(snapshot: QueuedSnapshot, label: string): Promise<void> {
    const state = this.#stateOf(snapshot);
    const write = async (): Promise<void> => {
      this.diskBytes += snapshot.bytes;
      await this.#blockStores("save", snapshot.id).catch((error: unknown) => {
        // A process that has discarded it may remove its folder just before another opens a file there.
        if (this.#snapshots.has(snapshot)) throw error;
      });
      if (!this.#snapshots.has(snapshot)) return;
      state.hasBegunCommit = true;
      await commitSnapshot(this.#folderOf(snapshot), state.manifest as string, label);
      state.isSaved = true;
    };
    state.saving ??= write();
    return state.saving;
  }

  /** Frees the memory of one that has been saved. */
  async evict(snapshot: QueuedSnapshot): Promise<void> {
    this.#stateOf(snapshot).manifest = undefined;
    await this.#blockStores("evict", snapshot.id);
    this.#leaveMemory(snapshot);
  }

  async remove(snapshot: QueuedSnapshot): Promise<void> {
    const state = this.#stateOf(snapshot);
    const folder = this.#folderOf(snapshot);
    this.#snapshots.delete(snapshot);
    // The block stores remove the folder once it is empty, and so could take it from under a commit. `save` reports a failure.
    if (state.hasBegunCommit) await state.saving?.catch(() => undefined);
    const { saving, isSaved } = state;
    if (isSaved) await uncommitSnapshot(folder);
    await this.#blockStores("discard", snapshot.id);
    this.#leaveMemory(snapshot);
    if (!saving && !isSaved) return;
    await saving?.catch(() => undefined);
    await rm(folder, { recursive: true, force: true }).catch(() => undefined);
    this.diskBytes -= snapshot.bytes;
  }

  #leaveMemory(snapshot: QueuedSnapshot): void {
    if (this.inMemory.delete(snapshot)) this.memoryBytes -= snapshot.bytes;
  }

  #stateOf(snapshot: QueuedSnapshot): SnapshotState {
    return this.#snapshots.get(snapshot) as SnapshotState;
  }

  #folderOf({ id }: QueuedSnapshot): string {
    return join(this.limits.spillFolder, id);
  }
}
