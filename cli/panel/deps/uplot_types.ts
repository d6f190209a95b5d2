export type { default as UPlot } from "npm:uplot@1.6.32";
