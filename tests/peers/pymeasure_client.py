"""Drives four served simulators with PyMeasure's own drivers, and prints what they read as JSON."""

import json
import struct
import sys

from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.agilent import Agilent33220A
from pymeasure.instruments.hp import HP34401A
from pymeasure.instruments.keithley import Keithley2400
from pymeasure.instruments.srs import SR830


def connect(driver, port):
    adapter = VISAAdapter(f"TCPIP::127.0.0.1::{port}::SOCKET", visa_library="@py")
    adapter.connection.read_termination = adapter.connection.write_termination = "\n"
    adapter.connection.timeout = 20000
    return driver(adapter)


def set_and_read(instrument, values):
    """Pairs each value that was set with what came back."""
    pairs = {}
    for name, value in values.items():
        setattr(instrument, name, value)
        pairs[name] = [value, getattr(instrument, name)]
    return pairs


def error_codes(instrument):
    return list(iter(lambda: int(instrument.values("SYST:ERR?")[0]), 0))


drivers = (Agilent33220A, HP34401A, Keithley2400, SR830)
generator, meter, source, lock_in = map(connect, drivers, sys.argv[1:])
seen = {}

seen["generatorSettings"] = set_and_read(generator, {
    "shape": "PULS", "pulse_period": 0.002, "pulse_hold": "DCYC", "pulse_dutycycle": 25, "pulse_width": 0.001,
    "square_dutycycle": 50, "ramp_symmetry": 40, "voltage_high": 2, "voltage_low": -1,
    "burst_mode": "GAT", "burst_ncycles": 7, "burst_state": False, "trigger_source": "BUS", "trigger_state": True,
    "beeper_state": False, "amplitude_unit": "VPP", "amplitude": 2, "offset": 0.25, "output": True,
})
seen["generatorErrors"] = error_codes(generator)

generator.shape = "SINUSOID"
seen["response"] = []
for hertz in (100, 1000, 10000):
    generator.frequency = hertz
    seen["response"].append([generator.frequency, meter.voltage_ac, meter.voltage_dc, meter.current_ac])
seen["ohms"] = [meter.resistance, meter.resistance_4w]
generator.shape = "SQUARE"
set_and_read(generator, {"frequency": 700})
seen["squareRms"] = meter.voltage_ac
seen["meterErrors"] = error_codes(meter)

generator.shape = "SINUSOID"
set_and_read(generator, {"frequency": 2000})
seen["lockInSettings"] = set_and_read(lock_in, {
    "frequency": 2000, "sine_voltage": 0.5, "phase": 0, "sensitivity": 0.5, "time_constant": 0.03, "filter_slope": 24,
    "harmonic": 1, "input_config": "A - B", "input_coupling": "DC", "input_grounding": "Ground",
    "input_notch_config": "Both", "reference_source": "External", "reserve": "Normal", "sample_frequency": 512,
    "aux_out_2": -1.25,
})
seen["lockIn"] = [lock_in.x, lock_in.y, lock_in.magnitude, lock_in.theta, lock_in.aux_in_2]
seen["overloads"] = [lock_in.is_out_of_range()]
lock_in.sensitivity = 0.1
seen["overloads"].append(lock_in.is_out_of_range())
lock_in.auto_gain()
lock_in.auto_phase()
seen["adjusted"] = [lock_in.sensitivity, lock_in.phase, lock_in.theta]
lock_in.channel1 = "R"
lock_in.sample_frequency = None
lock_in.aquireOnTrigger()
for _ in range(3):
    lock_in.trigger()
lock_in.pause_buffer()
seen["lockInEvents"] = int(lock_in.ask("*ESR?"))
# PyMeasure's own get_buffer needs END, which a socket lacks, so the same reply is read by its length.
count = lock_in.buffer_count
lock_in.write(f"TRCB?1,0,{count}")
seen["lockInBuffer"] = struct.unpack(f"<{count}f", lock_in.adapter.connection.read_bytes(4 * count))

source.reset()
seen["sourceSettings"] = set_and_read(source, {
    "source_delay": 0.01, "source_delay_auto": True, "auto_zero": False, "auto_output_off": False, "wires": 4,
    "current_nplc": 2, "filter_type": "MOV", "filter_count": 5, "output_off_state": "HIMP", "display_enabled": False,
    "trigger_delay": 0.5, "compliance_voltage": 3, "source_mode": "current", "measure_concurent_functions": True,
})
source.apply_current(compliance_voltage=2)
source.measure_voltage()
source.enable_source()
seen["diode"] = []
for amps in (1e-5, 1e-3, 0.1):
    source.source_current = amps
    seen["diode"].append([source.source_current, source.voltage])
source.config_buffer(points=5)
source.start_buffer()
source.wait_for_buffer(timeout=10)
seen["sourceBuffer"] = [*source.buffer_data, source.mean_voltage]
source.trigger_count = 1
source.apply_voltage(compliance_current=0.02)
source.measure_current()
source.source_voltage = 5
seen["compliance"] = source.current
source.shutdown()
seen["sourceErrors"] = error_codes(source)
# What the voltage_nplc getter sends. Calling the getter itself would wait for a reply that never comes.
source.write(":SENS:CURRVOLT:NPLC?")
seen["mistyped"] = error_codes(source)

print(json.dumps(seen))
