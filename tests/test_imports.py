"""import-linter holds the layers. This holds what lies within each."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def test_no_module_imports_itself_through_others():
    """Imports inside functions and imports for type checkers count too."""
    graph = grimp.build_graph("app", "dsp_core", "hardware", "models", "swallowscope", cache_dir=None)
    imported = {module: graph.find_modules_directly_imported_by(module) - {module} for module in graph.modules}
    try:
        TopologicalSorter(imported).prepare()
    except CycleError as error:
        pytest.fail(f"Each of these imports the next: {', '.join(reversed(error.args[1]))}")
