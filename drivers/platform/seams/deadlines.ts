import { clearTimeout, setImmediate, setTimeout } from "node:timers";
import { LinkedList, type ListNode } from "./linked_list.ts";

/** Something that ends at a point on the `performance.now()` clock. */
export interface Expiring {
  readonly deadline: number;
  expire(): void;
}

const LONGEST_TIMER = 2 ** 31 - 1;

// One timer serves every call, because a timer for each would cost more than a short query does.
// It also keeps the program alive exactly while a call is under way.
const watched: LinkedList<Expiring> = new LinkedList();
let timer: ReturnType<typeof setTimeout> | undefined;
let firesAt = Infinity;

export function watch(item: Expiring): ListNode<Expiring> {
  if (timer === undefined || item.deadline < firesAt) arm(item.deadline);
  else if (watched.isEmpty) timer.ref();
  return watched.add(item);
}

export function unwatch(place: ListNode<Expiring>): void {
  place.remove();
  if (watched.isEmpty) timer?.unref();
}

function arm(deadline: number): void {
  clearTimeout(timer);
  const now = performance.now();
  const delay = Math.min(Math.max(Math.ceil(deadline - now), 1), LONGEST_TIMER);
  firesAt = now + delay;
  // Input gets one more turn, so that a reply which came while the program was busy is not called late.
  timer = setTimeout(() => setImmediate(sweep, performance.now()), delay);
}

/** `now` is from before that turn, which a call that began since has not had. */
function sweep(now: number): void {
  clearTimeout(timer);
  timer = undefined;
  for (const item of watched.items()) if (item.deadline <= now) item.expire();
  let next = Infinity;
  for (const item of watched.items()) next = Math.min(next, item.deadline);
  if (!watched.isEmpty) arm(next);
}
