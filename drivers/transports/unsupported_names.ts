const MODULES = "open each module as VXI0::logical address::INSTR";

/** The names that VISA defines and benchwire does not open: what each is, and what to use instead. */
const UNSUPPORTED: readonly (readonly [RegExp, string, string])[] = [
  [/^visa:\/\//i, "a resource on a remote NI-VISA server", "run `benchwire serve` there, and open a name it prints"],
  [/^PXI\d*::(.*::)?BACKPLANE$/i, "a PXI chassis's trigger lines", "use the chassis maker's driver"],
  [/^PXI\d*::MEMACC$/i, "the memory of a PXI system", "use the module maker's driver"],
  [/^PXI\d*::/i, "a PXI or PCI module", "use its maker's driver, or its TCPIP name if that driver serves one"],
  [/^(GPIB-)?VXI\d*::MEMACC$/i, "the whole address space of a VXI chassis", `${MODULES}, and use its registers`],
  [/^(GPIB-)?VXI\d*::(.*::)?BACKPLANE$/i, "a VXI chassis's backplane", `${MODULES}, and use its trigger lines`],
  [
    /^(GPIB|VXI|TCPIP)\d*::(.*::)?SERVANT$/i,
    "this computer acting as an instrument",
    "use `benchwire serve` to offer an instrument on the LAN",
  ],
];

/** Why a valid VISA name cannot be opened, if it is such a name. */
export function whyUnsupported(name: string): string | undefined {
  const row = UNSUPPORTED.find(([pattern]) => pattern.test(name));
  return row && `names ${row[1]}, which benchwire does not open. Instead, ${row[2]}`;
}
