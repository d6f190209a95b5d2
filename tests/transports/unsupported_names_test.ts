import { test } from "uvu";
import { promises } from "../../mod.ts";
import { failure } from "../support/expect.ts";

const NAMES = {
  "PXI0::3::INSTR": /PXI or PCI module.*Instead/,
  "PXI::1::BACKPLANE": /PXI chassis.*Instead/,
  "pxi0::memacc": /memory of a PXI.*Instead/,
  "VXI::MEMACC": /address space.*Instead/,
  "GPIB-VXI1::1::BACKPLANE": /backplane.*Instead/,
  "VXI0::SERVANT": /acting as an instrument.*benchwire serve/,
  "visa://127.0.0.1/ASRL1::INSTR": /remote NI-VISA.*benchwire serve/,
};

test("a VISA name that benchwire does not open is refused with what it is and what to use", async () => {
  for (const [name, why] of Object.entries(NAMES)) await failure(promises.open(name), "VI_ERROR_INV_RSRC_NAME", why);
});

test.run();
