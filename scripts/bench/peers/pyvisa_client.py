"""PyVISA-py, with the settings that made it fastest. It takes orders as ../orders.ts describes."""

import functools
import json
import sys
import time
import zlib

import numpy
import pyvisa
from pyvisa_py.protocols import rpc

# For each task: PyVISA's chunk_size, and PyVISA-py's limit on one receive, which is 4096 on a socket unless changed.
SIZES = {"text": (20 * 1024, 4096), "block": (1 << 25, 1 << 18), "numbers": (1 << 25, 1 << 25)}

manager = pyvisa.ResourceManager("@py")


@functools.cache
def session_for(task, protocol, port):
    if protocol == "VXI-11":
        # This version cannot take a port from the resource name, and would ask a port mapper.
        rpc.TCPClient.__init__ = lambda self, host, program, version, timeout: rpc.RawTCPClient.__init__(
            self, host, program, version, port, timeout
        )
    name = {"socket": f"TCPIP::127.0.0.1::{port}::SOCKET", "VXI-11": "TCPIP::127.0.0.1::inst0::INSTR"}[protocol]
    # With a termination, a read of binary data would stop at each line feed in it.
    termination = None if task == "block" else "\n"
    session = manager.open_resource(name, timeout=60_000, write_termination="\n", read_termination=termination)
    session.chunk_size, session.visalib.sessions[session.session].max_recv_size = SIZES[task]
    return session


def text(session, query, count):
    first = session.query(query)
    for _ in range(count - 1):
        if session.query(query) != first:
            raise ValueError("the replies differ")
    return first.encode()


def block(session, query, _count):
    """Faster than query_binary_values, which needs the termination on a socket."""
    session.write(query)
    digits = int(session.read_bytes(2)[1:])
    length = int(session.read_bytes(digits))
    return numpy.frombuffer(session.read_bytes(length + 1), numpy.uint8, length)


def numbers(session, query, _count):
    return session.query_ascii_values(query, container=numpy.array)


def carry_out(task, protocol, port, query, count):
    session = session_for(task, protocol, int(port))
    started = time.perf_counter()
    result = {"text": text, "block": block, "numbers": numbers}[task](session, query, int(count))
    return {"milliseconds": 1000 * (time.perf_counter() - started), "crc": zlib.crc32(result)}


if __name__ == "__main__":
    for order in sys.stdin:
        print(json.dumps(carry_out(*order.split())), flush=True)
