import { UPLOT } from "../deps/uplot_files.ts";
import script from "../generated/page.js" with { type: "text" };
import icon from "../icon.svg" with { type: "text" };
import page from "../index.html" with { type: "text" };
import controls from "../styles/controls.css" with { type: "text" };
import frame from "../styles/frame.css" with { type: "text" };
import panel from "../styles/panel.css" with { type: "text" };
import theme from "../styles/theme.css" with { type: "text" };

/** All that the browser loads, by its path after the token. */
export const FILES: ReadonlyMap<string, { readonly type: string; readonly text: string }> = new Map([
  ["/", { type: "text/html", text: page }],
  ["/icon.svg", { type: "image/svg+xml", text: icon }],
  ["/page.css", { type: "text/css", text: [UPLOT.style, theme, frame, panel, controls].join("\n") }],
  ["/page.js", { type: "text/javascript", text: script }],
  ["/uplot.js", { type: "text/javascript", text: UPLOT.script }],
]);
