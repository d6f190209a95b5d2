import { IoError } from "../../errors/io_error.ts";
import type { Site } from "../site.ts";

export function serveHislip(_site: Site, _port: number): Promise<number> {
  return Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "there is no HiSLIP server"));
}
