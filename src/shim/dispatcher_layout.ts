/** Byte offsets into the records that a JS thread shares with native threads. */
import { SYNC_OBJECT_BYTES } from "../os/threads.ts";

/** A dispatcher's states, in the order that it passes through them. Zeroed memory is open. */
export const DispatcherState = {
  open: 0n,
  /** Nothing more is posted and waiting threads resume, but one may still be signalling. */
  closing: 1n,
  /** No thread is in the runtime, or will enter it again. */
  closed: 2n,
} as const;

/** Carries a frame between threads. It is in C's heap, so it can outlive either thread. */
export const Request = {
  next: 0,
  frame: 8,
  /** A job's queue. */
  queue: 16,
  /** A double: a job's number, or else a `RequestKind`. */
  job: 24,
  /** The thread that is running the job, or that called the callback. */
  thread: 32,
  /** Whether that thread waits for JS to answer. If so, it also frees the request. */
  waits: 40,
  answered: 48,
  /** Set when the thread was cancelled while it waited, and its frame is gone. */
  abandoned: 56,
  /** The condition variable on which it waits. */
  condition: 64,
  /** Whether the thread could be cancelled when it called the callback. */
  cancelState: 72,
  /** The routine that makes a job's call, given its frame, or zero for a plain call. */
  routine: 80,
  /** For a queued call: a list of the blocks to free with it, and the size of it all. */
  copies: 88,
  bytes: 96,
  /**
   * These link a queued call into the list `Dispatcher.taken`, as BSD's `LIST_ENTRY` does: the next
   * request, and the address of the pointer that points to this one.
   */
  nextTaken: 104,
  previousLink: 112,
  size: 120,
} as const;

/** What a request that is not a job is for. */
export const RequestKind = { callback: 0, poll: -1 } as const;

/** Jobs that wait for a thread. The dispatcher's lock guards it. */
export const Queue = {
  /** Signalled when `first` has a job. */
  ready: 0,
  first: SYNC_OBJECT_BYTES,
  last: SYNC_OBJECT_BYTES + 8,
  /** Set while a thread polls `first`, so that a new job need not wake another. */
  watched: SYNC_OBJECT_BYTES + 16,
  /** The dispatcher's next queue. */
  next: SYNC_OBJECT_BYTES + 24,
  size: SYNC_OBJECT_BYTES + 32,
} as const;

/** Waiting threads are spread over this many condition variables, so an answer wakes few. */
const ANSWER_CONDITIONS = 32;
/** Each condition variable is followed by the address of the next, in a circular list. */
export const NEXT_CONDITION: number = SYNC_OBJECT_BYTES;
const CONDITION_BYTES = SYNC_OBJECT_BYTES + 16;
const FIELDS = SYNC_OBJECT_BYTES * 3;
const STAGING = FIELDS + 96;
const CONDITIONS = STAGING + Request.size;

export const Dispatcher = {
  /** Guards the fields, the queues and the requests. */
  lock: 0,
  /** Held while signalling the wakeup, so that closing can wait for the signal to finish. */
  wakeupLock: SYNC_OBJECT_BYTES,
  /** Held while JS uses a waiting thread's stack, so that a cancelled one cannot unwind. */
  stackLock: SYNC_OBJECT_BYTES * 2,
  state: FIELDS,
  /** The JS thread's identity while the dispatcher is open, and then zero. */
  owner: FIELDS + 8,
  /** A list of the requests that JS has not yet taken, newest first. */
  inbox: FIELDS + 16,
  queues: FIELDS + 24,
  /** The condition variable that the next request will wait on. */
  nextCondition: FIELDS + 32,
  /** The TLS key whose destructor closes the dispatcher, plus one, or zero if there is none. */
  exitKey: FIELDS + 40,
  /** The argument and result of the routines that JS calls. Only the JS thread uses it. */
  operand: FIELDS + 48,
  /** Set once a dispatcher with no wakeup has warned that it refused another thread. */
  warned: FIELDS + 56,
  /** A routine that makes the poll thread return, so that it notices the closing. It may be zero. */
  beforeClose: FIELDS + 64,
  /** The running totals of `Request.bytes` that threads have posted, and that JS has freed. */
  queuedBytes: FIELDS + 72,
  freedBytes: FIELDS + 80,
  /** The queued calls that JS has taken and not answered. Only the JS thread uses this list. */
  taken: FIELDS + 88,
  /** A `Request` that JS can read and write. Only the JS thread uses it. */
  staging: STAGING,
  size: CONDITIONS + ANSWER_CONDITIONS * CONDITION_BYTES,
} as const;

export const DISPATCHER_LOCKS: readonly number[] = [
  Dispatcher.lock,
  Dispatcher.wakeupLock,
  Dispatcher.stackLock,
];

export function answerConditions(): number[] {
  return Array.from(
    { length: ANSWER_CONDITIONS },
    (_, index) => CONDITIONS + index * CONDITION_BYTES,
  );
}
