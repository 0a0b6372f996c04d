"""A USB-6210 behind nidaqmx's own interpreter interface, as unkind as NI's documents and bug reports say it is.

- A read that returns fewer samples than asked packs them at the front of the array, and leaves rubbish behind.
- A read that times out or fails still hands over the samples that it had.
- An aborted task is only stopped: unless auto-start is off, the next read starts it again without a word.
- After a replug the device's properties may not be readable.
- The device's clock runs on whatever the computer does, and the driver's buffer can overflow.
"""

import threading
import time

import numpy as np
from nidaqmx._base_interpreter import BaseInterpreter
from nidaqmx.errors import DaqError, DaqReadError

COEFFICIENTS = [0.001, 3.2e-4, 1e-13, -2e-18]
PERIOD = 30011  # a prime
START_S = 0.02
TIMED_OUT = -200284
OVERFLOW = -200279
UNPLUGGED = -50405
NOT_RUNNING = -200473
_AUTO_START = 0x1826
_RUBBISH = -21846


def counter_codes(start, count, channels):
    """Channel 0 counts the device's clock, so that a lost or doubled sample shows. The others are noise."""
    noise = np.random.default_rng(start).integers(-200, 200, (channels - 1, count))
    return np.vstack([all_counters(start, count, 1), noise]).astype(np.int16)


def all_counters(start, count, channels):
    """Each channel counts the device's clock from a start of its own, so a sample out of place or channel shows."""
    return ((np.arange(start, start + count) + 7001 * np.arange(channels)[:, None]) % PERIOD).astype(np.int16)


class ScriptedDriver(BaseInterpreter):
    """`script` maps the number of a read to what happens in it:

    an error code, or (code, samples salvaged);  ("short", samples);  "hang";  "repeat";  "abort" (by another program);
    ("replug", failed opens);  ("pause", seconds);  ("late", samples), a time-out that ran out while the process was
    paused;  an exception to raise.

    With `paced` off, time is the driver's own: `now` advances with each read, and nothing sleeps.
    """

    driver_version = (24, 5)

    def __init__(self):
        self.calls = []
        self.script = {}
        self.tasks = []
        self.reads = 0
        self.aborts = 0
        self.delivered = []  # the span of the device's clock that each read handed over
        self.open_tasks = 0
        self.start_error = None
        self.start_delays_s = []  # of the next starts, after the clock has begun
        self.paced = True
        self.plugged_in = True
        self.triggered = True
        self.samples_at_trigger = None  # how many the read in which the trigger comes still gets
        self.properties_readable = True
        self.serial = 0x1ABCDEF
        self.codes = counter_codes
        self._own_time = 1000.0
        self._failed_opens = 0
        self._zero_time = None
        self._previous = None
        self._aborted = threading.Event()

    def now(self):
        return time.perf_counter() if self.paced else self._own_time

    def _wait_until(self, moment):
        if self.paced:
            time.sleep(max(0, moment - self.now()))
        self._own_time = max(self._own_time, moment)

    def create_task(self, name):
        self.tasks.append({"channels": [], "ranges": {}, "running": False, "auto_start": True})
        self.open_tasks += 1
        return len(self.tasks) - 1, True

    def clear_task(self, task):
        self.tasks[task]["running"] = False
        self.open_tasks -= 1

    def hash_task_handle(self, task):
        return task

    def internal_get_last_created_chan(self):
        raise NotImplementedError

    def create_ai_voltage_chan(self, task, channel, name, terminal, low, high, units, scale):
        if self._failed_opens:
            self._failed_opens -= 1
            self._wait_until(self.now() + 0.25)
            raise DaqError("no such device", -200220)
        if not self.plugged_in or not channel.startswith("Dev1/"):
            raise DaqError("no such device", -200220)
        self.tasks[task]["channels"].append(channel)
        self.tasks[task]["ranges"][channel] = high
        self.calls.append(("input", channel, terminal, high))

    def cfg_samp_clk_timing(self, task, rate, source, edge, mode, samples):
        self.tasks[task]["rate"] = 20e6 / int(20e6 / rate)
        self.tasks[task]["convert"] = max(71428.6, self.tasks[task]["rate"] * len(self.tasks[task]["channels"]))
        self.calls.append(("timing", mode))

    def start_task(self, task):
        if self.start_error:
            raise DaqError("scripted", self.start_error)
        state = self.tasks[task]
        self.calls.append(("start", state["channels"][0]))
        if "rate" in state:
            if state["convert"] < state["rate"] * len(state["channels"]):
                raise DaqError("the conversions do not fit in a sample", -200081)
            self._aborted.clear()
            state["running"] = True
            self._wait_until(self.now() + START_S)
            if not state.get("armed"):
                self._begin_sampling(state, self.now())
            if self.start_delays_s:
                self._wait_until(self.now() + self.start_delays_s.pop(0))

    def _begin_sampling(self, state, moment):
        self._zero_time = self._zero_time or moment
        state["at"] = round((moment - self._zero_time) * state["rate"])
        state["armed"] = False

    def task_control(self, task, action):
        self.tasks[task]["running"] = False
        self.aborts += 1
        self._aborted.set()

    def read_binary_i16(self, task, count, timeout, fill_mode, array):
        state = self.tasks[task]
        assert (array.dtype, array.flags.c_contiguous) == (np.int16, True)
        assert array.shape == (len(state["channels"]), count)
        array[:] = _RUBBISH
        if not self.plugged_in:
            raise DaqReadError("gone", UNPLUGGED, 0)
        if not state["running"]:
            if not state["auto_start"]:
                raise DaqReadError("not running", NOT_RUNNING, 0)
            self.start_task(task)
        if state.get("armed"):
            self._await_trigger(state, timeout, array)
        action = self.script.get(self.reads)
        self.reads += 1
        return array, self._act(state, action, timeout, array)

    def _await_trigger(self, state, timeout, array):
        if not self.triggered:
            time.sleep(0.02)
            raise DaqReadError("not yet", TIMED_OUT, 0)
        self._begin_sampling(state, self.now())
        if self.samples_at_trigger:
            raise DaqReadError("late", TIMED_OUT, self._deliver(state, self.samples_at_trigger, array))

    def _act(self, state, action, timeout, array):
        began = self.now()
        kind, amount = action if isinstance(action, tuple) else (action, 0)
        if isinstance(kind, BaseException):
            raise kind
        if kind == "hang":
            self._aborted.wait(20)
            self._wait_until(began + 1.5)
            raise DaqReadError("aborted", -88710, 0)
        if kind == "repeat" and self._previous is not None:
            self._deliver(state, array.shape[1], array.copy(), remember=False)
            return _pack(self._previous, array)
        if kind == "replug":
            self._failed_opens = amount
            self.properties_readable = False
            raise DaqReadError("gone", UNPLUGGED, 0)
        if kind == "pause":
            self._wait_until(began + amount)
        if (self.now() - self._zero_time) * state["rate"] - state["at"] > state["buffer"]:
            raise DaqReadError("overwritten", OVERFLOW, 0)
        if kind == "late":
            self._wait_until(began + timeout + 1)
            raise DaqReadError("scripted", TIMED_OUT, self._deliver(state, amount, array))
        if isinstance(kind, int):
            count = self._deliver(state, amount, array)
            if kind == TIMED_OUT:
                self._wait_until(began + timeout)
            raise DaqReadError("scripted", kind, count)
        count = self._deliver(state, amount if kind == "short" else array.shape[1], array)
        if kind == "abort":
            state["running"] = False
            self._wait_until(self.now() + 0.5)
        return count

    def _deliver(self, state, count, array, remember=True):
        self._wait_until(self._zero_time + (state["at"] + count) / state["rate"])
        codes = self.codes(state["at"], count, len(array))
        if remember:
            self._previous = codes
            self.delivered.append((state["at"], state["at"] + count))
        state["at"] += count
        return _pack(codes, array)

    def create_co_pulse_chan_time(self, task, counter, name, units, idle, delay, low, high):
        self.tasks[task]["channels"].append(counter)

    def set_chan_attribute_string(self, task, channel, attribute, value):
        self.calls.append(("terminal", channel, value))

    def cfg_implicit_timing(self, task, mode, count):
        self.calls.append(("pulses", count))

    def cfg_dig_edge_start_trig(self, task, source, edge):
        self.tasks[task]["armed"] = True
        self.calls.append(("trigger", self.tasks[task]["channels"][0], source))

    def set_buffer_attribute_uint32(self, task, attribute, value):
        self.tasks[task]["buffer"] = value
        self.calls.append(("buffer", value))

    def get_buffer_attribute_uint32(self, task, attribute):
        return {0x230A: 4095}[attribute]

    def set_read_attribute_bool(self, task, attribute, value):
        self.tasks[task][{_AUTO_START: "auto_start"}[attribute]] = value

    def set_timing_attribute_double(self, task, attribute, value):
        self.tasks[task][{0x1848: "convert"}[attribute]] = value

    def get_task_attribute_string(self, task, attribute):
        return {0x1276: f"task{task}", 0x1273: ", ".join(self.tasks[task]["channels"])}[attribute]

    def get_task_attribute_uint32(self, task, attribute):
        return {0x2181: len(self.tasks[task]["channels"])}[attribute]

    def get_read_attribute_uint32(self, task, attribute):
        return {0x217B: len(self.tasks[task]["channels"])}[attribute]

    def get_timing_attribute_double(self, task, attribute):
        return self.tasks[task][{0x1344: "rate", 0x1848: "convert"}[attribute]]

    def get_chan_attribute_int32(self, task, channel, attribute):
        return {0x187F: 10100}[attribute]

    def get_chan_attribute_double(self, task, channel, attribute):
        return {0x1815: self.tasks[task]["ranges"][channel]}[attribute]

    def get_chan_attribute_double_array(self, task, channel, attribute):
        return self._property({0x1930: COEFFICIENTS}[attribute])

    def get_system_info_attribute_string(self, attribute):
        return {0x193B: "Dev1" if self.plugged_in else ""}[attribute]

    def get_system_info_attribute_uint32(self, attribute):
        return {0x1272: 24, 0x1923: 5, 0x2F22: 0}[attribute]

    def get_device_attribute_string(self, name, attribute):
        return self._property({0x631: "USB-6210"}[attribute])

    def get_device_attribute_uint32(self, name, attribute):
        return self._property({0x632: self.serial}[attribute])

    def get_device_attribute_bool(self, name, attribute):
        return self._property({0x22CA: False}[attribute])

    def _property(self, value):
        if not self.properties_readable:
            raise DaqError("the property cannot be read", -200197)
        return value


def _pack(codes, array):
    array.reshape(-1)[: codes.size] = codes.reshape(-1)
    return codes.shape[1]


ScriptedDriver.__abstractmethods__ = frozenset()  # any other call raises NotImplementedError
