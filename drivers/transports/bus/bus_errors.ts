import { errorBySymbol } from "../../../wasm/errors.ts";
import { IoError } from "../../platform/errors/io_error.ts";

const DETAILS = {
  ECIC: "the board is not the controller in charge; an interface clear makes the system controller so",
  ENOL: "nothing is listening; check the address, the cable and that the instrument is on",
  EADR: "the board has not been addressed for this transfer; give an address, or send the set-up first",
  EARG: "the board does not accept that value",
  ESAC: "the board is not the system controller",
} as const;

/** The errors that every kind of board gives, in the same words. */
export function busError(symbol: keyof typeof DETAILS): IoError {
  return new IoError(symbol, DETAILS[symbol]);
}

/** The same by the error's number, if it is one of them. */
export function busErrorNumbered(code: number): IoError | undefined {
  const symbol = (Object.keys(DETAILS) as (keyof typeof DETAILS)[]).find((each) => errorBySymbol(each).code === code);
  return symbol && busError(symbol);
}
