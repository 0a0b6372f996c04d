"""A simulated participant wearing a simulated rig. It exercises the machinery and is evidence of no more."""

from hardware.options import Option, Phrase
from hardware.source import FoundInput, Setup, SourceError
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import PEOPLE, SCREENING, SENSOR_ALONE

TAKES = ("rig", "rate_hz", "seed", "person")


def find_inputs() -> list[FoundInput]:
    return [FoundInput("sim", "sim", "A simulated rig and participant")]


def connect(address: str, setup: Setup) -> Simulator:
    if address:
        raise SourceError(f"The source sim takes no name, such as {address!r}. Choose who it is with {Option.PERSON}.")
    if setup.person is not None and setup.person not in PEOPLE:
        raise SourceError(Phrase(Option.PERSON, f" must be one of {', '.join(PEOPLE)}, not {setup.person!r}."))
    scene = SENSOR_ALONE if setup.resting_g else PEOPLE.get(setup.person or "", SCREENING)
    simulator = Simulator(setup.wired_rig(), seed=setup.seed or 0, scene=scene)
    if setup.resting_g:
        simulator.gravity_g[:] = setup.resting_g
    return simulator
