"""The examples in docstrings give what they say."""

import doctest
import inspect

import pytest

import dsp_core
from dsp_core import features
from dsp_core.features.measures import memory, peak_frequency, wavelet_energies

PUBLIC = [getattr(package, name) for package in (dsp_core, features) for name in package.__all__]


@pytest.mark.parametrize(
    "function", [*PUBLIC, memory, peak_frequency, wavelet_energies], ids=lambda function: function.__name__
)
def test_a_function_explains_its_parameters_and_its_example_runs(function):
    assert all(f"{name}: " in function.__doc__ for name in inspect.signature(function).parameters)
    (example,) = doctest.DocTestFinder().find(function)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert failed == 0
