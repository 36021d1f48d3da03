import { SYNC_OBJECT_BYTES } from "../os/threads.ts";

/** Waiting threads take turns among these, so that an answer wakes few but the one it is for. */
const ANSWER_CONDITIONS = 32;
/** Each is followed by the address of the next, in a ring. */
export const NEXT_CONDITION: number = SYNC_OBJECT_BYTES;
const RING_CELL_BYTES = SYNC_OBJECT_BYTES + 16;
const FIELDS = SYNC_OBJECT_BYTES * 3;
const RING = FIELDS + 48;

/** Byte offsets into the hub: what one JS thread shares with native threads. `lock` guards it. */
export const Hub = {
  lock: 0,
  /** Signalled when `firstJob` has work. */
  workReady: SYNC_OBJECT_BYTES,
  /** Signalled when `inbox` has a frame, where there is no doorbell. */
  inboxReady: SYNC_OBJECT_BYTES * 2,
  /** The JS thread's identity, or zero once it has ended. */
  owner: FIELDS,
  firstJob: FIELDS + 8,
  lastJob: FIELDS + 16,
  /** Frames for JS to look at, newest first. */
  inbox: FIELDS + 24,
  exitKey: FIELDS + 32,
  /** The address of the answer condition whose turn it is. */
  nextCondition: FIELDS + 40,
  size: RING + ANSWER_CONDITIONS * RING_CELL_BYTES,
} as const;

export const ANSWER_RING: readonly number[] = Array.from(
  { length: ANSWER_CONDITIONS },
  (_, index) => RING + index * RING_CELL_BYTES,
);

export const HUB_CONDITIONS: readonly number[] = [Hub.workReady, Hub.inboxReady, ...ANSWER_RING];
