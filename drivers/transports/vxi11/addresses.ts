/** An IPv4 address as it is usually written, also when a dual-stack socket reports it inside an IPv6 one. */
export function plainHost(host: string): string {
  return host.replace(/^::ffff:(?=\d+\.)/i, "");
}

/** The address as the one word that create_intr_chan has for it. An IPv6 address has none. */
export function addressWord(host: string): number | undefined {
  const parts = /^(\d+)\.(\d+)\.(\d+)\.(\d+)$/.exec(plainHost(host));
  return parts?.slice(1).reduce((word, part) => word * 256 + Number(part), 0);
}
