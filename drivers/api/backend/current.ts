import { Context, Layer } from "../../platform/deps/effect.ts";
import { getFlag } from "../../platform/runtime/flag.ts";
import type { Backend } from "../../platform/seams/backend.ts";
import { hardware } from "./hardware.ts";
import { lazyBackend } from "./lazy.ts";

/** Where calls look for instruments: the real cables, unless a layer or BENCHWIRE_SIM=1 says otherwise. */
export const CurrentBackend: Context.Reference<Backend> = Context.Reference<Backend>("benchwire/Backend", {
  defaultValue: () =>
    getFlag("BENCHWIRE_SIM")
      ? lazyBackend(false, async () => (await import("../../simulator/backend.ts")).makeSimBackend({}))
      : hardware,
});

/** The real cables, whatever BENCHWIRE_SIM or an outer layer says. */
export const hardwareLayer: Layer.Layer<never> = Layer.succeed(CurrentBackend, hardware);
