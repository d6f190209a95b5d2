import manifest from "../../deno.json" with { type: "json" };

/** The version of benchwire. */
export const VERSION: string = manifest.version;
