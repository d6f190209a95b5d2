// Full specifiers let a script elsewhere import mod.ts with no import map; single modules start faster than the barrel.
export * as Cause from "npm:effect@4.2.1/Cause";
export * as Context from "npm:effect@4.2.1/Context";
export * as Data from "npm:effect@4.2.1/Data";
export * as Effect from "npm:effect@4.2.1/Effect";
export * as Exit from "npm:effect@4.2.1/Exit";
export * as Latch from "npm:effect@4.2.1/Latch";
export * as Layer from "npm:effect@4.2.1/Layer";
export * as Queue from "npm:effect@4.2.1/Queue";
export * as Scope from "npm:effect@4.2.1/Scope";
export * as Stream from "npm:effect@4.2.1/Stream";
export type * as Tracer from "npm:effect@4.2.1/Tracer";
