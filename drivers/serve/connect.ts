import type { Backend } from "../seams/backend.ts";
import type { Call } from "../seams/call.ts";
import { located } from "../seams/operation.ts";
import { AttributeStore } from "../visa/attributes/store.ts";
import { ATTRIBUTES } from "../visa/attributes/table.ts";
import { type OpenOptions, resolveName } from "../visa/open.ts";
import { SessionCore } from "../visa/session_core.ts";
import { joinResource } from "../visa/shared_resource.ts";

/** Opens a resource as a session does, without the Effect API around it. */
export async function connect(
  backend: Backend,
  resource: string,
  options: OpenOptions,
  call: Call,
): Promise<SessionCore> {
  const name = await resolveName(backend, resource);
  const { openTimeout: _, lock, accessMode = 0, vendorVisa = false, ...given } = options;
  let core: SessionCore | undefined;
  try {
    const attributes = new AttributeStore(name);
    const changes = Object.entries(given).filter(([, value]) => value !== undefined)
      .map(([key, value]) => attributes.check(key, value));
    const forLink = changes.filter((change) => attributes.needsLink(change))
      .map(({ name, value }) => [ATTRIBUTES[name].visa![0], value] as const);
    const link = await backend.open(name, { attributes: new Map(forLink), vendorVisa }, call);
    core = new SessionCore(name, link, attributes, joinResource(backend, name));
    for (const change of changes) await attributes.apply(change, link, call);
    if (lock || accessMode === 1) await core.locks.lock({}, true, call);
    return core;
  } catch (thrown) {
    await core?.close();
    throw located(thrown, "open", name.canonical);
  }
}
