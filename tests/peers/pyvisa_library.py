"""Drives a VISA library through PyVISA's own ctypes back end, and prints what it saw and what PyVISA knows, as JSON."""
import ctypes
import json
import sys
import warnings

import pyvisa
from pyvisa import attributes, constants

warnings.simplefilter("ignore")
A16, A24, QUEUE = constants.VI_A16_SPACE, constants.VI_A24_SPACE, constants.VI_QUEUE
manager = pyvisa.ResourceManager(sys.argv[1] + "@ivi")
visa = manager.visalib


def refusal(action, *arguments):
    try:
        action(*arguments)
    except pyvisa.VisaIOError as error:
        return error.abbreviation


def messages():
    meter, other = (manager.open_resource("GPIB15::9::INSTR", write_termination="\n") for _ in range(2))
    seen = {"identity": meter.query("*IDN?"), "block": meter.query_binary_values("BLOCK? 4", "B")}
    meter.assert_trigger()
    meter.control_ren(constants.VI_GPIB_REN_ASSERT_ADDRESS_LLO)
    seen["remoteMode"] = visa.lib.stand_in_remote_mode()
    seen["triggers"] = meter.query("TRIGGERS?")
    meter.enable_event(constants.VI_EVENT_SERVICE_REQ, QUEUE)
    meter.write("*SRE 16")
    meter.write("ECHO? A")
    seen["event"] = int(visa.wait_on_event(meter.session, constants.VI_ALL_ENABLED_EVENTS, 5000)[0])
    seen["statusByte"] = meter.read_stb()
    meter.clear()
    meter.timeout = 10
    seen["afterClear"] = refusal(meter.read)
    meter.lock_excl()
    seen["locked"] = refusal(other.write, "*RST")
    meter.unlock()
    seen["key"] = meter.lock(requested_key="rack").decode()
    return seen


def registers():
    module = manager.open_resource("VXI0::32::INSTR")
    vi = module.session
    visa.out_32(vi, A24, 16, 0xFEDCBA98)
    visa.out_16(vi, A24, 20, 0x7654)
    visa.out_8(vi, A24, 23, 0x10)
    visa.move_out_16(vi, A24, 24, 2, [0x0102, 0x0304])
    seen = {
        "single": [visa.in_8(vi, A24, 16)[0], visa.in_16(vi, A24, 18)[0], visa.in_32(vi, A24, 20)[0]],
        "moved": [visa.move_in_8(vi, A24, 24, 3)[0], visa.move_in_16(vi, A24, 16, 2)[0], visa.move_in_32(vi, A24, 24, 1)[0]],
        "busError": refusal(visa.in_16, vi, A16, 0x30),
        "attributes": [module.get_visa_attribute(id) for id in (constants.VI_ATTR_MODEL_CODE, constants.VI_ATTR_SLOT)],
    }
    module.set_visa_attribute(constants.VI_ATTR_TRIG_ID, constants.VI_TRIG_ECL0)
    module.enable_event(constants.VI_EVENT_TRIG, QUEUE)
    module.enable_event(constants.VI_EVENT_VXI_SIGP, QUEUE)
    visa.assert_trigger(vi, constants.VI_TRIG_PROT_SYNC)
    visa.out_16(vi, A16, 0x0E, 0x42)
    seen["events"] = [
        visa.get_attribute(visa.wait_on_event(vi, constants.VI_ALL_ENABLED_EVENTS, 5000)[1], detail)[0]
        for detail in (constants.VI_ATTR_RECV_TRIG_ID, constants.VI_ATTR_SIGP_STATUS_ID)
    ]
    return seen


def type_name(ctype):
    if not isinstance(ctype, type) or not issubclass(ctype, ctypes._SimpleCData) or ctype is ctypes.c_void_p:
        return "pointer"
    return ("i" if ctype(-1).value < 0 else "u") + str(8 * ctypes.sizeof(ctype))


def signature(name):
    function = getattr(visa.lib, name)
    return [type_name(each) for each in (function.restype, *function.argtypes)]


print(json.dumps({
    "found": manager.list_resources("?*")[:2],
    "messages": messages(),
    "registers": registers(),
    "signatures": {name: signature(name) for name in sys.argv[2:]},
    "constants": {name: int(value) for name, value in vars(constants).items() if name.startswith("VI_") and isinstance(value, int)},
    "types": {str(int(id)): attribute.visa_type for id, attribute in attributes.AttributesByID.items()},
}))
