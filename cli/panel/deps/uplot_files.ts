import script from "npm:uplot@1.6.32/dist/uPlot.iife.min.js" with { type: "text" };
import style from "npm:uplot@1.6.32/dist/uPlot.min.css" with { type: "text" };

/** uPlot as the text that the browser is given. A bundler embeds it. */
export const UPLOT: { readonly script: string; readonly style: string } = { script, style };
