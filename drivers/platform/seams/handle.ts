/** The mark of an object whose methods return effects, such as a session or a driver. */
export const HANDLE: unique symbol = Symbol.for("benchwire/handle");

/** The promise API converts a result that carries this mark, and the plain objects within it, method by method. */
export interface Handle {
  readonly [HANDLE]: true;
}
