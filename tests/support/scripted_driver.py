"""A USB-6210 behind nidaqmx's own interpreter interface. It behaves as scripted; a real one may not."""

import threading
import time

import numpy as np
from nidaqmx._base_interpreter import BaseInterpreter
from nidaqmx.errors import DaqError, DaqReadError

COEFFICIENTS = [0.001, 3.2e-4, 1e-13, -2e-18]


def counter_codes(start, count, channels):
    """Channel 0 counts the device's clock, so that a lost or doubled sample shows. The others are noise."""
    index = np.arange(start, start + count)
    noise = np.random.default_rng(start).integers(-200, 200, (channels - 1, count))
    return np.vstack([index % 30011, noise]).astype(np.int16)


class ScriptedDriver(BaseInterpreter):
    """`script` maps the number of a read to an error code, (code, samples salvaged), "hang" or "repeat"."""

    driver_version = (24, 5)

    def __init__(self):
        self.calls, self.script, self.tasks = [], {}, []
        self.reads, self.open_tasks, self.start_error = 0, 0, None
        self.paced, self.plugged_in, self.triggered = True, True, True
        self.codes = counter_codes
        self._zero_time = self._previous = None
        self._aborted = threading.Event()

    def create_task(self, name):
        self.tasks.append({"channels": []})
        self.open_tasks += 1
        return len(self.tasks) - 1, True

    def clear_task(self, task):
        self.open_tasks -= 1

    def hash_task_handle(self, task):
        return task

    def internal_get_last_created_chan(self):
        raise NotImplementedError

    def create_ai_voltage_chan(self, task, channel, name, terminal, low, high, units, scale):
        if not self.plugged_in or not channel.startswith("Dev1/"):
            raise DaqError("no such device", -200220)
        self.tasks[task]["channels"].append(channel)
        self.calls.append(("input", channel, terminal, high))

    def cfg_samp_clk_timing(self, task, rate, source, edge, mode, samples):
        self.tasks[task]["rate"] = 20e6 / int(20e6 / rate)
        self.calls.append(("timing", mode))

    def start_task(self, task):
        if self.start_error:
            raise DaqError("scripted", self.start_error)
        self._aborted.clear()
        self._zero_time = self._zero_time or time.monotonic()
        self.tasks[task]["at"] = round((time.monotonic() - self._zero_time) * self.tasks[task].get("rate", 0))
        self.tasks[task]["at"] *= self.reads > 0
        self.calls.append(("start", self.tasks[task]["channels"][0]))

    def task_control(self, task, action):
        self._aborted.set()

    def read_binary_i16(self, task, count, timeout, fill_mode, array):
        state = self.tasks[task]
        assert (array.dtype, array.flags.c_contiguous) == (np.int16, True)
        assert array.shape == (len(state["channels"]), count)
        if not self.triggered:
            time.sleep(0.02)
            self._zero_time = time.monotonic()
            raise DaqReadError("not yet", -200284, 0)
        if not self.plugged_in:
            raise DaqReadError("gone", -50405, 0)
        action, self.reads = self.script.get(self.reads), self.reads + 1
        if action == "hang":
            self._aborted.wait(10)
            raise DaqReadError("aborted", -88710, 0)
        if self.paced:
            time.sleep(max(0, self._zero_time + (state["at"] + count) / state["rate"] - time.monotonic()))
        array[:] = self._previous if action == "repeat" else self.codes(state["at"], count, len(array))
        self._previous, state["at"] = array.copy(), state["at"] + count
        if action not in (None, "repeat"):
            raise DaqReadError("scripted", *(action if isinstance(action, tuple) else (action, 0)))
        return array, count

    def create_co_pulse_chan_time(self, task, counter, name, units, idle, delay, low, high):
        self.tasks[task]["channels"].append(counter)

    def set_chan_attribute_string(self, task, channel, attribute, value):
        self.calls.append(("terminal", channel, value))

    def cfg_implicit_timing(self, task, mode, count):
        self.calls.append(("pulses", count))

    def cfg_dig_edge_start_trig(self, task, source, edge):
        self.calls.append(("trigger", self.tasks[task]["channels"][0], source))

    def set_buffer_attribute_uint32(self, task, attribute, value):
        self.calls.append(("buffer", value))

    def get_task_attribute_string(self, task, attribute):
        return {0x1276: f"task{task}", 0x1273: ", ".join(self.tasks[task]["channels"])}[attribute]

    def get_task_attribute_uint32(self, task, attribute):
        return {0x2181: len(self.tasks[task]["channels"])}[attribute]

    def get_read_attribute_uint32(self, task, attribute):
        return {0x217B: len(self.tasks[task]["channels"])}[attribute]

    def get_timing_attribute_double(self, task, attribute):
        return {0x1344: self.tasks[task]["rate"], 0x1848: 71428.6}[attribute]

    def get_chan_attribute_int32(self, task, channel, attribute):
        return {0x187F: 10100}[attribute]

    def get_chan_attribute_double(self, task, channel, attribute):
        return {0x1815: 10.0}[attribute]

    def get_chan_attribute_double_array(self, task, channel, attribute):
        return {0x1930: COEFFICIENTS}[attribute]

    def get_system_info_attribute_string(self, attribute):
        return {0x193B: "Dev1" if self.plugged_in else ""}[attribute]

    def get_system_info_attribute_uint32(self, attribute):
        return {0x1272: 24, 0x1923: 5, 0x2F22: 0}[attribute]

    def get_device_attribute_string(self, name, attribute):
        return {0x631: "USB-6210"}[attribute]

    def get_device_attribute_uint32(self, name, attribute):
        return {0x632: 0x1ABCDEF}[attribute]

    def get_device_attribute_bool(self, name, attribute):
        return {0x22CA: False}[attribute]


ScriptedDriver.__abstractmethods__ = frozenset()  # any other call raises NotImplementedError
